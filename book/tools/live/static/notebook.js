// From the page's cells to a notebook file, and back.

import { element, newId } from "./dom.js";
import { isSimilar, linesAdded, pair } from "./matching.js";

const MAX_MB = 50;
const ANSWERS = ["task", "open", "written"];
const KEPT = "Kept from an earlier version of this page";

export class FileError extends Error {}

export async function download(page, members, name = page.file) {
  const notebook = structuredClone(page.notebook);
  if (members) notebook.metadata.kfutils.members = members;
  const fill = async (cell, record, live) => {
    if (record && (record.source.trim() || cell.cell_type === "code")) cell.source = record.source;
    const attachments = await page.store.getAttachments(record?.attachments);
    if (cell.cell_type === "code") {
      Object.assign(cell, { execution_count: null, outputs: live.isOutdated ? [] : live.outputs.items });
    } else if (Object.keys(attachments).length) cell.attachments = attachments;
    return cell;
  };
  const cells = [];
  for (const cell of notebook.cells) {
    const live = page.cells.find(({ id }) => id === cell.id);
    cells.push(live ? await fill(cell, live.record, live) : cell);
    for (const own of page.cells.filter((each) => each.own && each.record.after === cell.id)) {
      cells.push(await fill({ id: own.id, cell_type: own.type, metadata: {}, source: "" }, own.record, own));
    }
  }
  // Raw cells, which nothing runs.
  for (const { type, title, ...record } of page.kept.values()) {
    const metadata = { kfutils: { kept: { type, title } } };
    if (!record.replaced) cells.push(await fill({ id: `kept-${newId()}`, cell_type: "raw", metadata, source: "" }, record));
  }
  const file = new Blob([JSON.stringify({ ...notebook, cells }, null, 1), "\n"], { type: "application/x-ipynb+json" });
  const link = element("a", { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  if (file.size > MAX_MB * 1e6) throw new FileError(`The file is larger than the ${MAX_MB} MB that can be marked. Use smaller photos.`);
}

async function parse(file) {
  if (file.size > MAX_MB * 1e6) throw new FileError(`${file.name} is larger than the limit of ${MAX_MB} MB.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8"; // Windows' editors
  try {
    const notebook = JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(bytes));
    const cells = notebook.cells.map(({ id, cell_type: type, source, metadata, attachments }) => {
      if (!["code", "markdown", "raw"].includes(type) || ![source].flat().every((line) => typeof line === "string")) throw Error();
      source = [source].flat().join("").replace(/\r\n?/g, "\n");
      return { id: metadata?.nbgrader?.grade_id ?? id ?? metadata?.id, type, source, attachments: attachments ?? {}, kept: metadata?.kfutils?.kept };
    });
    return { cells, stamp: notebook.metadata?.kfutils };
  } catch {
    throw new FileError(`${file.name} is not a readable notebook (.ipynb).`);
  }
}

function checkItBelongs({ cells, stamp }, pairs, page, name) {
  const ours = page.notebook.metadata.kfutils;
  const checked = cells.map(({ source }) => /\bcheck\(\s*["'](\d+)\./.exec(source)?.[1]).find(Boolean);
  const sheet = Number(stamp?.sheet ?? checked) || undefined;
  if (page.isSheet && stamp?.format > ours.format) throw new FileError(`${name} comes from a newer release of the course.`);
  if (sheet && sheet !== ours?.sheet) throw new FileError(`${name} is sheet ${sheet}. Open it on that sheet's page.`);
  if (!sheet && pairs.size < page.notebook.cells.length / 4) throw new FileError(`${name} does not seem to be this page's notebook.`);
}

// Other editors drop ids and metadata, and the file may be from an earlier release.
function pairCells(cells, page) {
  const book = page.notebook.cells.map(({ id, cell_type: type, source }) => {
    return { id, type, source, live: page.cells.find((cell) => cell.id === id) };
  });
  const isAnswer = (ours) => ANSWERS.includes(ours.live?.kind);
  const signature = (source) => /^def \w+\(/m.exec(source)?.[0];
  const firstLine = (source) => source.trim().split("\n")[0];
  const rules = [
    (theirs, ours) => theirs.id === ours.id && (ours.live?.kind || ours.id === "install" || isSimilar(theirs.source, ours.source)),
    (theirs, ours) => !isAnswer(ours) && theirs.source.trim() === ours.source.trim(),
    (theirs, ours) => ours.live?.kind === "task" && signature(ours.source) && theirs.source.includes(signature(ours.source)),
    (theirs, ours) => !isAnswer(ours) && isSimilar(theirs.source, ours.source),
    (theirs, ours) => ours.type === "markdown" && /^#/.test(ours.source) && firstLine(theirs.source) === firstLine(ours.source),
  ];
  const candidates = cells.filter((cell) => !cell.kept);
  const pairs = pair(candidates, book, rules.map((rule) => (theirs, ours) => theirs.type === ours.type && rule(theirs, ours)));
  // An answer that is still missing is the cell that stands in its place.
  const paired = new Set(pairs.values());
  for (const [index, ours] of book.entries()) {
    if (pairs.has(ours) || !isAnswer(ours) || !pairs.has(book[index - 1])) continue;
    const next = candidates[candidates.indexOf(pairs.get(book[index - 1])) + 1];
    if (next?.type === ours.type && !paired.has(next)) paired.add(pairs.set(ours, next).get(ours));
  }
  return pairs;
}

// The records that would make the page show this file, with their photos still in them.
export async function recordsOf(file, page) {
  const notebook = await parse(file);
  const pairs = pairCells(notebook.cells, page);
  checkItBelongs(notebook, pairs, page, file.name);
  const partners = new Map([...pairs].map(([ours, theirs]) => [theirs, ours]));
  const records = [];
  const [added, equation] = page.added.map((pattern) => new RegExp(pattern, "g"));
  let after = page.notebook.cells[0].id;
  for (const [order, theirs] of notebook.cells.entries()) {
    const { type, attachments, kept } = theirs;
    const ours = partners.get(theirs);
    // A handout's version and its printed equations are the book's, whichever version it is.
    const source = kept || ours?.live ? theirs.source : theirs.source.replace(added, (_, appendix = "") => appendix.replace(equation, ""));
    const hasPhotos = Object.keys(attachments).length > 0;
    after = ours?.id ?? after;
    if (!hasPhotos && page.earlier.includes(source)) continue;
    if (kept) {
      records.push({ type: String(kept.type), source, attachments, title: String(kept.title ?? KEPT) });
    } else if (ours?.live && !ours.live.readOnly) {
      const { id, title, original } = ours.live;
      if (source !== ours.source || hasPhotos) records.push({ type, source, attachments, title, cell: id, original });
    } else if (hasPhotos || linesAdded(source, order ? (ours?.source ?? "") : [ours?.source, ...page.earlier].join("\n")).some((line) => !isAboutInstalling(line, order))) {
      if (theirs.id !== "install") records.push({ type, source, attachments, title: "A cell of your own", after, order });
    }
  }
  return records;
}

// Under its title, a copy says how to install kfutils, in words that depend on where it came from.
const isAboutInstalling = (line, order) => order === 0 && /^\*This notebook needs/.test(line);
