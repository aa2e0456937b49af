// A glossary term shows its meaning on hover, tap and focus. Without this script it is a link.

(() => {
  const MARGIN = 8;
  const PAUSE = 250; // milliseconds, so that a passing mouse opens nothing and can reach the card
  const card = Object.assign(document.createElement("div"), { id: "meaning", hidden: true });
  card.setAttribute("role", "tooltip");
  document.body.append(card);
  let shown = null;
  let timer;

  function place() {
    if (!shown) return;
    const word = shown.getBoundingClientRect();
    const { clientWidth, clientHeight } = document.documentElement;
    const left = Math.max(MARGIN, Math.min(word.left, clientWidth - card.offsetWidth - MARGIN));
    const above = word.top - card.offsetHeight - MARGIN;
    const fitsBelow = word.bottom + card.offsetHeight + 2 * MARGIN < clientHeight;
    const top = fitsBelow || above < 0 ? word.bottom + MARGIN : above;
    Object.assign(card.style, { left: `${left + scrollX}px`, top: `${top + scrollY}px` });
  }

  function hide() {
    clearTimeout(timer);
    shown?.removeAttribute("aria-describedby");
    shown = null;
    card.hidden = true;
  }

  function show(term) {
    clearTimeout(timer);
    if (term === shown) return;
    hide();
    const address = CSS.escape(term.getAttribute("href"));
    const meaning = document.querySelector(`template[data-meaning="${address}"]`);
    window.MathJax?.typesetClear?.([card]);
    card.replaceChildren(meaning.content.cloneNode(true));
    card.hidden = false;
    shown = term;
    term.setAttribute("aria-describedby", card.id);
    place();
    typesetFormulas(card).then(place);
  }

  const afterPause = (action) => (event) => {
    if (event.pointerType !== "mouse") return;
    clearTimeout(timer);
    timer = setTimeout(action, PAUSE);
  };

  for (const term of document.querySelectorAll("a.term")) {
    const open = () => show(term);
    term.addEventListener("pointerenter", afterPause(open));
    term.addEventListener("pointerleave", afterPause(hide));
    term.addEventListener("focus", open);
    term.addEventListener("click", (event) => {
      // Enter follows the link, and so does a click that asks for a new tab.
      if (!event.detail || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      open();
    });
  }
  const hideIfOutside = ({ target }) => card.contains(target) || shown?.contains(target) || hide();
  card.addEventListener("pointerenter", () => clearTimeout(timer));
  card.addEventListener("pointerleave", afterPause(hide));
  document.addEventListener("pointerdown", hideIfOutside);
  document.addEventListener("focusin", hideIfOutside);
  document.addEventListener("keydown", ({ key }) => key === "Escape" && hide());
  addEventListener("resize", place);
})();
