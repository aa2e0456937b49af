"""The glossary leads to the passages that explain its terms, and the pages show their meanings."""

import re

import pytest
from bs4 import BeautifulSoup
from docutils import nodes
from docutils.core import publish_doctree
from myst_parser.parsers.docutils_ import Parser
from playwright.sync_api import expect

from book.tools import ROOT, CourseError
from book.tools.content import markup, notebooks
from book.tools.content.glossary import read_glossary
from book.tools.site import terms

ENTRIES = read_glossary(ROOT)
SMALL = """---
one_meaning: [Innovation]
---
```{glossary}
Gate
  A test of $y$.
  ([One](../one.ipynb), [Two](../two.ipynb "refuses"))

Innovation
  The news.
  ([One](../one.ipynb))

Steady state
  Where it settles.
  ([Two](../two.ipynb))

State
  What we estimate.
  ([Two](../two.ipynb))

Transition matrix (TM)
  It moves the state.
  ([Two](../two.ipynb))
```
"""


def tree_of(text):
    settings = {
        "myst_enable_extensions": ["dollarmath"],
        "report_level": 5,
        "doctitle_xform": False,
    }
    return publish_doctree(text, parser=Parser(), settings_overrides=settings)


@pytest.fixture
def small(tmp_path):
    (tmp_path / "book").mkdir()
    (tmp_path / "book/glossary.md").write_text(SMALL)
    return read_glossary(tmp_path)


@pytest.mark.parametrize("name", sorted({link.page for each in ENTRIES for link in each.links}))
def test_every_link_finds_its_place(name):
    cells = notebooks.read(ROOT / f"{name}.ipynb").cells
    text = "\n\n".join(markup.without_slides(c.source) for c in cells if c.cell_type == "markdown")
    lost = [
        entry.term for entry, at in terms.places(tree_of(text), name, ENTRIES).items() if not at
    ]
    assert not lost, f"Make these bold in {name}, or see the top of book/glossary.md: {lost}"


def test_a_place_is_where_a_term_is_introduced_and_not_where_it_is_mentioned(small):
    text = (
        "# State\n\nA state, a gate.\n\nIt *refuses*.\n\n**Steady state.** **Transition matrices**"
    )
    found = {
        e.term: at and at.astext() for e, at in terms.places(tree_of(text), "two", small).items()
    }
    assert found == {
        "Gate": "refuses",
        "Steady state": "Steady state.",
        "State": None,
        "Transition matrix (TM)": "Transition matrices",
    }


def test_a_boxs_title_is_a_place_both_as_written_and_as_built(small):
    written = "# Title\n\n> **What a TM does.** It moves."
    for text in (written, markup.to_myst(written)):
        assert terms.places(tree_of(text), "two", small)[small[-1]]


def test_a_term_is_marked_where_it_is_bold_or_first_used_and_has_one_meaning(small):
    tree = tree_of(
        "# A steady state\n\n`TM`, $TM$, [TM](https://example.org), tm, TM-KF, a gate, "
        "an innovation.\n\nThe **gate**, the **innovation**, an innovation, a **state**."
        "\n\n## Later\n\n"
        "A gate, two TMs, a TM, a steady-state gain, innovations.\n\nMore innovations, innovations."
    )
    explained = terms.places(tree, "one", small)
    terms.mark(tree, small, explained, lambda entry: nodes.inline(term=entry.term))
    marks = [(e.astext(), e["term"]) for e in tree.findall(nodes.inline) if "term" in e]
    assert marks == [
        ("gate", "Gate"),
        ("innovation", "Innovation"),
        ("TMs", "Transition matrix (TM)"),
        ("steady-state", "Steady state"),
        ("innovations", "Innovation"),
    ]
    assert "a steady-state gain, innovations.\n\nMore innovations, innovations." in tree.astext()


def test_a_misspelt_word_of_one_meaning_is_named(tmp_path, small):
    (tmp_path / "book/glossary.md").write_text(SMALL.replace("[Innovation]", "[Inovation]"))
    with pytest.raises(CourseError, match="Inovation"):
        read_glossary(tmp_path)


def test_no_link_of_the_built_glossary_leads_to_the_top_of_a_page(built):
    soup = BeautifulSoup((built / "book/glossary.html").read_text("utf-8"), "html.parser")
    links = [tag["href"] for tag in soup.select("dl.glossary a[href*='notebooks/']")]
    assert len(links) > 200 and [link for link in links if not re.search("#.", link)] == []


def test_an_entry_leads_to_its_term_which_shows_its_meaning(page, address):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(address + "book/glossary.html")
    page.locator("#term-Process-noise + dd a").first.click()
    term, card = page.locator("strong:target a.term"), page.get_by_role("tooltip")
    expect(term).to_be_in_viewport(timeout=30_000)
    page.wait_for_load_state()
    for act in (term.hover, term.click, lambda: (term.blur(), term.focus())):
        act()
        card.locator("mjx-container").first.wait_for()
        expect(card).to_contain_text("cannot predict")
        expect(card).to_be_in_viewport(ratio=1)
        page.keyboard.press("Escape")
        expect(card).to_be_hidden()
    term.click()
    card.get_by_role("link", name="Glossary").click()
    expect(page.locator("dt:target")).to_contain_text("Process noise", timeout=30_000)
