// What concerns the whole page: its buttons, the warning about storage, and texts without a cell.

import { SITE, button, element, fileButton, newId, notice } from "./dom.js";
import { handInForm } from "./handin.js";
import { picture } from "./markdown.js";
import { FileError, download, recordsOf } from "./notebook.js";

const INTRODUCTION = {
  sheet: "Type your answers here, and press Run or Shift+Enter. They are saved in this browser only. ",
  chapter: "You can edit any code on this page, and run it with Run or Shift+Enter. ",
  torch: "This page needs PyTorch, which does not run in a browser. Run its notebook with `python course.py lab`. ",
};
const REFUSED =
  "This browser will not store what you type: its storage is full or switched off. " +
  "Before you leave or reload the page, save your work with “Download notebook”. ";

export class Toolbar {
  #downloaded = null;

  constructor(page) {
    this.page = page;
    const isLive = page.bookCells.length > 0;
    const text = INTRODUCTION[!isLive ? "torch" : page.isSheet ? "sheet" : "chapter"];
    const introduction = notice(text, { className: "live-introduction", role: "note" });
    introduction.append(element("a", { href: new URL("book/browser.html", SITE) }, "How this works"));
    const save = () => this.#attempt(() => this.#download());
    const buttons = [
      button("Run all", () => page.runner.add(page.codeCells, true)),
      button("Download notebook", save, { title: "With all that you have typed on this page" }),
      ...(page.isSheet ? [button("Hand in", () => this.#askForTeam())] : []),
      ...fileButton("Open notebook", ".ipynb,.json,.txt", (file) => this.#attempt(() => this.#open(file))),
      button("Reset", () => confirm("Delete everything that you typed on this page? This cannot be undone.") && page.reset()),
    ];
    this.message = element("div", { className: "live-message" });
    this.kept = element("div", { className: "live-kept" });
    this.warning = notice(REFUSED, { className: "live-notice live-warning", hidden: true });
    this.warning.append(button("Download now", save));
    const top = element("div", { className: "live-toolbar mathjax_ignore" }, this.message, this.kept);
    const article = document.querySelector("article.bd-article");
    // A chapter is there to be read, so its buttons wait in the menu.
    const menu = article.querySelector(".companions .menu");
    if (menu) menu.append(introduction, ...(isLive ? buttons : []));
    else top.prepend(introduction, element("div", { className: "live-bar" }, ...(isLive ? buttons : [])));
    (article.querySelector(".companions") ?? article.querySelector("h1")).after(top);
    this.end = element("div", { className: "live-place" });
    article.prepend(this.warning);
    article.append(this.end);
    this.showWarning();
    addEventListener("beforeunload", (event) => {
      if (page.store.hasUnsaved && this.#downloaded !== this.#everything()) event.preventDefault();
    });
  }

  #everything() {
    return JSON.stringify([...this.page.store.all()]);
  }

  // Someone who only reads a chapter has nothing to lose yet.
  showWarning() {
    const { store, isSheet, bookCells } = this.page;
    this.warning.hidden = !(store.hasUnsaved || (store.refused && isSheet && bookCells.length));
  }

  showKept() {
    const { kept, store } = this.page;
    const shown = JSON.stringify([...kept]);
    if (shown === this.shown) return;
    this.shown = shown;
    if (!kept.size) return this.kept.replaceChildren();
    const entries = [...kept].map(([key, { title, source, attachments, replaced }]) => {
      const why = replaced ? "replaced by an opened notebook or another tab" : "it has no cell on this page any more";
      const erase = () => confirm("Delete this text for good?") && (store.erase(key), this.page.load());
      const text = element("pre", { tabIndex: 0 }, source);
      store.getAttachments(attachments).then((all) => text.after(...Object.values(all).map((each) => picture(each, "Your photo") ?? "")));
      return element("div", {}, element("p", {}, element("strong", {}, String(title)), `: ${why}`), text, button("Delete", erase));
    });
    const summary = element("summary", {}, `Earlier text of yours (${kept.size})`);
    const open = [...kept.values()].some((record) => !record.replaced);
    this.kept.replaceChildren(element("details", { className: "live-notice", open }, summary, ...entries));
  }

  async #attempt(action) {
    this.message.replaceChildren();
    try {
      await action();
    } catch (error) {
      this.message.append(notice("", {}));
      this.message.firstChild.append(error instanceof FileError ? error.message : `That did not work: ${error}`);
    }
  }

  async #download() {
    await download(this.page);
    this.#downloaded = this.#everything();
    const advice = "That is your own copy. For the file that your teacher gets, press “Hand in”.";
    if (this.page.isSheet) this.message.append(notice(advice, { className: "live-introduction", role: "status" }));
  }

  #askForTeam() {
    const save = (members, name) =>
      this.#attempt(async () => {
        await download(this.page, members, name);
        this.#downloaded = this.#everything();
        this.message.append(element("p", { role: "status" }, `Now upload ${name} to your course platform. This page sends nothing.`));
      });
    this.message.replaceChildren(handInForm(this.page.file, save));
    this.message.querySelector("input").focus();
  }

  async #open(file) {
    const { store } = this.page;
    const records = await recordsOf(file, this.page);
    const content = ({ source, attachments = {} }) => JSON.stringify([source, Object.keys(attachments)]);
    const coming = new Set(records.map(content));
    const isLost = ({ record }) => record.source.trim() && !coming.has(content(record));
    const losses = this.page.cells.filter((cell) => cell.record && isLost(cell)).length;
    const question = `${file.name} will replace what you typed in ${losses} of this page's cells. That text will stay under “Earlier text of yours”.`;
    if (losses && !confirm(question)) return;
    const known = new Set([...this.page.kept.values()].map(content));
    const fresh = records.filter((record) => record.cell || record.after || !known.has(content(record)));
    for (const record of fresh) {
      const keys = await store.putAttachments(record.attachments);
      record.attachments = Object.keys(keys).length ? keys : undefined;
    }
    for (const cell of this.page.cells.filter(({ record }) => record)) {
      if (!isLost(cell)) store.erase(cell.key);
      else store.keepAside(cell.record), store.set(cell.key, null);
    }
    for (const record of fresh) {
      store.set(record.cell && !store.get(record.cell) ? record.cell : `own-${newId()}`, record);
    }
    this.page.load();
    this.message.append(element("p", { role: "status" }, `Opened ${file.name}. Run its cells to see their results.`));
  }
}
