"""A page of cells, open in a browser with its formulas typeset."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nbformat import NotebookNode
from playwright.sync_api import Page

from book.tools.rendering import assets, browser, render


@contextmanager
def typeset_page(title: str, cells: list[NotebookNode]) -> Iterator[Page]:
    with browser.open_browser() as chromium, tempfile.TemporaryDirectory() as scratch:
        assets.copy_maths(Path(scratch))
        source = Path(scratch, "page.html")
        html = render.template(assets.TEMPLATES / "page.html", title=title, cells=cells, assets=".")
        source.write_text(html, encoding="utf-8")
        page = chromium.new_page()
        page.goto(source.as_uri(), timeout=120_000)
        page.evaluate("() => MathJax.startup.promise.then(() => null)")
        yield page
