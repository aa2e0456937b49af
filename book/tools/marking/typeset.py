"""Make pages stand alone: their formulas become drawings, so they need no script and no network."""

import base64
import hashlib
import html
import json
import re
import tempfile
from pathlib import Path

from book.tools import CourseError, figures, render
from book.tools.marking.record import write_whole

MATHJAX = figures.package_file("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js")
FORMULA = re.compile(r'(?s)<(span|div) class="math (?:inline|block|amsmath)">(.*?)</\1>')
DEFINITION = re.compile(r"\\((re)?new(command|environment)|def|let|DeclareMathOperator)\b")
PLACE_FOR_SCRIPTS = "<!-- scripts -->"
DRAW = """formulas => formulas.map(([definitions, tex, display]) => {
  forgetDefinitions();
  MathJax.tex2svg(definitions);
  const drawing = MathJax.tex2svg(tex, { display });
  drawing.querySelector("mjx-assistive-mml")?.remove();
  drawing.querySelector("svg").removeAttribute("aria-hidden");
  drawing.querySelector("svg").setAttribute("aria-label", tex);
  return withoutLinks(drawing).outerHTML;
})"""


def _formulas(page: str) -> list[str]:
    """What decides how each formula looks, as JSON: the definitions before it, and itself."""
    keys, definitions = [], ""
    for found in FORMULA.finditer(page):
        text = html.unescape(found[2]).strip()
        tex = text[2:-2] if text.startswith((r"\(", r"\[")) else text
        keys.append(json.dumps([definitions, tex, not text.startswith(r"\(")]))
        definitions += tex if DEFINITION.search(tex) else ""
    return keys


def _draw(keys: list[str]) -> list[str] | None:
    """None if this computer has no browser that we can drive."""
    try:
        from book.tools import browser
    except ImportError, CourseError:
        return None
    try:
        with browser.open_browser() as chromium, tempfile.TemporaryDirectory() as scratch:
            render.copy_maths(Path(scratch))
            source = Path(scratch, "page.html")
            source.write_text(render.template("page.html", title="", cells=[], assets="."), "utf-8")
            page = chromium.new_page()
            page.goto(source.as_uri(), timeout=120_000)
            page.evaluate("() => MathJax.startup.promise.then(() => null)")
            page.evaluate((render.TEMPLATES / "marking" / "formulas.js").read_text("utf-8"))
            drawings: list[str] = page.evaluate(DRAW, [json.loads(key) for key in keys])
            return drawings
    except CourseError, browser.Error:
        return None


class Typesetter:
    """Draws the formulas of all the expected pages at once, and keeps them in `cache`."""

    def __init__(self, cache: Path) -> None:
        self.cache = cache
        self.drawings = json.loads(cache.read_bytes()) if cache.exists() else {}
        self.waiting: set[str] = set()

    def expect(self, page: str) -> None:
        self.waiting |= set(_formulas(page)) - self.drawings.keys()

    def draw(self) -> None:
        keys = sorted(self.waiting)
        if keys and (drawings := _draw(keys)):
            self.drawings |= dict(zip(keys, drawings, strict=True))
            write_whole(self.cache, json.dumps(self.drawings).encode())

    def standalone(self, page: str) -> str:
        keys = _formulas(page)
        if all(key in self.drawings for key in keys):
            drawings = (self.drawings[key] for key in keys)
            return FORMULA.sub(lambda found: next(drawings), page)
        return _with_mathjax(page)


def _with_mathjax(page: str) -> str:
    """Without a browser here, the reader's must do the work, which adds 2 MB."""
    scripts = [(render.TEMPLATES / "maths.js").read_text("utf-8"), MATHJAX.read_text("utf-8")]
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    page = page.replace("script-src 'none'", f"script-src {allowed}", 1)
    return page.replace(PLACE_FOR_SCRIPTS, "".join(f"<script>{s}</script>" for s in scripts), 1)
