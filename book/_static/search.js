// The search page. Everything on it is made of text nodes, so that a query stays text.

(() => {
  const AT_A_TIME = 20;
  const [status, list, more] = document.getElementById("search-results").children;
  const field = document.querySelector(".bd-search-container input");
  const query = new URLSearchParams(location.search).get("q")?.trim() ?? "";

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function marked(text, words) {
    return text.split(/(⟦[^⟧]*⟧|[\p{L}\p{N}]+)/u).map((piece) => {
      if (piece.startsWith("⟦")) {
        return element("span", { className: "math" }, `\\(${piece.slice(1, -1)}\\)`);
      }
      return words.includes(piece) ? element("mark", {}, piece) : piece;
    });
  }

  // arrival.js marks the words, and goes to the paragraph that has the text `near`.
  function linkTo({ address, section, excerpt, words }) {
    const runs = (excerpt.sentence ?? "").split(/⟦[^⟧]*⟧|·/).sort((a, b) => b.length - a.length);
    const near = runs[0].trim().slice(0, 40);
    return `${address}?${new URLSearchParams({ mark: words.join(" "), near })}#${section.id}`;
  }

  function entry(result) {
    const { title, section, excerpt, words } = result;
    const heading = section.heading || title;
    const runsOn = /[^.?!”)]$/.test(excerpt.text) && !excerpt.text.includes("·");
    return element(
      "li",
      {},
      element("a", { href: linkTo(result) }, ...marked(heading, words)),
      element("small", {}, ...(heading === title ? [] : marked(title, []))),
      element("p", {}, ...marked(excerpt.text, words), runsOn ? " …" : ""),
    );
  }

  field.value = query;
  if (!query) return field.focus();
  const results = searchBook(query);
  const count = results.length === 1 ? "One section has" : `${results.length} sections have`;
  status.textContent = results.length
    ? `${count} “${query}”.`
    : `No section has “${query}”. Try fewer or other words.`;

  function showMore() {
    const entries = results.splice(0, AT_A_TIME).map(entry);
    list.append(...entries);
    more.hidden = !results.length;
    typesetFormulas(list);
    return entries[0];
  }
  more.onclick = () => showMore().querySelector("a").focus();
  showMore();
})();
