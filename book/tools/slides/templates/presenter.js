// A presenter's Page Down and Page Up turn the slide, also while a slider has the focus.

window.addEventListener(
  "keydown",
  ({ target, key }) => {
    if (target.matches("input[type=range]") && key.startsWith("Page")) target.blur();
  },
  { capture: true },
);
