// The marking page: saves each mark as it is typed, and offers the comments again.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const status = document.querySelector("#status");

function say(text, isBad = false) {
  status.textContent = text;
  status.classList.toggle("bad", isBad);
}

async function post(path, body) {
  const response = await fetch(path, { method: "POST", body, keepalive: path === "save" });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status, seen: answer.seen });
  return answer;
}

// One request at a time, so that an older mark cannot overtake a newer one.
const unsaved = new Map();
let saving = null;

// Resolves to whether all was saved. A mark's `element` knows which version of it this page has seen.
function save(key, change, element) {
  unsaved.set(key, { change, element });
  saving ??= saveAll().finally(() => (saving = null));
  return saving;
}

async function saveAll() {
  let refusal = "";
  say("Saving…");
  while (unsaved.size) {
    const [[key, waiting]] = unsaved;
    const { change, element } = waiting;
    try {
      const { seen } = await post("save", JSON.stringify({ seen: element?.dataset.seen, ...change }));
      if (element) (element.dataset.seen = seen), element.querySelector(".stale")?.remove();
    } catch (error) {
      if (error.status !== 400 && error.status !== 409) {
        say(`NOT SAVED. ${error.status ? error.message : "Is the command still running?"}`, true);
        await new Promise((resolve) => setTimeout(resolve, 1000));
        continue;
      }
      refusal = `NOT SAVED. ${error.message}`;
      if (element) showRefusal(element, error);
    }
    if (unsaved.get(key) === waiting) unsaved.delete(key);
  }
  refusal ||= document.querySelector(".stale") ? "NOT SAVED: see the message beside the mark." : "";
  say(refusal || "Saved", Boolean(refusal));
  return !refusal;
}

function showRefusal(element, { message, seen }) {
  element.querySelector(".stale")?.remove();
  const notice = Object.assign(document.createElement("p"), { className: "problem stale", role: "alert" });
  notice.append(`Not saved. ${message} `);
  if (seen) {
    const insist = () => ((element.dataset.seen = seen), changed(marks.find((mark) => mark.element === element)));
    notice.append(Object.assign(document.createElement("button"), { textContent: "Replace it with mine", onclick: insist }));
  }
  element.append(notice);
}

addEventListener("beforeunload", (event) => {
  if (unsaved.size || document.querySelector("[aria-invalid=true], .stale")) event.preventDefault();
});
for (const link of all("nav a")) {
  link.addEventListener("click", async (event) => {
    if (!saving) return;
    event.preventDefault();
    await saving;
    location.assign(link.href);
  });
}

// Marks

const marks = all(".mark").map((element) => ({
  element,
  points: element.querySelector(".points"),
  comment: element.querySelector(".comment"),
}));
let current = marks[0];

function changed({ element, points, comment }) {
  const { work, part, outOf } = element.dataset;
  const text = points.value.trim().replace(",", ".");
  const isValid = !text || (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= Number(outOf));
  points.setAttribute("aria-invalid", !isValid);
  element.querySelector(".fault").textContent = isValid ? "" : `Give a number from 0 to ${outOf}.`;
  // On the way to "25" we have saved "2", which must not stay as the mark.
  const value = text && isValid ? Number(text) : null;
  showProgress();
  return save(`${work} ${part}`, { work, part, points: value, comment: comment.value }, element);
}

const isDone = ({ points }) =>
  points.getAttribute("aria-invalid") !== "true" && Boolean(points.value.trim() || points.placeholder);

function showProgress() {
  if (!document.querySelector("#answers")) return;
  for (const mark of marks) mark.element.closest("article").classList.toggle("done", isDone(mark));
  document.querySelector("[aria-current] .count").textContent =
    marks.filter((mark) => !isDone(mark)).length || "✓";
}

function goTo(mark) {
  mark.element.closest("article").scrollIntoView();
  mark.points.focus({ preventScroll: true });
  mark.points.select();
}

marks.forEach((mark, index) => {
  mark.element.addEventListener("input", () => changed(mark));
  mark.element.addEventListener("focusin", () => select(mark));
  mark.element.closest("article").addEventListener("click", (event) => {
    if (document.querySelector("#answers") && !event.target.closest(".mark")) select(mark);
  });
  mark.comment.addEventListener("change", offerComments);
  mark.element.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing || event.target.matches("button")) return;
    event.preventDefault();
    if (mark.points.getAttribute("aria-invalid") === "true") return mark.points.focus();
    if (!document.querySelector("#answers")) return thenReload(saving ?? !document.querySelector(".stale"));
    if (marks[index + 1]) goTo(marks[index + 1]);
    else document.querySelector("[aria-current] + a").focus();
  });
});

function select(mark) {
  current?.element.closest("article").classList.remove("current");
  current = mark;
  mark.element.closest("article").classList.add("current");
}

// Each paragraph of a comment can be used again. It brings the points that last went with it alone.
function offerComments() {
  const list = document.querySelector("#reusable");
  if (!list) return;
  const lines = new Map();
  for (const { points, comment } of marks) {
    for (const line of comment.value.split(/\n\s*\n/).map((text) => text.trim()).filter(Boolean)) {
      const entry = lines.get(line) ?? { count: 0, points: "" };
      entry.count += 1;
      if (line === comment.value.trim()) entry.points = points.value;
      lines.set(line, entry);
    }
  }
  const buttons = [...lines].map(([line, { count, points }], index) => {
    const button = document.createElement("button");
    button.textContent = line;
    button.dataset.about = `${index < 9 ? `Alt+${index + 1} · ` : ""}${points ? `${points} pt · ` : ""}used ${count}×`;
    button.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
    button.addEventListener("click", () => reuse(line, points));
    return button;
  });
  list.replaceChildren(...buttons);
}

function reuse(line, points) {
  const lines = current.comment.value.split(/\n\s*\n/).map((text) => text.trim()).filter(Boolean);
  if (!lines.includes(line)) current.comment.value = [...lines, line].join("\n\n");
  current.points.value ||= points;
  current.points.focus();
  changed(current);
  offerComments();
}

addEventListener("keydown", (event) => {
  const button = event.altKey && all("#reusable button")[event.code.replace("Digit", "") - 1];
  if (button && !event.ctrlKey) {
    event.preventDefault();
    button.click();
  }
});

// The other controls

async function thenReload(action) {
  try {
    if (await action) location.reload();
  } catch (error) {
    say(error.message, true);
  }
}

function on(selector, type, action) {
  for (const element of all(selector)) element.addEventListener(type, () => action(element));
}

on("#gradebook", "change", ({ files }) => files[0] && thenReload(post("gradebook", files[0])));
on("#column", "change", ({ value }) => thenReload(post("column", value)));
// After a change in another tab, the files that this one offers may be out of date.
document.addEventListener("visibilitychange", () => document.hidden || !document.querySelector("#written a") || location.reload());
on("#write", "click", async (button) => {
  const item = (...content) => {
    const element = document.createElement("li");
    element.append(...content);
    return element;
  };
  const link = (path) => Object.assign(document.createElement("a"), { href: path, text: path });
  const list = document.querySelector("#written");
  button.disabled = true;
  list.replaceChildren(item("Writing…"));
  try {
    await saving;
    const { said, files } = await post("write", "");
    list.replaceChildren(...said.map((text) => item(text)), ...files.map((f) => item("Save ", link(f))));
  } catch (error) {
    list.replaceChildren(item(error.message));
  }
  button.disabled = false;
});

// Formulas are drawn as they come into view, since a class writes thousands.

MathJax.startup = {
  typeset: false,
  pageReady() {
    const observer = new IntersectionObserver(
      (seen) => {
        for (const { target } of seen.filter((each) => each.isIntersecting)) {
          observer.unobserve(target);
          forgetDefinitions();
          MathJax.typeset(all(".math", target));
          withoutLinks(target);
        }
      },
      { rootMargin: "2000px" },
    );
    for (const element of all(".ours, .student")) observer.observe(element);
  },
};

showProgress();
offerComments();
if (document.querySelector("#answers") && marks.length) {
  const first = marks.find((mark) => !isDone(mark)) ?? marks[0];
  if (first === marks[0]) first.points.focus({ preventScroll: true });
  else addEventListener("load", () => goTo(first));
}
