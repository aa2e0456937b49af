// Check yourself. Each question brings its variants with it, so it needs no Python.

import { readNumber } from "./numbers.js";
import { chapterAt, isSolved, onProgress, scoreOf, setSolved, showInContents } from "./progress.js";

const CHAPTER = chapterAt(location.pathname);
const PLACES = ["a whole number", "one decimal", "two decimals", "three decimals"];

function put(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const putButton = (parent, textContent, onclick) =>
  put(parent, "button", { type: "button", textContent, onclick });

async function typeset(element) {
  if (document.readyState !== "complete") await new Promise((go) => addEventListener("load", go));
  await window.MathJax?.startup?.promise;
  await window.MathJax?.typesetPromise?.([element]);
}

// Only the book's own text becomes HTML here, and never what the reader typed.
class Question {
  index = 0;

  constructor(element, number) {
    this.name = element.dataset.name;
    this.variants = JSON.parse(element.querySelector("script").textContent);
    this.passage = element.querySelector(".question-passage");
    element.querySelector(".question-plain").remove();
    Object.assign(element, { role: "group", ariaLabel: `Question ${number}` });
    const title = put(element, "p", { className: "question-title" });
    this.body = put(element, "div");
    this.feedback = put(element, "div", { className: "question-feedback", role: "status" });
    const bar = put(element, "div", { className: "lesson-buttons" });
    this.again = putButton(bar, "", () => this.show(this.index + 1, true));
    this.again.hidden = this.variants.length < 2;
    putButton(bar, "Show the answer", () => this.reveal());
    onProgress(() => {
      title.textContent = `Question ${number}${isSolved(CHAPTER, this.name) ? " ✓" : ""}`;
    });
    this.show(0);
  }

  show(index, isAsked = false) {
    this.index = index % this.variants.length;
    this.variant = this.variants[this.index];
    this.isRevealed = false;
    const { text, plot, typed } = this.variant;
    this.body.innerHTML = text + (plot ?? "");
    this.again.textContent = plot ? "New plot" : typed ? "New numbers" : "New version";
    this.say("", "");
    this.passage.remove();
    const first = typed ? this.#addField(typed) : this.#addOptions();
    if (isAsked && matchMedia("(hover: hover)").matches) first.focus({ preventScroll: true });
    typeset(this.body);
  }

  #addField({ unit, digits, tolerance }) {
    const form = put(this.body, "form", { className: "lesson-buttons" });
    // A phone's number pad may lack the minus and the slash, so this is a field for text.
    const field = put(form, "input", { type: "text", autocomplete: "off", enterKeyHint: "done" });
    Object.assign(field, { placeholder: PLACES[digits], spellcheck: false });
    field.ariaLabel = `Your answer${unit ? `, in ${unit}` : ""}, to ${PLACES[digits]}`;
    if (unit) put(form, "span", { textContent: unit });
    put(form, "button", { textContent: "Check", className: "lesson-main" });
    field.oninput = () => this.say("", "");
    form.onsubmit = (event) => {
      event.preventDefault();
      const value = readNumber(field.value, unit);
      if (value === null) return this.say("note", "Type one number, such as 0.25, 0,25 or 1/4.");
      const within = (limit) =>
        this.variant.answers.find((each) => Math.abs(each.value - value) <= limit);
      const isClose = this.variant.answers.some(
        (each) => each.isRight && Math.abs(each.value - value) <= Math.min(10 * tolerance, 0.3),
      );
      const feedback = isClose
        ? `That is close. Round only at the end, to ${PLACES[digits]}.`
        : "We cannot tell where that number came from. Try it again, one step at a time.";
      this.judge(within(tolerance) ?? { feedback });
    };
    return field;
  }

  #addOptions() {
    const list = put(this.body, "div", { className: "question-options" });
    for (const answer of this.variant.answers) {
      const option = put(list, "button", {
        type: "button",
        innerHTML: `<span>${answer.text}</span>`,
      });
      option.onclick = () => {
        for (const each of list.children) each.ariaPressed = String(each === option);
        option.className = answer.isRight ? "right" : "wrong";
        this.judge(answer);
      };
    }
    return list.firstChild;
  }

  judge({ isRight, feedback }) {
    if (isRight && !this.isRevealed) setSolved(CHAPTER, this.name, true);
    this.say(isRight ? "right" : "wrong", `<b>${isRight ? "Right." : "Not yet."}</b> ${feedback}`);
    if (!isRight) this.feedback.append(" ", this.passage);
  }

  reveal() {
    const { text, feedback } = this.variant.answers.find((each) => each.isRight);
    this.isRevealed = true;
    this.say("note", `<b>The answer: ${text}.</b> ${feedback}`);
    this.feedback.append(" ", this.passage);
  }

  say(verdict, html) {
    this.feedback.dataset.verdict = verdict;
    this.feedback.innerHTML = html;
    if (html) typeset(this.feedback);
  }
}

function addSummary(last, questions) {
  const bar = Object.assign(document.createElement("div"), { className: "lesson-buttons" });
  const words = put(bar, "span", { className: "question-summary" });
  const forget = putButton(bar, "Forget my progress", () => {
    for (const { name } of questions) setSolved(CHAPTER, name, false);
  });
  onProgress(() => {
    const [solved, all] = scoreOf(CHAPTER);
    words.textContent = `${solved} of ${all} answered rightly. This is saved only in this browser.`;
    forget.hidden = !solved;
  });
  last.after(bar);
}

const elements = [...document.querySelectorAll(".bd-article .question")];
const questions = elements.map((element, index) => new Question(element, index + 1));
if (questions.length) addSummary(elements.at(-1), questions);
onProgress(showInContents);
