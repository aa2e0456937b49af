"""The decks as PDFs, and the link to them."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from book.tools import ROOT, CourseError
from book.tools.content import notebooks, read_course
from book.tools.rendering import browser
from book.tools.site import pdf, slide_pdfs
from book.tools.slides.deck import slides_of, write_decks
from tests.the_course import CHAPTERS, COURSE

CHAPTER = CHAPTERS[0]


@pytest.mark.slow
def test_a_deck_gets_a_page_a_slide_and_is_linked_while_it_is_current(tmp_path, needs, monkeypatch):
    needs(browser.find_browser() and shutil.which("pdftotext"), "A browser or poppler is missing.")
    monkeypatch.setattr(pdf, "missing_programs", lambda: ["xelatex"])
    root = tmp_path / "my course #1"
    (root / "notebooks").mkdir(parents=True)
    shutil.copy(CHAPTER, root / "notebooks")
    shutil.copytree(ROOT / "book/questions", root / "book/questions")
    (root / "_config.yml").write_text("title: Course")
    site = root / "_build" / "html"
    (deck,) = write_decks(read_course(root), site / "slides")
    page, link = site / "notebooks" / deck.name, slide_pdfs.print_view(deck.stem)
    page.parent.mkdir()
    page.write_text(link)

    folder = pdf.slides(root)
    printed = (page.parent / page.read_text()).resolve()
    pages = subprocess.check_output(["pdftotext", printed, "-"], encoding="utf-8").split("\f")[:-1]
    assert len(pages) == len(
        slides_of(notebooks.read(CHAPTER), "", {}, COURSE.chapter(1).questions)
    )
    question, answer = (text for text in pages if "Can a measurement do harm?" in text)
    assert "Answer" in answer and "Answer" not in question
    assert "Kalman gain" in next(text for text in pages if "ratio of variances" in text)
    assert not any("\\" in text or "Collect guesses" in text for text in pages)

    page.write_text(link)
    write_decks(replace(read_course(root), title="Another title"), site / "slides")
    slide_pdfs.add_to_site(read_course(root), folder, site)
    assert page.read_text() == link


def test_the_site_would_recognise_its_own_decks(built, tmp_path):
    deck = write_decks(COURSE, tmp_path)[0]
    assert deck.read_bytes() == (built / "slides" / deck.name).read_bytes()
    assert slide_pdfs.print_view(deck.stem) in (built / "notebooks" / deck.name).read_text("utf-8")


def test_without_a_browser_the_book_is_still_made(monkeypatch, capsys):
    monkeypatch.setenv("COURSE_BROWSER", "no-such-browser")
    monkeypatch.setattr(pdf, "pdf", lambda: print("the book"))
    pdf.print_all()
    assert "left out" in (said := capsys.readouterr().out) and "the book" in said
    with pytest.raises(CourseError, match="No Chromium"):
        pdf.print_all("slides")
