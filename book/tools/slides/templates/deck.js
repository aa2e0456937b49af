// Starts the lecture. With "?print" in the address it lays the slides out as pages instead.

const printing = /[?&]print/.test(location.search);
document.documentElement.classList.toggle("pages", printing);
if (printing) document.getElementById("reveal-style").remove(); // its print rules undo our layout

function loadPlotly() {
  return new Promise((onload, onerror) =>
    element(document.head, "script", { src: "../_static/plotly.min.js", onload, onerror }));
}

// Formulas first and figures next, which fill the space left, while all slides can be measured.
async function startDeck() {
  await MathJax.startup.promise;
  if (printing) return;
  await loadPlotly();
  await drawFigures();
  await Reveal.initialize({
    width: 1280, height: 720, margin: 0, center: false, display: "flex", hash: true,
    transition: "none", slideNumber: true, controls: false, scrollActivationWidth: null,
    plugins: [RevealNotes],
  });
}

window.deckReady = new Promise(loaded => window.addEventListener("load", loaded)).then(startDeck);

// A slider takes the arrow keys while it has the focus, so a click gives them back.
document.addEventListener("pointerup", () => document.activeElement.blur());
