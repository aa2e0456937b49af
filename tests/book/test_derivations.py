"""One source for the page and the slides: a derivation in the text, and a question."""

import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from book.tools import CourseError
from book.tools.content import derivations, markup
from book.tools.content.question import Question, Variant
from book.tools.site.derivations import fold_from_slides, in_text
from book.tools.slides.deck import slides_of

OPEN = "<!-- derivation: sum -->\nAdd one:\n\n$$x = 1 + 1.$$\n\nCount:\n\n$$x = 2. \\tag{1.1}$$\n"
CLOSED = OPEN + "<!-- end -->\n"
SQUARE = Question(
    "square", "", lambda _: Variant("Square 3.", 9, "Three threes.", [(6, "Doubled.")])
)


def notebook(text):
    return v4.new_notebook(cells=[v4.new_markdown_cell("# Title"), v4.new_markdown_cell(text)])


def slides(text, commands):
    deck = slides_of(
        notebook(f"{text}\n<!-- slide: Idea\n{commands}\n-->"), "chapter", {}, [SQUARE]
    )
    return [BeautifulSoup("".join(each.body), "html.parser") for each in deck[1:]]


def test_a_slide_shows_the_texts_derivation():
    (slide,) = slides(CLOSED, "@derivation sum")
    assert [each.text for each in slide.select(".why")] == ["Add one", "Count"]
    assert slide.select_one(".fragment .number").text == "(1.1)"
    assert in_text(CLOSED).count("{container} step") == 2


def test_a_line_that_is_broken_for_a_phone_is_whole_on_a_slide():
    matrix = r"\begin{pmatrix} a & b \\ c = d \end{pmatrix}"
    broken = rf"\begin{{aligned}} &\sum_{{t=1}} {matrix} \\ &\quad = e = f \end{{aligned}}"
    assert derivations.on_one_line(broken) == rf"\sum_{{t=1}} {matrix} &= e = f"


def test_the_page_folds_a_slides_own_derivation_and_only_cites_its_numbers():
    chapter = notebook(
        "Prose.\n<!-- slide: Idea\n@derive\nx &= 2 \\tag{1.2} % count\n(1.1) % recall\n"
        "@notes\nSecret\n-->"
    )
    fold_from_slides(chapter, {"1.1": "y = 3."}.get)
    markup.remove_slides(chapter)
    text = chapter.cells[1].source
    assert "Line by line: Idea" in text and "Count. This is (1.2):" in text and "y = 3\n" in text
    assert "\\tag" not in text and "Secret" not in text


def test_a_vote_is_one_of_the_chapters_questions():
    asked, solved = slides("", "@vote square")
    assert {each.text for each in asked.select(".options li > span")} == {"9", "6"}
    assert not asked.select(".right") and solved.select_one(".right > span").text.startswith("9")


@pytest.mark.parametrize(
    ("text", "commands", "message"),
    [
        (OPEN, "@derivation sum", "not closed"),
        (CLOSED.replace("Count:", ""), "@derivation sum", "needs its reason"),
        (CLOSED, "@derivation product", 'has 0 derivations with the name "product"'),
        ("", "@vote cube", 'no question "cube". It has: square'),
        ("", "@vote square two", "takes a whole number"),
    ],
)
def test_a_slip_in_the_markup_is_named(text, commands, message):
    with pytest.raises(CourseError, match=message):
        slides(text, commands)
