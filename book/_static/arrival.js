// Shows what a link leads to: opens the folds around it, and marks the words of a search.

(() => {
  const NOT_PROSE = ".math, mjx-container, pre, script, style, textarea, svg, button, .live-editor";

  function anchored() {
    try {
      return document.getElementById(decodeURIComponent(location.hash.slice(1)));
    } catch {
      return null; // not a valid address
    }
  }

  function reveal(element) {
    if (element.parentElement) reveal(element.parentElement);
    if (element.matches("details")) element.open = true;
    if (element.matches(".toggle-hidden")) element.querySelector(".toggle-button").click();
    if (element.getAttribute("hidden") === "until-found") {
      element.dispatchEvent(new Event("beforematch", { bubbles: true }));
      element.removeAttribute("hidden");
    }
  }

  // The text of a section without its subsections, or of a term with its definition.
  function* textsOf(part) {
    for (const root of part.matches("dt") ? [part, part.nextElementSibling] : [part]) {
      const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
      while (walker.nextNode()) {
        const { parentElement: parent } = walker.currentNode;
        const isOwn = parent.closest("section") === part.closest("section");
        if (isOwn && !parent.closest(NOT_PROSE)) yield walker.currentNode;
      }
    }
  }

  function markWords(part, words) {
    const marks = [];
    for (const text of [...textsOf(part)]) {
      const pieces = text.data.split(/([\p{L}\p{N}]+)/u).map((piece) => {
        if (!words.includes(piece)) return piece;
        marks.push(Object.assign(document.createElement("mark"), { textContent: piece }));
        return marks.at(-1);
      });
      if (pieces.every((piece) => typeof piece === "string")) continue;
      const { parentNode } = text;
      text.replaceWith(...pieces);
      parentNode.normalize();
    }
    return marks;
  }

  function match(part) {
    const asked = new URLSearchParams(location.search);
    if (!asked.get("mark")) return null;
    const marks = markWords(part, asked.get("mark").split(" "));
    const around = (mark) => mark.closest("tr") ?? mark.closest("p, li, dt, dd, summary, div");
    const isNear = (mark) =>
      around(mark).textContent.replace(/\s+/g, " ").includes(asked.get("near"));
    return marks.find(isNear) ?? marks[0];
  }

  // A word is easier to place with its section's heading, or some lines, above it.
  function show(part, target) {
    reveal(target);
    const top = (element) => element.getBoundingClientRect().top;
    const isWord = getComputedStyle(part).display === "inline";
    const fits = !isWord && top(target) - top(part) < 0.6 * innerHeight;
    (fits ? part : target).scrollIntoView({
      block: fits ? "start" : "center",
      behavior: "instant",
    });
  }

  async function arrive() {
    const part = anchored();
    if (!part) return;
    const target = match(part) ?? part;
    // After Back or a reload, the browser knows better where the reader was.
    if (performance.getEntriesByType("navigation")[0]?.type !== "navigate") return reveal(target);
    const moves = [];
    for (const type of ["wheel", "pointerdown", "keydown"]) {
      addEventListener(type, () => moves.push(type), { once: true, passive: true });
    }
    show(part, target);
    // Formulas and fonts change the height of everything above.
    await new Promise((loaded) => addEventListener("load", loaded));
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    if (!moves.length) show(part, target);
  }

  document.addEventListener("DOMContentLoaded", arrive);
  addEventListener("hashchange", () => {
    const part = anchored();
    if (part?.closest("details:not([open]), .toggle-hidden, [hidden]")) show(part, part);
  });
})();
