// The controls that close a question: about a hand-in, a person, or an earlier mark.
// They use the functions of desk.js.

on(".close, .reopen", "click", (button) => {
  const { doubt } = button.dataset;
  thenReload(save(doubt, { doubt, on: button.matches(".close") }));
});

on(".aside", "change", ({ dataset: { work }, checked }) =>
  thenReload(save(`${work} aside`, { work, part: "set aside", on: checked })),
);

on(".chooser button", "click", ({ parentElement: chooser }) => {
  const { person, seen } = chooser.dataset;
  const list = chooser.querySelector("select");
  if (list.value === "?") return list.focus();
  thenReload(save(person, { person, seen, work: list.value === "undo" ? null : list.value }));
});

on(".keep", "click", async (button) => {
  const mark = marks.find(({ element }) => element.contains(button));
  mark.points.value = button.dataset.points;
  mark.comment.value = button.dataset.comment;
  mark.points.focus();
  const isSaved = await changed(mark);
  if (document.querySelector("#doubts"))
    thenReload(isSaved && !mark.element.querySelector(".fault").textContent);
  else offerComments();
});
