// Settings for MathJax. Formulas may be a student's, so they cannot make links or load anything.
window.MathJax = {
  tex: { packages: { "[-]": ["html", "require", "autoload", "action", "noundefined"] } },
  svg: { fontCache: "none" }, // the speaker view and PDFs copy formulas one by one
  options: { enableMenu: false },
};
