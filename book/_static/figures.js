// Draws the interactive figures. Plotly's slider is swapped for the browser's own, which also
// works with a keyboard, a finger and a screen reader.

const FIGURES_SCRIPT = document.currentScript.src;
const PHONE_SCREEN = matchMedia("(max-width: 576px)");
const preparedFigures = new WeakMap();
let plotlyLoading;

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function fetchPlotly() {
  if (window.Plotly) return Promise.resolve();
  plotlyLoading ??= new Promise((onload, onerror) => {
    element(document.head, "script", { src: new URL("plotly.min.js", FIGURES_SCRIPT), onload, onerror });
  }).catch((error) => {
    plotlyLoading = null; // so that the next use tries again
    throw error;
  });
  return plotlyLoading;
}

// Returns the function that brings the read-out and the plot, once there is one, up to date.
function addSlider(holder, plot, slider) {
  const controls = element(holder, "div", { className: "slider-box" });
  const label = element(controls, "label");
  const name = element(label, "span");
  const input = element(label, "input", { type: "range", min: 0, max: slider.steps.length - 1 });
  const readout = element(controls, "output");
  const update = () => {
    const step = slider.steps[input.value];
    const [numbers, titles, traces] = step.args;
    name.textContent = slider.currentvalue.prefix + step.label;
    readout.textContent = titles["title.text"];
    input.setAttribute("aria-valuetext", step.label);
    if (plot.data) return Plotly.restyle(plot, numbers, traces);
  };
  input.value = slider.active;
  input.addEventListener("input", () => {
    update();
    drawFigure(holder);
  });
  update();
  return update;
}

// A button on a picture, which switches one of its classes.
function addAction(still, kind, state, [off, on]) {
  const button = element(still, "button", { type: "button", className: `figure-action ${kind}`, textContent: off });
  button.onclick = () => (button.textContent = still.classList.toggle(state) ? on : off);
  return button;
}

function offerToEnlarge(still) {
  const button = addAction(still, "enlarge", "enlarged", ["Enlarge", "Swipe sideways, or tap to shrink"]);
  still.querySelector("img").onclick = () => PHONE_SCREEN.matches && button.click();
}

function panelsOf(layout) {
  return Object.keys(layout)
    .filter((key) => /^xaxis\d*$/.test(key))
    .map((key) => ({ x: layout[key], y: layout[key.replace("x", "y")] }))
    .filter(({ x, y }) => x.domain && y?.domain);
}

// Each column of panels goes below the one to its left, as in the still picture.
function stackPanels(layout, height) {
  const panels = panelsOf(layout).sort((a, b) => a.x.domain[0] - b.x.domain[0] || b.y.domain[0] - a.y.domain[0]);
  if (panels.every(({ x }) => x.domain[0] === 0)) return;
  for (const { y } of panels) {
    const first = panels.find((other) => other.y.domain[0] === y.domain[0]).y;
    if (!y.title?.text) y.title = first.title;
  }
  const gap = 60 / (height - 100);
  const share = (1 + gap) / panels.length;
  panels.forEach(({ x, y }, index) => {
    x.domain = [0, 1];
    y.domain = [Math.max(0, 1 - (index + 1) * share + gap), 1 - index * share];
  });
}

function layoutFor(holder, plot, stored) {
  const { sliders, title, height, ...layout } = structuredClone(stored);
  layout.margin = { ...layout.margin, t: 30 };
  if (holder.closest(".reveal")) {
    const room = { width: holder.clientWidth, height: holder.clientHeight - (sliders ? 80 : 0) };
    return { ...layout, ...room, font: { ...layout.font, size: 20 } };
  }
  Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight });
  if (!layout.scene) layout.dragmode = false; // or plotly would swallow a swipe
  if (PHONE_SCREEN.matches) {
    layout.font = { ...layout.font, size: 12 };
    layout.margin = layout.scene ? { l: 0, r: 0, t: 30, b: 0 } : { l: 45, r: 10, t: 25, b: 40 };
    stackPanels(layout, layout.height);
  }
  return layout;
}

// All that needs no plotly, so that nothing moves when it arrives.
function prepareFigure(holder) {
  if (!preparedFigures.has(holder)) {
    const { data, layout = {} } = JSON.parse(holder.querySelector("script").textContent);
    const still = holder.querySelector(".still");
    const plot = element(still ?? holder, "div", { className: "plot", role: "img" });
    plot.setAttribute("aria-label", holder.dataset.alt);
    const update = layout.sliders && addSlider(holder, plot, layout.sliders[0]);
    if (still && layout.scene) addAction(still, "turn", "turning", ["Turn", "Done"]);
    holder.style.setProperty("--panels", panelsOf(layout).length || 1);
    holder.classList.add("prepared");
    preparedFigures.set(holder, { data, layout, still, plot, update });
  }
  return preparedFigures.get(holder);
}

async function plotFigure(holder, { data, layout, still, plot, update }) {
  let size;
  // A cell's new output is not yet in the page, and its picture has no size.
  if (still?.querySelector("img").src.startsWith("data:")) await still.querySelector("img").decode().catch(() => {});
  const draw = async () => {
    size = `${plot.clientWidth} ${plot.clientHeight}`;
    await Plotly.newPlot(plot, data, layoutFor(holder, plot, layout), { displayModeBar: false, scrollZoom: false });
    await update?.();
  };
  await draw();
  holder.classList.add("drawn");
  if (!still) return;
  new ResizeObserver(() => {
    if (plot.clientWidth && size !== `${plot.clientWidth} ${plot.clientHeight}`) draw();
  }).observe(plot);
}

// If plotly cannot be had, the still picture stays.
function drawFigure(holder) {
  const figure = prepareFigure(holder);
  figure.drawing ??= fetchPlotly().then(
    () => plotFigure(holder, figure),
    () => {
      figure.drawing = null;
      const readout = holder.querySelector("output");
      if (readout) readout.textContent = "The figure could not be loaded. Move the slider to try again.";
    },
  );
  return figure.drawing;
}

function drawFigures() {
  return Promise.all([...document.querySelectorAll(".interactive")].map(drawFigure));
}

// Plotly is 5 MB, so it waits until the reader has done something, and has come near a figure.
function drawWhenNear(holders) {
  const nearing = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => drawFigure(entry.target)),
    { rootMargin: "600px 0px" },
  );
  const signs = ["wheel", "touchmove", "pointerdown", "click", "keydown"];
  if (!location.hash) signs.push("scroll"); // the jump to an anchor is not the reader's doing
  const watch = () => holders.forEach((holder) => nearing.observe(holder));
  for (const sign of signs) window.addEventListener(sign, watch, { once: true, passive: true });
}

document.addEventListener("DOMContentLoaded", () => {
  // A deck draws its figures itself, once it knows how much room they have.
  if (document.querySelector(".reveal")) return;
  const holders = [...document.querySelectorAll(".interactive")];
  holders.forEach(prepareFigure);
  drawWhenNear(holders);
  document.querySelectorAll(":not(.interactive) > .still[data-phone=wide]").forEach(offerToEnlarge);
});

window.addEventListener("beforeprint", () => {
  for (const image of document.querySelectorAll("img[loading=lazy]")) image.loading = "eager";
});
