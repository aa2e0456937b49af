// The two kinds of field. Each has `element`, `get`, `set` and `focus`, and reports what is typed.

import { element } from "./dom.js";
import { loadEditor, whenNear } from "./libraries.js";

// A plain field of the same size stands in until the editor is needed, or if it cannot be had.
export function codeField(options) {
  const holder = element("div", { className: "live-editor" });
  const plain = plainField(holder, options);
  let field = plain;
  const upgrade = async () => {
    if (!(await loadEditor()) || field !== plain) return;
    const { value, selectionStart, selectionEnd } = plain.area;
    const hadFocus = document.activeElement === plain.area;
    field = editorField(holder, value, options);
    if (hadFocus) field.focus(), field.select(selectionStart, selectionEnd);
    plain.element.remove();
  };
  whenNear(holder, upgrade);
  plain.area.onfocus = upgrade;
  return { element: holder, get: () => field.get(), set: (text) => field.set(text), focus: () => field.focus() };
}

function plainField(holder, { label, readOnly, onedit, onrun }) {
  const area = element("textarea", { "aria-label": `${label}. Shift+Enter runs it.`, readOnly, spellcheck: false, autocapitalize: "off" });
  const box = element("div", { className: "live-plain" }, area);
  const fit = () => (box.dataset.text = `${area.value}\n`); // the style sheet takes the height from it
  area.oninput = () => (fit(), onedit());
  area.onkeydown = (event) => {
    if (event.key === "Enter" && (event.shiftKey || event.ctrlKey || event.metaKey)) event.preventDefault(), onrun();
  };
  holder.append(box);
  return { element: box, area, get: () => area.value, set: (text) => ((area.value = text), fit()), focus: () => area.focus() };
}

function editorField(holder, value, { label, readOnly, onedit, onrun }) {
  // Tab indents only once the reader is editing, so that it can also pass through the page.
  let editing = false;
  const editor = CodeMirror(holder, {
    value,
    mode: "python",
    theme: "book",
    indentUnit: 4,
    lineNumbers: true,
    lineWrapping: true,
    matchBrackets: true,
    viewportMargin: Infinity,
    readOnly,
    screenReaderLabel: `${label}. Shift+Enter runs it. Escape, then Tab, leaves it.`,
    extraKeys: {
      "Shift-Enter": () => void onrun(),
      "Ctrl-Enter": () => void onrun(),
      "Cmd-Enter": () => void onrun(),
      "Ctrl-/": "toggleComment",
      "Cmd-/": "toggleComment",
      Tab: () => editor.execCommand(editor.somethingSelected() ? "indentMore" : "insertSoftTab"),
      "Shift-Tab": "indentLess",
      Esc: () => void (editing = false),
      Backspace: unindent,
    },
  });
  editor.on("mousedown", () => (editing = true));
  editor.on("keydown", (_, event) => {
    if (event.key === "Tab") event.codemirrorIgnore = readOnly || !editing;
    else if (!["Shift", "Enter"].includes(event.key) || !event.shiftKey) editing = true;
  });
  editor.on("blur", () => (editing = false));
  editor.on("changes", (_, changes) => changes.some(({ origin }) => origin !== "setValue") && onedit());
  // It can measure its lines only while it is on the page and unfolded.
  let width = holder.clientWidth;
  new ResizeObserver(() => {
    if (width !== holder.clientWidth && (width = holder.clientWidth)) requestAnimationFrame(() => editor.refresh());
  }).observe(holder);
  return {
    get: () => editor.getValue(),
    set: (text) => (editor.setValue(text), editor.clearHistory()), // or Undo would empty the cell
    focus: () => editor.focus(),
    select: (from, to) => editor.setSelection(editor.posFromIndex(from), editor.posFromIndex(to)),
  };
}

function unindent(editor) {
  const { line, ch } = editor.getCursor();
  const inIndent = /^( {4})+$/.test(editor.getLine(line).slice(0, ch));
  if (!inIndent || editor.somethingSelected() || editor.isReadOnly()) return CodeMirror.Pass;
  editor.replaceRange("", { line, ch: ch - 4 }, { line, ch }, "+delete");
}

export function textField({ label, onedit }) {
  const placeholder = "Write here, in Markdown. Formulas go between dollar signs: $P_t^-$";
  const area = element("textarea", { "aria-label": label, placeholder, rows: 4 });
  const fit = () => (area.rows = Math.min(30, Math.max(4, area.value.split("\n").length + 1)));
  area.oninput = () => (fit(), onedit());
  return {
    element: area,
    get: () => area.value,
    set: (text) => ((area.value = text), fit()),
    focus: () => area.focus(),
  };
}
