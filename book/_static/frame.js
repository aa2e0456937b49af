// Menus and drawers close once they have done their job.

for (const menu of document.querySelectorAll(".companions .more")) {
  const close = () => {
    if (menu.contains(document.activeElement)) menu.querySelector("summary").focus();
    menu.open = false;
  };
  const closeIfOutside = ({ target }) => {
    if (!menu.contains(target)) menu.open = false;
  };
  menu.addEventListener("click", ({ target }) => target.closest("a, button") && close());
  document.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  document.addEventListener("pointerdown", closeIfOutside);
  document.addEventListener("focusin", closeIfOutside);
}

for (const drawer of document.querySelectorAll("dialog[id$='-sidebar-modal']")) {
  drawer.addEventListener("click", ({ target }) => target.closest("a[href]") && drawer.close());
}
