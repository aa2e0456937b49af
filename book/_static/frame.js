// Menus close once they have done their job.

function closeWhenDone(menu) {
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

document.querySelectorAll(".companions .more").forEach(closeWhenDone);
