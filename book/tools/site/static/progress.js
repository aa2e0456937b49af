// Which questions the reader has answered rightly. It stays in this browser.
//
// Format 1: the localStorage key "kfutils-questions:1:SITE:CHAPTER:QUESTION" holds "right". SITE is
// the path of the book's top folder, and CHAPTER the page's name, such as 01_first_filter.

import { QUESTIONS } from "./contents.js";

const SITE = new URL("../../", import.meta.url).pathname;
const keyOf = (chapter, name) => `kfutils-questions:1:${SITE}:${chapter}:${name}`;
const unstored = new Set(); // for a browser that refuses to store

export const chapterAt = (path) =>
  decodeURIComponent(path.split("/").at(-1)).replace(/\.html$/, "");

export function isSolved(chapter, name) {
  const key = keyOf(chapter, name);
  try {
    return unstored.has(key) || localStorage.getItem(key) === "right";
  } catch {
    return false;
  }
}

export function setSolved(chapter, name, solved) {
  const key = keyOf(chapter, name);
  unstored.delete(key);
  try {
    if (solved) localStorage.setItem(key, "right");
    else localStorage.removeItem(key);
  } catch {
    if (solved) unstored.add(key);
  }
  dispatchEvent(new Event("question-progress"));
}

export function onProgress(show) {
  for (const event of ["question-progress", "storage", "pageshow"]) addEventListener(event, show);
  show();
}

export function scoreOf(chapter) {
  const names = QUESTIONS[chapter] ?? [];
  return [names.filter((name) => isSolved(chapter, name)).length, names.length];
}

// Beside each chapter in the book's contents, and beside Check yourself in the page's.
export function showInContents() {
  const links = '.bd-docs-nav a, .bd-toc-nav a[href="#check-yourself"], .chapters td a';
  for (const link of document.querySelectorAll(links)) {
    const [solved, all] = scoreOf(chapterAt(link.pathname));
    link.querySelector(".question-score")?.remove();
    if (!solved) continue;
    const score = Object.assign(document.createElement("span"), { className: "question-score" });
    score.textContent = `${solved === all ? "✓ " : ""}${solved}/${all}`;
    score.title = `${solved} of ${all} questions answered rightly`;
    link.append(score);
  }
}
