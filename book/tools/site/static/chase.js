// The welcome page's playground: move a target, and a filter follows it from noisy readings.

import { addLegend, Chart } from "../../../../kfutils/plots/web/chart.js";
import { addHandle, clamp, fixed } from "../../../../kfutils/plots/web/dragging.js";
import { add, addButton, calm, defineScene } from "../../../../kfutils/plots/web/element.js";
import { outline, predict, update } from "../../../../kfutils/plots/web/kalman.js";

// Lengths are in metres, in a field that is 60 m high. Time is counted in readings.
const FIELD_HEIGHT = 60;
const TICK = 40; // milliseconds between readings
const NOISE = 4;
const PUSH = 0.05; // variance of the acceleration
const TRAIL = 90;

// The constant-velocity model, once for each direction.
export class Tracker {
  constructor(start) {
    const P = [
      [NOISE ** 2, 0],
      [0, 1],
    ];
    this.beliefs = start.map((position) => ({ m: [position, 0], P }));
  }

  // Without a reading it only predicts.
  step(reading) {
    const A = [
      [1, 1],
      [0, 1],
    ];
    const Q = [
      [PUSH / 4, PUSH / 2],
      [PUSH / 2, PUSH],
    ];
    this.beliefs = this.beliefs.map((belief, axis) => {
      const predicted = predict(belief, A, Q);
      return reading ? update(predicted, reading[axis], NOISE ** 2) : predicted;
    });
    return this.beliefs.map(({ m }) => m[0]);
  }
}

const gaussian = () =>
  Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

function chaseMarks(history, variance) {
  const path = (key, steps = history) => ({
    kind: "line",
    x: steps.map((step) => step[key]?.[0] ?? null),
    y: steps.map((step) => step[key]?.[1] ?? null),
  });
  const P = [
    [variance, 0],
    [0, variance],
  ];
  const dots = { ls: "none", marker: "o", color: "measurement" };
  return [
    { ...path("truth"), color: "truth", ls: "--", lw: 1.2, label: "target" },
    { ...path("reading"), ...dots, ms: 4.5, label: "readings" },
    { ...path("estimate"), color: "filter", lw: 2.5, label: "filter" },
    {
      kind: "line",
      ...outline({ m: history.at(-1).estimate, P }),
      color: "filter",
      lw: 1,
      shade: 0.2,
      label: "95% region",
    },
  ];
}

function typicalError(history, key) {
  const steps = history.filter((step) => step[key]);
  const squares = steps.map(
    (step) => (step[key][0] - step.truth[0]) ** 2 + (step[key][1] - step.truth[1]) ** 2,
  );
  return steps.length
    ? `${fixed(Math.sqrt(squares.reduce((a, b) => a + b) / steps.length))} m`
    : "none";
}

function buildChase(body, { alt }) {
  add(
    body,
    "div",
    "kf-task",
    "Move the target with your mouse or finger. The filter sees only the dots.",
  );
  const legend = add(body, "div");
  const chart = new Chart(body, alt, 3.4, () => draw());
  const halfWidth = () =>
    (FIELD_HEIGHT / 2) * (chart.element.clientWidth / chart.element.clientHeight || 1);
  const tour = (t) => [0.75 * halfWidth() * Math.sin(t / 40), 19 * Math.sin(t / 20)];
  let [time, aim, target, isSensorOn] = [0, null, tour(0), true];
  let [isRunning, ticksLeft, isSeen] = [!calm(), 0, true];
  const [tracker, history] = [new Tracker(target), []];

  const tick = () => {
    time += 1;
    // The target has some inertia, as a real one would.
    target = aim ? target.map((value, i) => value + 0.2 * (aim[i] - value)) : tour(time);
    const reading = isSensorOn ? target.map((value) => value + NOISE * gaussian()) : null;
    history.push({ truth: target, reading, estimate: tracker.step(reading) });
    if (history.length > TRAIL) history.shift();
  };
  const draw = () => {
    const [x, y] = [halfWidth(), FIELD_HEIGHT / 2];
    chart.draw(
      { bare: true, xlim: [-x, x], ylim: [-y, y] },
      chaseMarks(history, tracker.beliefs[0].P[0][0]),
    );
    place(...target);
  };
  const report = () => {
    const [raw, filtered] = ["reading", "estimate"].map((key) => typicalError(history, key));
    readout.textContent = `Readings’ error: ${raw}\nFilter’s error: ${filtered}`;
  };
  const steer = (x, y) => {
    aim = [
      clamp(x, [3 - halfWidth(), halfWidth() - 3]),
      clamp(y, [3 - FIELD_HEIGHT / 2, FIELD_HEIGHT / 2 - 3]),
    ];
    ticksLeft = 25; // while paused, time passes only as the reader moves
  };
  const place = addHandle(
    chart,
    { name: "The target", color: "truth", sign: "✥" },
    steer,
    (x, y) => {
      const [across, up] = aim ?? target;
      steer(across + 4 * x, up + 4 * y);
    },
  );
  for (const event of ["pointerdown", "pointermove"]) {
    chart.svg.addEventListener(event, (pointer) => steer(...chart.toData(pointer)));
  }
  const bar = add(body, "div", "kf-controls");
  const toggle = addButton(bar, isRunning ? "Pause" : "Play", () => {
    [isRunning, ticksLeft] = [!isRunning, 0];
    if (isRunning) aim = null;
    toggle.textContent = isRunning ? "Pause" : "Play";
  });
  const sensor = addButton(bar, "Stop the sensor", () => {
    [isSensorOn, ticksLeft] = [!isSensorOn, 25];
    sensor.textContent = isSensorOn ? "Stop the sensor" : "Start the sensor";
  });
  const readout = add(bar, "div", "chase-errors");

  while (time < TRAIL) tick();
  addLegend(legend, chaseMarks(history, 1));
  draw();
  report();
  new IntersectionObserver((changes) => {
    isSeen = changes.at(-1).isIntersecting;
  }).observe(body);
  setInterval(() => {
    if (!isSeen || !(isRunning || ticksLeft-- > 0)) return;
    tick();
    draw();
    if (time % 10 === 0) report();
  }, TICK);
}

defineScene("chase", buildChase);
