// Formulas of many students share one MathJax, and none may affect another's.

window.forgetDefinitions = () => {
  const { handlers } = MathJax.startup.input[0].parseOptions;
  for (const table of ["new-Command", "new-Environment", "new-Delimiter"]) {
    handlers.retrieve(table).map.clear();
  }
  MathJax.texReset();
};

window.withoutLinks = (element) => {
  for (const link of element.querySelectorAll("svg a")) link.replaceWith(...link.childNodes);
  return element;
};
