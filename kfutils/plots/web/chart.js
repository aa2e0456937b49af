// Axes, lines, dots and areas as SVG. It is drawn at the size that it has, so text stays legible.

import { add } from "./element.js";

const DASHES = { "--": "6 4", "-.": "9 3 2 3", ":": "2 3" };
const ANCHORS = { center: "middle", right: "end" };

function shape(parent, tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

// The book's roles have a colour for each theme.
const paint = (color) => (/^[a-z]+$/.test(color) ? `var(--kf-${color}, ${color})` : color);

function ticks([low, high], most) {
  const rough = Math.abs(high - low) / Math.max(2, most);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(Math.min(low, high) / step - 1e-9);
  const length = Math.floor(Math.max(low, high) / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

function drawMark(parent, mark, points, scale) {
  const group = shape(parent, "g", { opacity: mark.alpha ?? 1 });
  group.style.color = paint(mark.color);
  const known = points.filter(Boolean);
  const d = points.map((p, i) => (p ? `${points[i - 1] ? "L" : "M"}${p}` : "")).join("");
  if (mark.kind === "text") {
    const [[x, y]] = known;
    shape(group, "text", { x, y, "text-anchor": ANCHORS[mark.ha] ?? "start" }, mark.words);
    return;
  }
  if (mark.kind === "area" || mark.shade) shape(group, "path", { d, opacity: mark.shade ?? 1 });
  if (mark.kind === "area") return;
  if (mark.ls !== "none") {
    const width = 1.2 * (mark.lw ?? 2) * scale;
    const dashes = DASHES[mark.ls] ?? "none";
    shape(group, "path", {
      d,
      class: "kf-line",
      "stroke-width": width,
      "stroke-dasharray": dashes,
    });
  }
  const size = 1.35 * (mark.ms ?? 6) * scale;
  for (const [cx, cy] of mark.marker ? known : []) {
    const outline = (corners) => `M${corners.map(([x, y]) => [cx + size * x, cy - size * y])}Z`;
    if (Array.isArray(mark.marker)) shape(group, "path", { d: mark.marker.map(outline).join("") });
    else shape(group, "circle", { cx, cy, r: size / 2 });
  }
}

export function addLegend(parent, marks) {
  const legend = add(parent, "div", "kf-legend");
  for (const [label, mark] of new Map(marks.map((each) => [each.label, each]))) {
    if (!label) continue;
    const entry = add(legend, "span");
    const sample = shape(entry, "svg", { viewBox: "0 0 26 14", "aria-hidden": "true" });
    const outlines = {
      area: "0,2 26,2 26,12 0,12",
      line: mark.ls === "none" ? "13,7" : "0,7 26,7",
    };
    const points = outlines[mark.kind].split(" ").map((point) => point.split(",").map(Number));
    drawMark(sample, { ...mark, ms: Array.isArray(mark.marker) ? 19 : 7 }, points, 1);
    entry.append(label);
  }
}

export class Chart {
  // `inches` is the height of a figure that is as wide as the page.
  constructor(parent, alt, inches, onresize = () => {}) {
    this.element = add(parent, "div", "kf-chart");
    this.element.style.setProperty("--inches", inches);
    this.svg = shape(this.element, "svg", { role: "img", "aria-label": alt });
    new ResizeObserver(() => {
      if (this.axes) this.draw(this.axes, this.marks);
      onresize();
    }).observe(this.element);
  }

  toPixels(x, y) {
    const { left, right, top, bottom } = this.box;
    const [[x0, x1], [y0, y1]] = [this.axes.xlim, this.axes.ylim];
    const across = left + ((x - x0) / (x1 - x0)) * (right - left);
    return [across, bottom + ((y - y0) / (y1 - y0)) * (top - bottom)];
  }

  // Where a pointer is, in the units of the axes. A slide may be scaled.
  toData({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
      this.svg.getScreenCTM().inverse(),
    );
    const { left, right, top, bottom } = this.box;
    const [[x0, x1], [y0, y1]] = [this.axes.xlim, this.axes.ylim];
    return [
      x0 + ((x - left) / (right - left)) * (x1 - x0),
      y0 + ((y - bottom) / (top - bottom)) * (y1 - y0),
    ];
  }

  draw(axes, marks) {
    Object.assign(this, { axes, marks });
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return; // hidden; it is drawn when it gets a size
    const em = Number.parseFloat(getComputedStyle(this.svg).fontSize);
    this.svg.replaceChildren();
    this.box = { left: 0, right: width, top: 0, bottom: height };
    if (!axes.bare) this.#drawAxes(em);
    const { left: x, right, top: y, bottom } = this.box;
    const inside = { x, y, width: Math.max(0, right - x), height: Math.max(0, bottom - y) };
    const clipped = shape(this.svg, "svg", { ...inside, viewBox: Object.values(inside).join(" ") });
    for (const mark of marks) {
      const at = (x, i) => (x === null || mark.y[i] === null ? null : this.toPixels(x, mark.y[i]));
      drawMark(clipped, mark, mark.x.map(at), em / 14);
    }
  }

  #drawAxes(em) {
    const { svg, axes, box } = this;
    const { right: width, bottom: height } = box;
    const words = (x, y, text, anchor = "middle") =>
      shape(svg, "text", { x, y, "text-anchor": anchor }, String(text).replace(/^-/, "−"));
    const ys = ticks(axes.ylim, height / (2.8 * em));
    box.left = em * (0.62 * Math.max(...ys.map((y) => String(y).length)) + (axes.ylabel ? 2 : 0.8));
    box.right -= 0.9 * em;
    box.top = em * (axes.title ? 1.7 : 0.6);
    box.bottom -= em * (axes.xlabel ? 2.9 : 1.6);
    for (const value of ys) {
      const y = this.toPixels(0, value)[1];
      shape(svg, "path", { class: "kf-grid", d: `M${box.left},${y}H${box.right}` });
      words(box.left - 0.4 * em, y + 0.35 * em, value, "end");
    }
    for (const value of ticks(axes.xlim, Math.min(10, width / (3.6 * em)))) {
      const x = this.toPixels(value, 0)[0];
      shape(svg, "path", { class: "kf-grid", d: `M${x},${box.top}V${box.bottom}` });
      words(x, box.bottom + 1.25 * em, value);
    }
    shape(svg, "path", {
      class: "kf-axis",
      d: `M${box.left},${box.top}V${box.bottom}H${box.right}`,
    });
    words(box.left, em, axes.title ?? "", "start");
    words((box.left + box.right) / 2, height - 0.35 * em, axes.xlabel ?? "");
    const upright = words(-(box.top + box.bottom) / 2, em, axes.ylabel ?? "");
    upright.setAttribute("transform", "rotate(-90)");
  }
}
