// Derivations a line at a time, and answers that wait until the reader asks for them.

const button = (text, onclick) =>
  Object.assign(document.createElement("button"), { type: "button", textContent: text, onclick });

function stepThrough(derivation) {
  const steps = [...derivation.children];
  if (steps.length < 2) return;
  let shown = 0;
  const show = (count) => {
    shown = count;
    // With "until-found", a link or the browser's own search can still reach a line.
    for (const [i, step] of steps.slice(0, -1).entries()) {
      step.hidden = i < shown ? false : "until-found";
    }
    const isWhole = shown === steps.length;
    steps.at(-1).classList.toggle("ahead", !isWhole); // the text goes on from its formula
    for (const reason of steps.at(-1).querySelectorAll("p")) {
      reason.hidden = isWhole ? false : "until-found";
    }
    if (isWhole && document.activeElement === all) next.focus({ preventScroll: true });
    next.textContent = isWhole ? "Start again" : "Next line";
    all.hidden = isWhole;
    place.textContent = `Line ${shown} of ${steps.length}`;
    derivation.classList.toggle("whole", isWhole);
  };
  const next = button("", () => {
    show((shown % steps.length) + 1);
    bar.scrollIntoView({ block: "nearest" });
  });
  const all = button("Show all", () => show(steps.length));
  const place = Object.assign(document.createElement("span"), { role: "status" });
  const bar = Object.assign(document.createElement("div"), { className: "lesson-buttons" });
  next.className = "lesson-main";
  bar.append(next, all, place);
  derivation.append(bar);
  derivation.addEventListener("beforematch", () => show(steps.length));
  addEventListener("beforeprint", () => show(steps.length));
  show(1);
}

function holdAnswer(fold) {
  const summary = fold.querySelector("summary");
  const closed = summary.textContent;
  fold.addEventListener("toggle", () => {
    summary.textContent = fold.open ? "Hide the answer" : closed;
  });
  addEventListener("beforeprint", () => fold.setAttribute("open", ""));
}

for (const each of document.querySelectorAll(".derivation")) stepThrough(each);
for (const each of document.querySelectorAll("details.prediction")) holdAnswer(each);
