// Typesets the formulas in an element that a script has made, also on a page without MathJax.

(() => {
  const src = new URL("mathjax/tex-chtml.js", document.currentScript.src);
  let loading;

  function load() {
    window.MathJax = { startup: { typeset: false } };
    return new Promise((onload, onerror) => {
      document.head.append(
        Object.assign(document.createElement("script"), { src, onload, onerror }),
      );
    });
  }

  window.typesetFormulas = async (element) => {
    if (!element.querySelector(".math")) return;
    try {
      if (!window.MathJax?.version) loading ??= load();
      await loading;
      await MathJax.startup.promise;
      await MathJax.typesetPromise([element]);
    } catch {
      loading = undefined; // they stay as they were typed, until the next try
    }
  };
})();
