// The editor and the Markdown parser are half a megabyte, so they come only when they are needed.

import { loadScript } from "./dom.js";

const loading = new Map();

// Says whether the script is there. One that could not be had is asked for again next time.
function load(name) {
  if (!loading.has(name)) {
    const fail = () => !loading.delete(name);
    loading.set(
      name,
      loadScript(new URL(name, import.meta.url)).then(() => true, fail),
    );
  }
  return loading.get(name);
}

export async function loadEditor() {
  const parts = ["python.js", "matchbrackets.js", "comment.js"];
  return (await load("codemirror.js")) && (await Promise.all(parts.map(load))).every(Boolean);
}

export const loadParser = () => load("marked.js");

// Calls `action` whenever the element comes near the screen, or is unfolded there.
export function whenNear(element, action) {
  const look = (entries) => entries.at(-1).isIntersecting && action();
  new IntersectionObserver(look, { rootMargin: "300px 0px" }).observe(element);
}
