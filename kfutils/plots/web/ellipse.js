// Drag and tilt a belief about position and velocity, and see a position reading correct both.

import { fixed, playground, tenths } from "./dragging.js";
import { defineScene } from "./element.js";
import { outline, RADIUS_95, update } from "./kalman.js";

const [POSITION_VARIANCE, VELOCITY_VARIANCE, SENSOR_VARIANCE] = [9, 3, 9];
const VELOCITIES = [5, 19];
// The ellipse's highest point lies this far to the side for each unit of covariance.
const LEAN = RADIUS_95 / Math.sqrt(VELOCITY_VARIANCE);

const centred = (x, y) => ({ m: [tenths(x, [107, 119]), tenths(y, [10, 14])] });
const tilted = (covariance) => ({ covariance: tenths(covariance, [-5, 5]) });
const read = (x) => ({ y: tenths(x, [102, 124]) });

function ellipseView({ m, covariance, y }) {
  const P = [
    [POSITION_VARIANCE, covariance],
    [covariance, VELOCITY_VARIANCE],
  ];
  const after = update({ m, P }, y, SENSOR_VARIANCE);
  const [position, velocity] = after.m;
  const ring = { kind: "line", shade: 0.12 };
  return {
    marks: [
      { ...ring, ...outline({ m, P }), color: "prediction", label: "prediction", ls: "-." },
      { kind: "line", x: [y, y], y: VELOCITIES, color: "measurement", label: "reading" },
      { ...ring, ...outline(after), color: "filter", label: "new estimate" },
      { kind: "line", x: [m[0], position], y: [m[1], velocity], color: "filter" },
      { kind: "line", x: [position], y: [velocity], color: "filter", marker: "o", ms: 8 },
    ],
    lines: [
      `Covariance ${fixed(covariance)} m²/s`,
      `Reading ${fixed(y)} m`,
      `Position ${fixed(m[0])} → ${fixed(position)} m`,
      `Velocity ${fixed(m[1])} → ${fixed(velocity)} m/s`,
    ],
  };
}

defineScene(
  "ellipse",
  playground({
    task: "Drag the reading, and watch the velocity. Then tilt the ellipse by its top.",
    axes: { xlim: [100, 126], ylim: VELOCITIES, xlabel: "position (m)", ylabel: "velocity (m/s)" },
    inches: 4,
    start: { m: [112, 12], covariance: 3, y: 118 },
    view: ellipseView,
    handles: [
      {
        name: "The reading",
        color: "measurement",
        sign: "↔",
        at: ({ y }) => [y, 6.3],
        drag: read,
        nudge: (x, _, { y }) => read(y + x),
      },
      {
        name: "The ellipse's tilt",
        color: "prediction",
        sign: "↔",
        at: ({ m, covariance }) => [m[0] + LEAN * covariance, m[1] + LEAN * VELOCITY_VARIANCE],
        drag: (x, _, { m }) => tilted((x - m[0]) / LEAN),
        nudge: (x, _, { covariance }) => tilted(covariance + x / 2),
      },
      {
        name: "The ellipse's centre",
        color: "prediction",
        sign: "✥",
        at: ({ m }) => m,
        drag: centred,
        nudge: (x, y, { m }) => centred(m[0] + x, m[1] + y / 2),
      },
    ],
  }),
);
