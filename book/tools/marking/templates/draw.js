// A formula as a drawing that needs no script, for the feedback pages. Load formulas.js first.

window.drawFormula = ([definitions, tex, display]) => {
  forgetDefinitions();
  MathJax.tex2svg(definitions);
  const drawing = MathJax.tex2svg(tex, { display });
  drawing.querySelector("mjx-assistive-mml")?.remove();
  drawing.querySelector("svg").removeAttribute("aria-hidden");
  drawing.querySelector("svg").setAttribute("aria-label", tex);
  return withoutLinks(drawing).outerHTML;
};
