// A formula that is cut off reads as a different formula, so whatever scrolls sideways says so.

function watchScrolling(box) {
  const hint = Object.assign(document.createElement("div"), { className: "scroll-hint", hidden: true });
  hint.setAttribute("aria-hidden", "true");
  (box.closest("div.math") ?? box).after(hint);
  const update = () => {
    const hidden = box.scrollWidth - box.clientWidth;
    const more = hidden - box.scrollLeft > 2;
    hint.hidden = hidden <= 2;
    hint.textContent = more ? "scroll for the rest →" : "← scroll back";
    box.classList.toggle("cut-off", more);
    if (!hint.hidden) box.tabIndex = 0; // so that the arrow keys scroll it too
  };
  box.addEventListener("scroll", update, { passive: true });
  const sizes = new ResizeObserver(update); // also fires when a fold opens
  [box, ...box.children].forEach(each => sizes.observe(each));
}

// A formula inside a sentence cannot wrap. If it is wider than its paragraph, it scrolls too.
function watchParagraph(paragraph) {
  const watched = new Set();
  new ResizeObserver(() => requestAnimationFrame(() => {
    for (const formula of paragraph.querySelectorAll("span.math > mjx-container")) {
      const wide = formula.firstElementChild.offsetWidth > paragraph.clientWidth;
      formula.classList.toggle("own-line", wide);
      if (wide && !watched.has(formula)) {
        watched.add(formula);
        watchScrolling(formula);
      }
    }
  })).observe(paragraph);
}

window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const boxes = "div.math mjx-container, .pst-scrollable-table-container, .listing pre";
  document.querySelectorAll(`.bd-article :is(${boxes})`).forEach(watchScrolling);
  document.querySelectorAll(".bd-article p:not(table p):has(span.math)").forEach(watchParagraph);
});
