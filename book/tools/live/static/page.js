// The live cells of one page, kept in step with the store.

import { CodeCell, TextCell } from "./cell.js";
import { newId } from "./dom.js";
import { placeRecords } from "./matching.js";
import { Runner } from "./runner.js";
import { Store } from "./store.js";
import { Toolbar } from "./toolbar.js";

const TITLES = { setup: "Set-up", task: "Exercise", open: "Code for", written: "Answer to", check: "Check of" };

export class Page {
  cells = []; // in the page's order, the reader's own among them
  kept = new Map(); // records that belong to no cell

  constructor({ page, file, isSheet, notebook, cells, earlier, added }) {
    Object.assign(this, { file, isSheet, notebook, earlier, added });
    this.store = new Store(page, () => this.load(), () => this.toolbar.showWarning());
    this.runner = new Runner(this);
    this.bookCells = cells.flatMap((cell, index) => this.#place(cell, index + 1));
    this.toolbar = new Toolbar(this);
    this.cells = this.bookCells;
    this.#showStoredOutputs();
    this.load();
  }

  get codeCells() {
    return this.cells.filter((cell) => cell.type === "code");
  }

  #place(description, number) {
    const place = document.querySelector(`.live-place[data-cell="${CSS.escape(description.id)}"]`);
    if (!place) return [];
    const { cell_type: type, source } = this.notebook.cells.find(({ id }) => id === description.id);
    const title = `${TITLES[description.kind] ?? `Cell ${number}`} ${description.exercise}`.trim();
    // The static cell gives way, but for its outputs. Each figure has a cell of its own there.
    const stored = [];
    while ("replaces" in place.dataset && place.nextElementSibling?.matches(".cell")) {
      stored.push(...place.nextElementSibling.querySelectorAll(".cell_output"));
      place.nextElementSibling.remove();
    }
    const cell =
      type === "code"
        ? new CodeCell(this, { ...description, title, original: source }, stored)
        : new TextCell(this, { ...description, title, type });
    place.append(cell.element);
    return [cell];
  }

  #basisInBook(cell) {
    return this.basisOf(cell, (id) => this.bookCells.find((each) => each.id === id)?.original);
  }

  #showStoredOutputs(cells = this.codeCells) {
    for (const cell of cells) {
      cell.clear();
      cell.setState("");
      cell.stored.hidden = false;
      cell.basis = this.#basisInBook(cell);
    }
  }

  // Make the page show what the store holds. Reading never changes the store.
  load() {
    const records = this.store.all();
    const keys = placeRecords(records, this.bookCells);
    for (const cell of this.bookCells) {
      cell.load(keys.get(cell) ?? null, records.get(keys.get(cell)) ?? null);
      records.delete(keys.get(cell));
    }
    const [before, cells] = [this.cells, []];
    let waiting = []; // own cells below a text of the book, which go just above the next live cell
    for (const { id } of this.notebook.cells) {
      const below = [...records].filter(([, each]) => each.after === id).sort(([, a], [, b]) => a.order - b.order);
      const own = below.map(([key, record]) => (records.delete(key), this.#ownCell(key, record)));
      const cell = this.bookCells.find((each) => each.id === id);
      if (cell) {
        arrange(cell.element.parentElement, [...waiting, cell, ...own]);
        cells.push(...waiting, cell, ...own);
      }
      waiting = cell ? [] : [...waiting, ...own];
    }
    if (waiting.length) arrange(this.toolbar.end, waiting);
    this.cells = [...cells, ...waiting];
    before.filter((cell) => !this.cells.includes(cell)).forEach((cell) => cell.element.remove());
    this.kept = records;
    this.toolbar.showKept();
    this.edited();
  }

  #ownCell(key, record) {
    const description = { id: key, type: record.type, title: "A cell of your own", own: true };
    const cell = this.cells.find((each) => each.own && each.id === key) ?? new (record.type === "code" ? CodeCell : TextCell)(this, description);
    cell.load(key, record);
    return cell;
  }

  addCell(above) {
    const after = above.own ? above.record.after : above.id;
    const next = this.cells[this.cells.indexOf(above) + 1];
    const low = above.own ? above.record.order : -1;
    const order = next?.own && next.record.after === after ? (low + next.record.order) / 2 : low + 1;
    const key = `own-${newId()}`;
    this.store.set(key, { type: "code", source: "", title: "A cell of your own", after, order });
    this.load();
    this.cells.find(({ id }) => id === key).field.focus();
  }

  // A check also watches the cell above it, where a new definition is most likely to appear.
  basisOf(cell, sourceOf) {
    const above = cell.kind === "check" ? this.codeCells[this.codeCells.indexOf(cell) - 1] : null;
    const ids = new Set([cell.id, ...cell.needs, ...(above ? [above.id] : [])]);
    return JSON.stringify([...ids].sort().map(sourceOf).filter(Boolean));
  }

  edited() {
    const sources = new Map(this.codeCells.map(({ id, source }) => [id, source]));
    for (const cell of this.codeCells) {
      cell.markOutdated(cell.basis !== null && cell.basis !== this.basisOf(cell, (id) => sources.get(id)));
    }
  }

  // An answer's check follows it, and so do the folded cells that draw a cell's result.
  run(cell) {
    const below = this.codeCells.slice(this.codeCells.indexOf(cell) + 1).filter((each) => !each.own);
    const following = [];
    for (const next of below) {
      const checks = next.kind === "check" && (cell.kind === "task" || cell.own);
      if (!checks && !(next.folded && !cell.folded && next.needs.includes(cell.id))) break;
      following.push(next);
    }
    this.runner.add([cell, ...following]);
  }

  // The book's results return with its code, also in the cells that ran on the reader's version.
  resetCell(cell) {
    if (["running", "waiting"].includes(cell.element.dataset.state)) this.runner.stop();
    this.store.erase(cell.key);
    this.load();
    const sourceOf = (id) => this.codeCells.find((each) => each.id === id)?.source;
    const isAsInBook = (each) => this.basisOf(each, sourceOf) === this.#basisInBook(each);
    const follows = (each) => !each.own && each.isOutdated && isAsInBook(each);
    this.#showStoredOutputs(this.codeCells.filter((each) => each === cell || follows(each)));
    this.edited();
  }

  reset() {
    this.runner.stop();
    for (const key of this.store.all().keys()) this.store.erase(key);
    this.load();
    this.#showStoredOutputs();
    this.edited();
  }
}

// Moves only what is out of place, since a moved field loses the cursor.
function arrange(parent, cells) {
  for (const [index, { element }] of cells.entries()) {
    if (element.parentElement === parent) continue;
    const next = cells.slice(index + 1).find((cell) => cell.element.parentElement === parent);
    parent.insertBefore(element, next?.element ?? null);
  }
}
