// Markdown with formulas, for text that a student wrote: HTML in it stays text, and it loads nothing.
// It must agree with marking's own rendering: see tests/book/markdown_cases.json.

import { SITE, element, loadScript } from "./dom.js";
import { loadParser } from "./libraries.js";

const PICTURES = ["image/png", "image/jpeg", "image/gif", "image/webp"];
const FORMULA = [
  /^\$\$([^]+?)\$\$/,
  /^(\\begin\{([a-zA-Z]+\*?)\}[^]+?\\end\{\2\})/,
  /^\$((?:\\[^]|[^$\\])+?)\$/,
];
const TAGS = { paragraph: "p", strong: "strong", em: "em", del: "del", blockquote: "blockquote" };

let configured = false;

function tokens(text) {
  if (!configured) {
    const tokenizer = (source) => {
      for (const [index, pattern] of FORMULA.entries()) {
        const found = pattern.exec(source);
        if (found) return { type: "formula", raw: found[0], tex: found[1], display: index < 2 };
      }
    };
    const start = (source) => source.match(/\$|\\begin\{/)?.index;
    // As a block too, or a line of a display that starts with "- " would begin a list.
    const block = (source) => (source.startsWith("$$") || source.startsWith("\\begin") ? tokenizer(source) : undefined);
    // A line that opens a display, and is not inside one that began amid the text.
    const opening = (source) =>
      [...source.matchAll(/\n(\$\$|\\begin\{)/g)].find(({ index }) => source.slice(0, index).split("$$").length % 2)?.index;
    marked.use({
      mangle: false,
      // What marking would not show is turned off. Returning false leaves a rule as it was.
      tokenizer: { html() {}, tag() {}, url() {}, del: (source) => (source.startsWith("~~") ? false : undefined) },
      extensions: [
        { name: "formula", level: "inline", start, tokenizer },
        { name: "display", level: "block", start: opening, tokenizer: block },
      ],
    });
    configured = true;
  }
  return marked.lexer(text);
}

// The parser has escaped its tokens for HTML, which we do not make.
const ESCAPES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };
const plain = (text) => text.replace(/&(amp|lt|gt|quot|#39);/g, (found) => ESCAPES[found]);
// In prose it has also left the writer's own entities, such as &alpha;.
const prose = (text) => text.replace(/&#?\w+;/g, (entity) => new DOMParser().parseFromString(`<pre> ${entity}`, "text/html").body.textContent.slice(1));

export function picture(bundle, alt) {
  const type = PICTURES.find((each) => bundle?.[each]);
  return type && element("img", { src: `data:${type};base64,${[bundle[type]].flat().join("")}`, alt });
}

// Until the parser is there, the text is shown as it was typed.
export function markdown(text, attachments = {}) {
  const holder = element("div", { className: "live-markdown" });
  const fill = () => holder.replaceChildren(...parsed(text, attachments));
  if (window.marked) return fill(), holder;
  holder.append(element("p", { className: "live-unparsed" }, text));
  loadParser().then((isThere) => isThere && fill());
  return holder;
}

function parsed(text, attachments) {
  const all = (list) => list.map(one);
  const row = (cells, tag, align) =>
    element("tr", {}, ...cells.map((cell, i) => element(tag, { className: `text-${align[i] ?? "left"}` }, ...all(cell.tokens))));

  function one(token) {
    if (TAGS[token.type]) return element(TAGS[token.type], {}, ...all(token.tokens));
    switch (token.type) {
      case "space":
        return "";
      case "br":
      case "hr":
        return element(token.type);
      case "formula":
        return formula(token);
      case "heading":
        return element("p", { className: "live-heading" }, element("strong", {}, ...all(token.tokens)));
      case "code":
        return element("pre", {}, token.text);
      case "codespan":
        return element("code", {}, plain(token.text));
      case "list": {
        const items = token.items.map((item) => element("li", {}, item.task ? /\[.\] /.exec(item.raw)[0] : "", ...all(item.tokens)));
        return token.ordered ? element("ol", { start: token.start }, ...items) : element("ul", {}, ...items);
      }
      case "table": {
        const head = element("thead", {}, row(token.header, "th", token.align));
        const body = element("tbody", {}, ...token.rows.map((cells) => row(cells, "td", token.align)));
        return element("div", { className: "live-table", tabIndex: 0 }, element("table", { className: "table" }, head, body));
      }
      case "link": {
        if (/^(javascript|vbscript|file|data):/i.test(token.href)) return token.raw;
        const link = { href: token.href, target: "_blank", rel: "noreferrer" };
        return /^https?:/i.test(token.href) ? element("a", link, ...all(token.tokens)) : element("span", {}, ...all(token.tokens));
      }
      case "image": {
        const name = token.href.replace(/^attachment:/, "").replaceAll("%20", " ");
        const [, type, data] = /^data:([\w/]+);base64,(.*)/.exec(name) ?? [];
        const shown = picture(type ? { [type]: data } : attachments[name], plain(token.text) || "Your picture");
        return shown ?? `[picture not included: ${name.slice(0, 100)}]`;
      }
      default:
        return token.tokens ? element("span", {}, ...all(token.tokens)) : prose(token.text ?? token.raw);
    }
  }
  return all(tokens(text));
}

function formula({ raw, tex, display }) {
  const holder = element("span", { className: display ? "live-display" : "live-formula" }, raw);
  const draw = (mathjax) => {
    const drawn = mathjax.tex2svg(tex, { display }).querySelector("svg");
    const mistake = drawn.querySelector("[data-mjx-error]")?.getAttribute("data-mjx-error");
    if (mistake) return holder.append(element("span", { className: "live-mistake" }, ` (${mistake})`));
    drawn.removeAttribute("aria-hidden");
    drawn.setAttribute("aria-label", tex);
    holder.replaceChildren(drawn);
  };
  typesetter().then(draw).catch(() => {}); // the formula then stays as it was typed
  return holder;
}

let loading;

// The page's own MathJax can make links and load extensions, so these formulas get another one.
function typesetter() {
  return (loading ??= (async () => {
    const frame = element("iframe", { className: "live-typesetter", tabIndex: -1, "aria-hidden": "true" });
    await new Promise((onload) => document.body.append(Object.assign(frame, { onload, srcdoc: "" })));
    const inside = frame.contentWindow;
    // MathJax merges only the plain objects of its own window.
    inside.MathJax = inside.JSON.parse(JSON.stringify({
      tex: { packages: { "[-]": ["html", "require", "autoload", "action", "noundefined", "noerrors", "bbox", "unicode"] } },
      svg: { fontCache: "none" },
      options: { enableMenu: false },
      startup: { typeset: false },
    }));
    await loadScript(new URL("_static/mathjax/tex-svg-full.js", SITE), frame.contentDocument);
    await inside.MathJax.startup.promise;
    return inside.MathJax;
  })());
}
