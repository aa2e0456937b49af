// Runs cells one after another in the worker, and shows what comes back.

import { button, element, notice } from "./dom.js";
import { loadParser } from "./libraries.js";

const ELSEWHERE =
  "Check your connection, and press Run again. Your answers are kept. To work without a network, " +
  "press “Download notebook” at the top (in a chapter, under “More”), and open the file with `python course.py lab`.";
const CRASHED =
  "Python has crashed, perhaps from a lack of memory or an endless recursion. " +
  "Your code is kept, and Run starts Python again.";

export class Runner {
  #worker = null;
  #queue = [];
  #job = null;

  constructor(page) {
    this.page = page;
    this.text = element("span");
    this.progress = element("progress", { max: 1, "aria-label": "Progress" });
    const panel = element("div", {}, button("Stop", () => this.stop()), this.progress, this.text);
    this.status = element("div", { className: "live-status" }, panel);
    // Stop stays within reach when its cell is off the screen.
    const float = (entries) => panel.classList.toggle("live-floating", !entries.at(-1).isIntersecting);
    new IntersectionObserver(float, { rootMargin: "-60px 0px -20px" }).observe(this.status);
    this.announcer = element("div", { className: "visually-hidden", role: "status" });
    document.body.append(this.announcer);
  }

  // A cell of the list runs only if those before it did not fail, unless `persist` is set.
  add(cells, persist = false) {
    for (const [index, cell] of cells.entries()) {
      if (this.#queue.some((job) => job.cell === cell)) continue;
      this.#queue.push({ cell, after: persist ? null : cells[index - 1] });
      if (cell !== this.#job?.cell) cell.setState("waiting", "Waiting…");
    }
    this.#next();
  }

  stop() {
    if (!this.#job) return;
    const { cell } = this.#job;
    this.#endWorker();
    this.#abandon(notice("Stopped. Your code is kept, and Run starts Python again.", { role: "status" }));
    cell.setState("stopped");
  }

  #next() {
    if (this.#job || !this.#queue.length) return;
    const { cell } = this.#queue.shift();
    const { codeCells } = this.page;
    if (!codeCells.includes(cell)) return this.#next(); // deleted while it waited
    this.#job = { cell, running: cell, sources: new Map(codeCells.map((each) => [each.id, each.source])) };
    cell.setState("running", "Running…");
    cell.bar.append(this.status);
    this.#show(this.#worker ? { text: "Running…" } : { text: "Downloading Python…", share: 0 });
    try {
      this.#worker ??= this.#startWorker();
    } catch {
      return this.#receive({ type: "unavailable", message: "This browser does not let the page start Python." });
    }
    // Tracebacks find a cell's lines by its name, so no two may share one.
    const cells = codeCells.map(({ id, title, own, source }) => ({ id, source, name: own ? `${title} ${id.slice(-4)}` : title }));
    this.#worker.postMessage({ cells, target: cell.id });
  }

  #startWorker() {
    loadParser(); // for verdicts and captions
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    const receive = (message) => worker === this.#worker && this.#job && this.#receive(message);
    worker.onmessage = ({ data }) => receive(data);
    worker.onerror = () => receive({ type: "unavailable", message: "Python could not be loaded.", fatal: true });
    return worker;
  }

  #endWorker() {
    this.#worker?.terminate();
    this.#worker = null;
  }

  #show({ text, share }) {
    if (text !== this.text.textContent) this.text.textContent = this.announcer.textContent = text;
    // The bar of unknown length is animated, which a slow computer should not do while Python works.
    this.progress.hidden = share === undefined;
    if (typeof share !== "number") this.progress.removeAttribute("value");
    else this.progress.value = share;
  }

  #receive(message) {
    const job = this.#job;
    const cell = this.page.codeCells.find(({ id }) => id === (message.id ?? message.failed));
    switch (message.type) {
      case "progress":
        return this.#show(message);
      case "plan":
        for (const each of this.page.codeCells) each.needs = message.needs[each.id] ?? each.needs;
        return this.page.edited();
      case "start":
        job.running = cell ?? job.cell;
        this.#show({ text: cell === job.cell ? "Running…" : `Running ${cell?.title} first…` });
        if (!cell) return;
        cell.clear();
        cell.basis = this.page.basisOf(cell, (id) => job.sources.get(id));
        cell.setState("running", "Running…");
        return this.page.edited();
      case "output":
        if (message.output.metadata?.kfutils?.verdict) job.verdict = message.output.data["text/plain"];
        return cell?.outputs.add(message.output);
      case "end":
        if (cell && cell !== job.cell) this.#settle(cell);
        return;
      case "done":
        return message.failed ? this.#fail(cell) : this.#finish();
      case "unavailable":
        if (message.fatal) this.#endWorker();
        return this.#abandon(notice(`${message.message} ${ELSEWHERE}`));
      case "crashed":
        this.#endWorker();
        return this.#abandon(notice(`${CRASHED} (${message.message})`));
    }
  }

  #settle(cell) {
    const failed = cell.outputs.items.some((output) => output.output_type === "error");
    if (this.#queue.some((job) => job.cell === cell)) cell.setState("waiting", "Waiting…");
    else cell.setState(failed ? "failed" : "done", failed ? "Error" : "Done");
  }

  #fail(culprit) {
    const { cell } = this.#job;
    const error = culprit?.outputs.items.at(-1);
    this.#job.verdict = `${error?.ename}: ${error?.evalue}`;
    if (culprit !== cell) {
      cell.clear();
      const text = notice(`This cell needs an earlier one, which stopped with an error: ${culprit?.title}. `);
      if (error) text.append(element("pre", {}, this.#job.verdict));
      text.append(button("Go to that cell", () => (culprit?.fold?.setAttribute("open", ""), culprit?.field.focus())));
      cell.outputs.element.append(text);
    }
    for (let failed = cell; this.#queue[0]?.after === failed; ) (failed = this.#queue.shift().cell).setState("");
    this.#finish();
    if (culprit !== cell && cell.element.dataset.state === "done") cell.setState("failed");
  }

  #finish() {
    const { cell, verdict } = this.#job;
    this.#settle(cell);
    this.#end(verdict ?? "Done.");
    this.#next();
  }

  // Nothing more will come of this run, or of those that wait.
  #abandon(explanation) {
    const { cell, running } = this.#job;
    for (const each of [running, ...this.#queue.splice(0).map((job) => job.cell)]) each.setState("");
    cell.outputs.element.querySelectorAll(".live-notice").forEach((old) => old.remove());
    cell.outputs.element.append(explanation);
    cell.setState("failed");
    this.#end(explanation.textContent);
  }

  #end(announcement) {
    if (this.status.contains(document.activeElement)) this.#job.cell.bar.querySelector("button").focus();
    this.status.remove();
    this.#job = null;
    this.announcer.textContent = announcement;
    this.page.edited();
  }
}
