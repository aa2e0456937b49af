// <kf-scene> holds a description as JSON and a still picture, and becomes the figure itself.

// A notebook's outputs each bring a copy of this script, and all share the one element.
globalThis.kfScenes ??= {};

export const calm = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

export function add(parent, tag, className = "", text = "") {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(made);
}

export function addButton(parent, text, onclick) {
  return Object.assign(add(parent, "button", "", text), { type: "button", onclick });
}

function mount(scene) {
  const text = scene.querySelector("script")?.textContent;
  const description = text && JSON.parse(text);
  const build = globalThis.kfScenes[description?.kind];
  if (!build || scene.classList.contains("drawn")) return;
  scene.classList.add("drawn", "mathjax_ignore");
  scene.dataset.kind = description.kind;
  const body = add(scene, "div", "kf-body");
  body.dataset.lmSuppressShortcuts = "true"; // or JupyterLab would take the arrow keys
  build(body, description, scene);
}

export function defineScene(kind, build) {
  globalThis.kfScenes[kind] = build;
  if (!customElements.get("kf-scene")) {
    class Scene extends HTMLElement {
      connectedCallback() {
        mount(this);
      }
    }
    customElements.define("kf-scene", Scene);
  }
  for (const scene of document.querySelectorAll("kf-scene")) mount(scene);
}

export function insertScene(holder, text) {
  const scene = document.createElement("kf-scene");
  Object.assign(add(scene, "script"), { type: "application/json", textContent: text });
  holder.append(scene);
}

export function addStyle(css) {
  const style = document.getElementById("kf-style") ?? add(document.head, "style");
  Object.assign(style, { id: "kf-style", textContent: css });
}
