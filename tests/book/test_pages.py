"""The site, as a reader's browser shows it."""

from urllib.parse import unquote, urlparse

import pytest
from bs4 import BeautifulSoup

from book.tools import ROOT
from book.tools.content import figures
from tests.book.looking import (
    BROKEN_IMAGES,
    SHOW_ANSWERS_AND_LINES,
    TOO_WIDE,
    UNRENDERED,
    assert_figures_respond,
    shown_outputs,
    wait_until_drawn,
)
from tests.the_course import BACKGROUND, CHAPTERS, SHEETS, sampled

SOURCES = [*sorted((ROOT / "book").glob("*.md")), *CHAPTERS, *SHEETS, *BACKGROUND]
PAGES = [path.relative_to(ROOT).with_suffix(".html").as_posix() for path in SOURCES]
OPEN_FOLDS = """document.querySelectorAll(".toggle-hidden")
    .forEach(fold => fold.classList.remove("toggle-hidden"))"""
FOUR_FRAMES = "async () => { for (const _ of Array(4)) await new Promise(requestAnimationFrame) }"
FIRST = "notebooks/01_first_filter.html"


@pytest.mark.parametrize("path", sampled(SOURCES, "01", "05", "sheet01", "welcome", "equation"))
def test_a_page_is_whole(path, page, address):
    page.goto(address + path.relative_to(ROOT).with_suffix(".html").as_posix())
    page.evaluate(SHOW_ANSWERS_AND_LINES)
    wait_until_drawn(page)
    article = page.locator("article.bd-article")
    assert article.evaluate(UNRENDERED) == []
    assert article.evaluate(BROKEN_IMAGES) == []
    assert_figures_respond(article)
    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375", timeout=10_000)
    page.evaluate(OPEN_FOLDS)
    page.evaluate(FOUR_FRAMES)
    assert [each for each in article.evaluate(TOO_WIDE) if not each["says"]] == []


def test_what_is_too_wide_for_a_phone_says_so_and_scrolls_to_its_end(page, address):
    page.set_viewport_size({"width": 220, "height": 700})
    page.goto(address + FIRST)
    page.evaluate(SHOW_ANSWERS_AND_LINES)
    wait_until_drawn(page)
    article = page.locator("article.bd-article")
    for kind in (
        "div.math mjx-container",
        "span.math mjx-container",
        ".pst-scrollable-table-container",
    ):
        box = article.locator(f"{kind}.cut-off").first.element_handle()
        box.evaluate("box => box.scrollLeft = box.scrollWidth")
        page.wait_for_function("box => !box.matches('.cut-off')", arg=box)
    assert [each for each in article.evaluate(TOO_WIDE) if not each["says"]] == []
    page.add_style_tag(content=".scroll-hint { display: none }")
    assert {each["says"] for each in article.evaluate(TOO_WIDE)} == {False}


def test_no_code_or_warning_is_cut_off_on_a_laptop(page, address):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(address + "notebooks/05_tracking_3d.html")
    blocks = page.locator(".cell .highlight pre:visible")
    cut_off = "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).length"
    assert blocks.evaluate_all(cut_off) == 0
    page.add_style_tag(content="pre { white-space: pre !important }")
    assert blocks.evaluate_all(cut_off) > 0


def test_a_reference_leads_to_its_numbered_equation(page, address):
    page.goto(address + FIRST)
    page.get_by_role("link", name="(1.8)").first.click()
    assert page.locator("div.math:target .eqno").inner_text() == "(1.8)"


def test_readers_never_meet_the_text_of_the_slides(built):
    words = "Collect guesses"
    assert words in (built / "slides/01_first_filter.html").read_text("utf-8")
    for name in (FIRST, "_sources/notebooks/01_first_filter.ipynb"):
        assert words not in (built / name).read_text("utf-8")


def test_no_link_is_broken(built):
    files = [file for file in built.rglob("*.html") if "_static" not in file.parts]
    soups = {file: BeautifulSoup(file.read_text("utf-8"), "html.parser") for file in files}
    ids = {file: {"", *(tag["id"] for tag in soup.select("[id]"))} for file, soup in soups.items()}
    links = {(file, tag["href"]) for file, soup in soups.items() for tag in soup.select("a[href]")}
    assert len(links) > 10 * len(PAGES)
    for file, link in links:
        if not urlparse(link).scheme:
            path, anchor = urlparse(link).path, urlparse(link).fragment
            target = (file.parent / unquote(path)).resolve() if path else file
            assert target.is_file() and anchor in ids.get(target, [""]), f"{file.name}: {link}"


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_a_moving_figure_and_links_to_its_deck_and_sheet(chapter, built):
    html = (built / "notebooks" / f"{chapter.stem}.html").read_text("utf-8")
    assert 'class="interactive"' in html or "<kf-scene>" in html
    assert f"slides/{chapter.stem}.html" in html
    assert f"exercises/sheet{chapter.stem[:2]}.html" in html


@pytest.mark.parametrize("path", [*CHAPTERS, *SHEETS], ids=lambda path: path.stem)
def test_no_figure_is_lost(path, built):
    outputs = shown_outputs(path)
    html = (built / path.relative_to(ROOT)).with_suffix(".html").read_text("utf-8")
    assert html.count("<figcaption>") == sum(bool(figures.alt_text(each)) for each in outputs)


def test_dark_mode_darkens_the_figures(page, address):
    page.emulate_media(color_scheme="dark")
    page.goto(address + FIRST)
    picture = page.locator("figure img:visible").first
    assert "invert" in picture.evaluate("image => getComputedStyle(image).filter")
