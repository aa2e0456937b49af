"""Each deck as a PDF, a page for each slide. This needs a browser, and no TeX.

A chapter links to its deck's print view. Where the PDF of that very deck exists, the site gets
the file and links to it instead.
"""

import hashlib
import shutil
import tempfile
from pathlib import Path

from book.tools.content import Course
from book.tools.slides.deck import write_decks
lazy from book.tools.rendering.browser import open_browser  # a build must not need Playwright


def print_view(chapter: str) -> str:
    return f"../slides/{chapter}.html?print"


def _fingerprint(deck: Path) -> str:
    return hashlib.sha256(
        deck.read_bytes() + (deck.parent / "assets/deck.css").read_bytes()
    ).hexdigest()


def write(course: Course, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as draft, open_browser() as browser:
        decks = write_decks(course, Path(draft))
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        page = browser.new_page()
        for deck in decks:
            page.goto(f"{deck.as_uri()}?print", timeout=300_000)
            page.evaluate("deckReady")
            page.pdf(path=folder / f"{deck.stem}.pdf", prefer_css_page_size=True)
            (folder / f"{deck.stem}.sha256").write_text(_fingerprint(deck))


def add_to_site(course: Course, folder: Path, site: Path) -> None:
    for chapter in course.chapters:
        deck, page = site / "slides" / f"{chapter.name}.html", site / f"{chapter.page}.html"
        printed_from = folder / f"{chapter.name}.sha256"
        if (
            page.exists()
            and printed_from.exists()
            and printed_from.read_text() == _fingerprint(deck)
        ):
            shutil.copy(folder / f"{deck.stem}.pdf", deck.parent)
            html = page.read_text("utf-8")
            page.write_text(
                html.replace(print_view(deck.stem), f"../slides/{deck.stem}.pdf"), "utf-8"
            )
