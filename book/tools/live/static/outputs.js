// The results under a cell. They are kept in a notebook's form too, for the download.

import { element } from "./dom.js";
import { markdown, picture } from "./markdown.js";

const PLOTLY = "application/vnd.plotly.v1+json";

export class Outputs {
  items = [];
  element = element("div", { className: "live-output" });

  // What the book calls this cell's figures, as in "Fig. 1.2".
  constructor(figureNumbers) {
    this.figureNumbers = figureNumbers;
  }

  clear() {
    this.items = [];
    this.element.querySelectorAll(".plot").forEach((plot) => window.Plotly?.purge(plot));
    this.element.replaceChildren();
  }

  add(output) {
    const last = this.items.at(-1);
    if (output.output_type !== "stream") {
      this.items.push(output);
      this.element.append(render(this.#numbered(output)));
    } else if (last?.name === output.name) {
      this.#write(last, output.text);
    } else {
      this.items.push({ ...output, text: "" });
      this.printed = element("pre", { className: `live-${output.name}`, tabIndex: 0 });
      this.element.append(this.printed);
      this.#write(this.items.at(-1), output.text);
    }
  }

  #numbered(output) {
    const captions = this.items.filter(({ metadata }) => metadata?.kfutils?.is_caption);
    const number = this.figureNumbers[captions.indexOf(output)];
    return number ? { ...output, data: { "text/markdown": `*${number}* ${output.data["text/markdown"]}` } } : output;
  }

  #write(stream, text) {
    stream.text += text;
    // A progress bar starts its line again with a carriage return.
    if (text.includes("\r")) stream.text = stream.text.replace(/^[^\n]*\r(?!\n)/gm, "");
    const printed = this.printed;
    printed.waiting ||= setTimeout(() => {
      Object.assign(printed, { textContent: stream.text, hidden: !stream.text.trim(), waiting: 0 });
    }, printed.textContent ? 30 : 0);
  }
}

function render({ output_type, traceback, data, metadata }) {
  if (output_type === "error") return element("pre", { className: "live-error", tabIndex: 0 }, traceback.join("\n"));
  const alt = metadata["image/png"]?.alt ?? "A figure made by this cell";
  const still = picture(data, alt);
  if (still) {
    const figure = element("div", { className: "cell_output" }, still);
    const scene = metadata.kfutils?.scene;
    if (typeof scene === "string") {
      figure.append(element("kf-scene", {}, element("script", { type: "application/json" }, scene), still));
    } else if (data[PLOTLY]) {
      makeInteractive(figure, framed(still, metadata.kfutils), data[PLOTLY], alt);
    } else if (metadata.kfutils) {
      const frame = figure.appendChild(framed(still, metadata.kfutils));
      if (frame.dataset.phone === "wide") offerToEnlarge(frame);
    }
    return figure;
  }
  if (typeof data["text/markdown"] !== "string") return element("pre", { tabIndex: 0 }, String(data["text/plain"] ?? ""));
  const text = markdown(data["text/markdown"]);
  const { verdict, is_caption } = metadata.kfutils ?? {};
  if (verdict) text.dataset.verdict = verdict;
  if (is_caption) text.classList.add("live-caption");
  return text;
}

// As `picture_html` in rendering/assets.py. The functions without an import are from figures.js.
function framed(image, { narrow, is_stacked } = {}) {
  const has = typeof narrow === "string" && narrow.startsWith("data:image/");
  const sources = has ? [element("source", { media: PHONE_SCREEN.media, srcset: narrow })] : [];
  const kind = !has ? "wide" : is_stacked ? "stacked" : "narrow";
  return element("div", { className: "still", "data-phone": kind }, element("picture", {}, ...sources, image));
}

function makeInteractive(figure, still, specification, alt) {
  const numbers = element("script", { type: "application/json" }, JSON.stringify(specification));
  const holder = element("div", { className: "interactive", "data-alt": alt }, numbers, still);
  figure.replaceChildren(holder);
  drawFigure(holder);
}
