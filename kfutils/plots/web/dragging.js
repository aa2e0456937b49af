// A figure with handles, which a mouse, a finger or the arrow keys move.

import { addLegend, Chart } from "./chart.js";
import { add, addButton } from "./element.js";

export const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

export const clamp = (value, [low, high]) => Math.min(high, Math.max(low, value));
export const tenths = (value, limits) => Math.round(10 * clamp(value, limits)) / 10;
export const fixed = (value, digits = 1) =>
  (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "−");

// `moved` gets the pointer's place in the chart's units, and `nudged` an arrow's direction.
export function addHandle(chart, { name, color, sign }, moved, nudged) {
  const handle = Object.assign(add(chart.element, "button", "kf-handle"), { type: "button" });
  add(handle, "span", "", sign).ariaHidden = "true";
  handle.ariaLabel = `${name}: drag it, or use the arrow keys`;
  handle.style.color = `var(--kf-${color})`;
  handle.onpointerdown = (down) => {
    // It is held where it was gripped, so that it does not jump under a finger.
    const { x, y, width, height } = handle.getBoundingClientRect();
    const [dx, dy] = [x + width / 2 - down.clientX, y + height / 2 - down.clientY];
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = ({ clientX, clientY }) =>
      moved(...chart.toData({ clientX: clientX + dx, clientY: clientY + dy }));
  };
  handle.onlostpointercapture = () => {
    handle.onpointermove = null;
  };
  handle.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    event.stopPropagation();
    nudged(...ARROWS[event.key]);
  };
  return (x, y) => {
    if (!chart.box) return;
    const [left, top] = chart.toPixels(x, y);
    Object.assign(handle.style, { left: `${left}px`, top: `${top}px` });
  };
}

// `view(state)` gives the marks and the lines of the read-out. Each handle has its place `at`,
// and its `drag` and `nudge` return what they change in the state.
export function playground({ task, axes, inches, start, view, handles }) {
  return (body, { alt }, scene) => {
    let state = start;
    const show = () => {
      const { marks, lines } = view(state);
      chart.draw(axes, marks);
      for (const [i, place] of places.entries()) place(...handles[i].at(state));
      readout.replaceChildren();
      for (const line of lines) add(readout, "div", "", line);
    };
    scene.follow = (changes) => {
      state = { ...state, ...changes };
      show();
    };
    const change = (changes) => {
      scene.follow(changes);
      scene.dispatchEvent(new CustomEvent("scene-change", { bubbles: true, detail: state }));
    };
    add(body, "div", "kf-task", task);
    addLegend(body, view(start).marks);
    const chart = new Chart(body, alt, inches, show);
    const places = handles.map((handle) =>
      addHandle(
        chart,
        handle,
        (x, y) => change(handle.drag(x, y, state)),
        (x, y) => change(handle.nudge(x, y, state)),
      ),
    );
    const bar = add(body, "div", "kf-controls");
    const readout = Object.assign(add(bar, "div", "kf-readout"), { role: "status" });
    addButton(bar, "Start again", () => change(start));
    show();
  };
}
