"""Make pages stand alone: their formulas become drawings, so they need no script and no network."""

import base64
import hashlib
import html
import json
import re
from pathlib import Path

from book.tools import CourseError
from book.tools.content.files import write_whole
from book.tools.marking import TEMPLATES
from book.tools.rendering import assets

FORMULA = re.compile(r'(?s)<(span|div) class="math (?:inline|block)">(.*?)</\1>')
DEFINITION = re.compile(r"\\((re)?new(command|environment)|def|let|DeclareMathOperator)\b")
PLACE_FOR_SCRIPTS = "<!-- scripts -->"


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
        from book.tools.rendering import browser, typesetting
    except ImportError:
        return None
    try:
        with typesetting.typeset_page("", []) as page:
            for script in ("formulas.js", "draw.js"):
                page.add_script_tag(url=(TEMPLATES / script).as_uri())
            formulas = [json.loads(key) for key in keys]
            drawings: list[str] = page.evaluate("all => all.map(drawFormula)", formulas)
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
    scripts = [script.read_text("utf-8") for script in assets.MATHS]
    digests = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    page = page.replace("script-src 'none'", f"script-src {allowed}", 1)
    return page.replace(PLACE_FOR_SCRIPTS, "".join(f"<script>{s}</script>" for s in scripts), 1)
