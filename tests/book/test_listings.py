"""The page that shows the textbook code, and the ways to it."""

import inspect
import re

import pytest

from book.tools import ROOT
from book.tools.content import notebooks, references
from kfutils import textbook
from tests.book.looking import wait_until_drawn
from tests.the_course import CHAPTERS, COURSE

PAGE = (ROOT / "book/textbook.md").read_text("utf-8")


def test_the_page_shows_every_function_once():
    functions = inspect.getmembers(textbook, inspect.isfunction)
    own = [name for name, f in functions if f.__module__ == textbook.__name__ and name[0] != "_"]
    assert sorted(re.findall(r"\{textbook\} (\w+)", PAGE)) == own


def test_the_code_cites_only_equations_that_exist():
    cited = references.cited(inspect.getsource(textbook), is_code=True)
    assert "2.8" in cited and set(cited) <= set(COURSE.equations)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_links_to_its_function(path):
    text = "".join(cell.source for cell in notebooks.read(path).cells)
    linked = re.findall(r"\]\(\.\./book/textbook\.md#(\w+)\)", text)
    assert linked and all(f"\n## {name}\n" in PAGE for name in linked)


def test_a_reader_goes_from_a_chapter_to_the_code_and_back_to_an_equation(page, address):
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(address + "notebooks/02_deriving_the_filter.html")
    page.locator("article a[href$='textbook.html#update']").first.click()
    page.wait_for_url("**/textbook.html#update")
    wait_until_drawn(page)
    listing = page.locator("#update .listing").first
    maths, code = listing.locator(".cited"), listing.locator("pre")
    assert code.inner_text().strip() == inspect.getsource(textbook.update).strip()
    assert maths.locator("mjx-container").count() == 4
    assert maths.bounding_box()["x"] + maths.bounding_box()["width"] <= code.bounding_box()["x"]
    cut_off = "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).length"
    assert page.locator(".listing :is(pre, mjx-container)").evaluate_all(cut_off) == 0
    maths.get_by_role("link", name="(2.8)").click()
    assert page.locator("div.math:target .eqno").inner_text() == "(2.8)"
