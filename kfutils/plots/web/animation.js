// Plays the frames that `plots.animate` has drawn. With one frame, it is a plain figure.

import { addLegend, Chart } from "./chart.js";
import { add, addButton, calm, defineScene } from "./element.js";

const GLIDE = 600; // milliseconds

function partWay(from, to, share) {
  const old = to.gid && from.find(({ gid, x }) => gid === to.gid && x.length === to.x.length);
  if (!old) return to;
  const mixed = (axis) =>
    to[axis].map((end, i) =>
      end === null ? null : end + (1 - share) * ((old[axis][i] ?? end) - end),
    );
  return { ...to, x: mixed("x"), y: mixed("y") };
}

class Film {
  constructor(body, { parts, panels, alt, height }) {
    const unpacked = ({ axes, marks }) => ({
      axes: parts[axes],
      marks: marks.map((i) => parts[i]),
    });
    this.frames = panels.map((frame) => frame.map(unpacked));
    addLegend(body, parts);
    this.charts = panels[0].map(() => new Chart(body, alt, height / panels[0].length));
  }

  show(index, duration = 0) {
    cancelAnimationFrame(this.request);
    const [before, began] = [this.charts.map((chart) => chart.marks ?? []), performance.now()];
    const draw = () => {
      const time = duration ? Math.min(1, (performance.now() - began) / duration) : 1;
      const share = time * time * (3 - 2 * time);
      for (const [i, { axes, marks }] of this.frames[index].entries()) {
        this.charts[i].draw(
          axes,
          marks.map((mark) => partWay(before[i], mark, share)),
        );
      }
      if (time < 1) this.request = requestAnimationFrame(draw);
    };
    draw();
  }
}

// Names the phase, and says what happens in it. Returns the function that shows a frame's text.
function addCommentary(body, texts) {
  const line = add(body, "div", "kf-status");
  const names = [...new Set(texts.map(([phase]) => phase))].filter(Boolean);
  const phases = add(line, "span", "kf-phases");
  const chips = names.map((name) => add(phases, "span", "", name));
  const sentence = add(line, "span", "kf-sentence");
  // An unseen copy of the longest keeps the buttons below from jumping.
  sentence.dataset.longest = texts.map(([, text]) => text).sort((a, b) => b.length - a.length)[0];
  const words = add(sentence, "span");
  line.role = "status";
  return (index, isPlaying) => {
    line.ariaLive = isPlaying ? "off" : "polite";
    for (const chip of chips) {
      chip.ariaCurrent = chip.textContent === texts[index][0] ? "step" : null;
      chip.ariaHidden = chip.ariaCurrent ? null : "true";
    }
    words.textContent = texts[index][1];
  };
}

function addPlayer(body, film, { texts, start, seconds, autoplay }) {
  const comment = addCommentary(body, texts);
  const bar = add(body, "div", "kf-controls");
  const last = texts.length - 1;
  let [timer, shown] = [null, start];
  const go = (index) => {
    range.value = index;
    range.dispatchEvent(new Event("input", { bubbles: true })); // the speaker's window follows
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    toggle.textContent = "Play";
  };
  const advance = () => {
    if (shown + 1 >= last) pause();
    go(shown + 1);
  };
  const play = () => {
    timer = setInterval(advance, 1000 * seconds);
    toggle.textContent = "Pause";
    if (shown === last) go(0);
    else advance();
  };
  const stepper = (by) => () => {
    pause();
    go((shown + by + texts.length) % texts.length);
  };
  const toggle = addButton(bar, "Play", () => (timer ? pause() : play()));
  toggle.className = "kf-main";
  addButton(bar, "Back", stepper(-1));
  addButton(bar, "Step", stepper(1));
  const range = Object.assign(add(bar, "input"), { type: "range", max: last, value: start });
  range.ariaLabel = "Frame";
  const show = () => {
    const glides = range.valueAsNumber === shown + 1 && !calm();
    shown = range.valueAsNumber;
    film.show(shown, glides ? Math.min(GLIDE, 1000 * seconds) : 0);
    comment(shown, Boolean(timer));
    range.ariaValueText = texts[shown].join(" ");
  };
  range.addEventListener("input", ({ isTrusted }) => {
    if (isTrusted) pause();
    show();
  });
  show();
  let waits = autoplay && !calm() && !body.closest(".reveal"); // a lecturer starts it
  const watch = ([{ isIntersecting }]) => {
    if (!isIntersecting) return pause();
    if (waits && !timer) play();
    waits = false;
  };
  new IntersectionObserver(watch).observe(body);
}

defineScene("animation", (body, description) => {
  const film = new Film(body, description);
  if (film.frames.length > 1) addPlayer(body, film, description);
  else film.show(0);
});
