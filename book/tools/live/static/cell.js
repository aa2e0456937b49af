// One live cell: its field, its buttons and its results, and its record in the store.

import { button, element, fileButton, newId, notice } from "./dom.js";
import { codeField, textField } from "./editor.js";
import { loadParser, whenNear } from "./libraries.js";
import { markdown } from "./markdown.js";
import { Outputs } from "./outputs.js";

const MAX_PHOTO_MB = 20;
const PHOTOS = "image/png,image/jpeg,image/gif,image/webp";

class Cell {
  key = null; // of its record, if the reader has changed it
  record = null;

  // `page` has the store and the actions that concern more than this cell.
  constructor(page, { id, type, original = "", title, kind = "", own = false }) {
    Object.assign(this, { page, id, type, original, title, kind, own, readOnly: kind === "check" });
    this.element = element("div", { className: "mathjax_ignore", role: "group", "aria-label": title, "data-cell": id });
    this.changed = element("div");
    this.resetButton = button(own ? "Delete cell" : "Reset cell", () => this.reset(), { hidden: !own });
    this.bar = element("div", { className: "live-bar" });
  }

  get source() {
    return this.field.get();
  }

  // Show what the store has for this cell, which may be nothing.
  load(key, record) {
    Object.assign(this, { key, record });
    const source = (record?.source ?? this.original).replace(/\r\n?/g, "\n");
    if (source !== this.source) this.field.set(source);
    this.update();
  }

  save(changes = {}) {
    const { store } = this.page;
    this.key ??= store.get(this.id) ? `${this.id}-${newId()}` : this.id;
    const stored = store.get(this.key);
    if (stored && stored.source !== this.record?.source) store.keepAside(stored); // from another tab
    const place = this.own ? {} : { cell: this.id, original: this.record?.original ?? this.original };
    this.record = { ...this.record, type: this.type, title: this.title, source: this.source, ...place, ...changes };
    if (!this.own && this.source === this.original && !this.record.attachments) this.record = null;
    store.set(this.key, this.record);
    if (!this.record) this.key = null;
    this.update();
    this.page.edited();
  }

  reset() {
    const question = this.own ? "Delete this cell?" : "Put this cell back as it was in the book?";
    if (this.source.trim() && !confirm(`${question} What you typed in it will be lost.`)) return;
    const { cells } = this.page;
    (this.own ? cells[cells.indexOf(this) - 1] : this)?.field.focus();
    this.page.resetCell(this);
  }

  update() {
    this.resetButton.hidden = !this.record;
    const outdated = !this.own && this.record && this.record.original !== this.original;
    if (!outdated) return this.changed.replaceChildren();
    if (this.changed.firstChild) return;
    const text = notice("The book has changed this cell since you edited it. Your version is below.", { role: "note" });
    const fresh = element("details", {}, element("summary", {}, "The book's new version"), element("pre", {}, this.original));
    text.append(fresh, button("Keep mine", () => (this.save({ original: this.original }), this.field.focus())));
    this.changed.append(text);
  }

  addButtons(...first) {
    this.bar.append(...first, this.resetButton);
    if (this.page.isSheet && (this.own || ["task", "open", "written"].includes(this.kind))) {
      this.bar.append(button("Add a code cell", () => this.page.addCell(this), { className: "live-quiet" }));
    }
  }
}

export class CodeCell extends Cell {
  basis = null; // the code, of this cell and those it needs, that its results came from

  constructor(page, description, stored = []) {
    super(page, { ...description, type: "code" });
    Object.assign(this, { needs: description.needs ?? [], folded: description.folded });
    const onrun = () => page.run(this);
    this.field = codeField({ label: this.title, readOnly: this.readOnly, onedit: () => this.save(), onrun });
    this.stored = element("div", { className: "live-stored" }, ...stored);
    const numbers = [...this.stored.querySelectorAll(".caption-number")];
    this.outputs = new Outputs(numbers.map(({ textContent }) => textContent.trim()));
    this.state = element("span", { className: "live-state" });
    this.outdated = element("p", { className: "live-outdated", hidden: true }, "Out of date: the code has changed. Run this cell again.");
    this.addButtons(button("Run", onrun, { className: "live-run", title: "Shift+Enter" }));
    this.bar.append(this.state);
    this.element.classList.add("live-cell", "cell");
    let top = [this.field.element, this.bar];
    if (this.folded) {
      this.fold = element("details", { className: "live-fold" }, element("summary", {}, "Show the code"), this.field.element);
      this.element.classList.add("live-is-folded");
      top = [element("div", { className: "live-folded" }, this.fold, this.bar)];
    }
    this.element.append(this.changed, ...top, this.outdated, this.stored, this.outputs.element);
  }

  load(key, record) {
    if (record && !this.record && this.fold) this.fold.open = true;
    super.load(key, record);
  }

  setState(state, text = "") {
    this.element.dataset.state = state;
    this.state.textContent = text;
  }

  clear() {
    this.stored.hidden = true;
    this.outputs.clear();
    this.basis = null;
  }

  markOutdated(outdated) {
    const hasResults = this.outputs.items.length > 0 || (!this.stored.hidden && this.stored.hasChildNodes());
    this.isOutdated = outdated;
    this.outdated.hidden = !(outdated && hasResults);
    this.element.classList.toggle("live-is-outdated", outdated);
    if (outdated && this.element.dataset.state === "done") this.setState("");
  }
}

export class TextCell extends Cell {
  constructor(page, description) {
    super(page, description);
    this.field = textField({ label: this.title, onedit: () => this.save() });
    this.preview = element("div", { className: "live-preview", role: "region", "aria-label": `Preview: ${this.title}` });
    this.problem = element("div");
    whenNear(this.element, loadParser);
    this.addButtons(...fileButton("Add a photo", PHOTOS, (file) => this.addPhoto(file)));
    this.element.classList.add("live-text");
    const heading = element("p", { className: "live-label" }, this.own ? "Your text" : "Your answer");
    this.element.append(this.changed, heading, this.field.element, this.preview, this.bar, this.problem);
  }

  async update() {
    super.update();
    const shown = (this.shown = JSON.stringify([this.source, this.record?.attachments]));
    const attachments = await this.page.store.getAttachments(this.record?.attachments);
    if (shown !== this.shown) return; // the reader has typed on
    this.preview.replaceChildren(this.source.trim() ? markdown(this.source, attachments) : "");
  }

  async addPhoto(file) {
    this.problem.replaceChildren();
    if (!PHOTOS.split(",").includes(file.type) || file.size > MAX_PHOTO_MB * 1e6) {
      return this.problem.append(notice(`A photo must be a PNG, JPEG, GIF or WebP file of at most ${MAX_PHOTO_MB} MB.`));
    }
    const reader = new FileReader();
    await new Promise((onload) => Object.assign(reader, { onload }).readAsDataURL(file));
    const name = `photo-${newId()}.${file.type.split("/")[1]}`;
    const added = await this.page.store.putAttachments({ [name]: { [file.type]: reader.result.split(",")[1] } });
    this.field.set(`${this.source.trimEnd()}\n\n![My photo](attachment:${name})\n`.trimStart());
    this.save({ attachments: { ...this.record?.attachments, ...added } });
  }
}
