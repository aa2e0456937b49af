// Drag a prediction and a reading of one number, and see the estimate that they give.

import { fixed, playground, tenths } from "./dragging.js";
import { defineScene } from "./element.js";
import { update } from "./kalman.js";

const HEIGHTS = [96, 110];
const SPREADS = [0.7, 6];
const peakOf = (std) => 1 / (std * Math.sqrt(2 * Math.PI));

function bell(mean, std, color, label, ls) {
  const z = Array.from({ length: 81 }, (_, i) => i / 10 - 4);
  const y = z.map((each) => peakOf(std) * Math.exp(-(each ** 2) / 2));
  return { kind: "line", x: z.map((each) => mean + std * each), y, color, label, ls, shade: 0.15 };
}

function peakHandle(key, name, color) {
  const moved = (mean, std) => ({ [key]: [tenths(mean, HEIGHTS), tenths(std, SPREADS)] });
  return {
    name,
    color,
    sign: "✥",
    at: ({ [key]: [mean, std] }) => [mean, peakOf(std)],
    drag: (x, y) => moved(x, peakOf(Math.max(y, 1e-3))), // the formula is its own inverse
    nudge: (x, y, { [key]: [mean, std] }) => moved(mean + x / 2, std - y / 10),
  };
}

function fusionView({ prediction: [m, wide], reading: [y, noise] }) {
  const after = update({ m: [m], P: [[wide ** 2]] }, y, noise ** 2);
  const narrow = Math.sqrt(after.P[0][0]);
  return {
    marks: [
      bell(m, wide, "prediction", "prediction", "-."),
      bell(y, noise, "measurement", "reading"),
      { ...bell(after.m[0], narrow, "filter", "new estimate"), lw: 3 },
    ],
    lines: [
      `Prediction ${fixed(m)} ± ${fixed(wide)} m`,
      `Reading ${fixed(y)} ± ${fixed(noise)} m`,
      `Gain ${fixed(after.K[0], 2)}`,
      `New estimate ${fixed(after.m[0])} ± ${fixed(narrow, 2)} m`,
    ],
  };
}

defineScene(
  "fusion",
  playground({
    task: "Drag a peak sideways to move it. Drag it up to make it more certain.",
    axes: { xlim: [95, 111], ylim: [0, 0.82], xlabel: "height (m)", ylabel: "density (1/m)" },
    inches: 3.6,
    start: { prediction: [100, 1], reading: [105, 2] },
    view: fusionView,
    handles: [
      peakHandle("prediction", "The prediction", "prediction"),
      peakHandle("reading", "The reading", "measurement"),
    ],
  }),
);
