"""What a lecturer writes in a notebook, and the slides that come of it."""

import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from book.tools import CourseError
from book.tools.sheets.standalone import standalone
from book.tools.slides.deck import slides_of
from tests.book import deck_standard
from tests.the_course import COURSE, by_name

TEXT = "Prose.\n\n$$\nx < y. \\tag{1.1}\n$$\n\n| Sensor | Error |\n|--|--|\n| radar | 2 |"
AS_SLIDE = {"slideshow": {"slide_type": "slide", "headline": "Idea", "labels": ["Order"]}}


def figure(caption):
    notes = {"image/png": {"alt": caption}, "kfutils": {"caption": caption}}
    output = v4.new_output("display_data", {"image/png": "AAAA"}, metadata=notes)
    return v4.new_code_cell("draw()", outputs=[output])


def chapter(text, **metadata):
    cells = [v4.new_markdown_cell("# Title"), v4.new_markdown_cell(text, metadata=metadata)]
    later = [figure("The first flight"), figure("The second flight")]
    return v4.new_notebook(cells=[*cells, *later])


def deck(commands):
    return slides_of(chapter(f"{TEXT}\n\n<!-- slide: Idea\n{commands}\n-->"), "chapter")


def body(slide):
    return BeautifulSoup("".join(slide.body), "html.parser")


def test_a_slide_shows_its_own_text_and_what_it_names():
    _, slide = deck(
        "Own words.\n@left\n@equation 1.1 Order\n@table RADAR\n@right\n@figure second  flight\n"
        "@takeaway Less\nis more.\n@notes\n- Say this.\n\n- And this."
    )
    left, right = body(slide).select(".column")
    assert r"\[x < y\](1.1)" in left.text and left.table and right.img["alt"] == "The second flight"
    assert body(slide).select_one(".takeaway").text.split() == ["Less", "is", "more."]
    assert "Own words" in body(slide).text and "Prose" not in "".join(slide.body + slide.notes)
    assert "And this" in "".join(slide.notes) and "And this" not in body(slide).text


def test_a_derivation_has_a_step_and_a_reason_for_each_line():
    matrix = r"\begin{pmatrix} 1 & 2 \end{pmatrix}"
    _, slide = deck(f"@derive\n{matrix} &= 5\\% % given\n(1.1) % so 95% of $x$\n\nAfterwards.")
    first, second = body(slide).select(".line")
    assert matrix in first.select_one(".lhs").text and r"5\%" in first.select_one(".rhs").text
    assert "fragment" not in first["class"] and "fragment" in second["class"]
    assert second.select_one(".why").text == r"so 95% of \(x\)" and "(1.1)" in second.text


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_slide_may_be_typed_loosely(ending):
    text = "<!--Slide:  Idea \n@derive\n\na &= b % why\n\n  @takeaway: Done. -->"
    _, slide = slides_of(chapter(text.replace("\n", ending)), "chapter")
    assert slide.headline == "Idea" and len(body(slide).select(".line, .takeaway")) == 2


VOTE = "@figure first\n@predict Which?\n\n@options\n- $x < 0$\n+ *Both*\n- -1"


def options(slide):
    return [" ".join(each.text.split()) for each in body(slide).select(".options li")]


@pytest.mark.parametrize("between", ["\n", "\n-->\n<!-- slide: Next\n@figure second\n"])
def test_an_answer_repeats_the_vote_and_marks_the_right_option(between):
    _, asking, answering = deck(f"{VOTE}{between}@answer So.")
    assert options(asking) == [r"A \(x < 0\)", "B Both", "C -1"]
    assert not body(asking).select(".right, .marked")
    assert options(answering) == [r"A \(x < 0\)", "B Both ✓", "C -1"]
    assert body(answering).select_one(".right em").text == "Both"
    assert "Which?" in body(answering).text and "So." in body(answering).text


def test_an_answered_vote_is_not_repeated_again():
    *_, last = deck(f"{VOTE}\n@answer So.\n-->\n<!-- slide: Next\n@answer More.")
    assert options(last) == []


def test_code_on_a_slide_may_have_a_decorator():
    assert "@cache" in body(deck("```python\n@cache\ndef f(): ...\n```")[1]).text


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("@figure flight", '"flight" is in 2 of'),
        ("@figure third flight", "is in 0 of"),
        ("@figure", "nothing after it"),
        ("@equation 1.2", r"number \(1.2\)"),
        ("@figur first", "@figur is not one of"),
        ("@right\nText", "needs one @left"),
        ("Text\n<!-- slide: Next\nText", "not closed"),
        ("A --> B\n@notes Say this.", "ends at its first"),
        ("@notes Only notes.", "is empty"),
        ("@predict Why?\n@options\n- a\n- b", "one right option.*has 0"),
        ("@predict Why?\n@options\n+ a\n+ b", "one right option.*has 2"),
        ("@predict Why?\n@options\n+ a", "needs 2 to"),
        ("@predict Why?\n@options\n+ a\n-1", '"-1" does not'),
        ("@predict Why?\n@options", "nothing after it"),
        ("Text\n@options\n+ a\n- b", "straight after a @predict"),
    ],
)
def test_a_mistake_is_named_with_its_slide(commands, message):
    with pytest.raises(CourseError, match=f'chapter.*"Idea".*{message}'):
        deck(commands)


@pytest.mark.parametrize("text", ["<!-- slide: Idea\nText", "<!-- slide Idea\nText\n-->"])
def test_a_comment_that_is_nearly_a_slide_is_refused(text):
    with pytest.raises(CourseError, match="must open with"):
        slides_of(chapter(text), "chapter")


def test_a_download_has_the_text_without_the_slides():
    notebook = chapter("Before.\n\n<!-- slide: A\nText\n-->\n\nAfter. <!-- mine -->")
    notebook.cells.insert(2, v4.new_markdown_cell("<!-- slide: B\nText\n-->"))
    texts = [c.source for c in standalone(notebook, deep=False).cells if c.cell_type == "markdown"]
    assert texts[-1] == "Before.\n\nAfter. <!-- mine -->"


def test_a_whole_cell_is_a_slide_whose_paragraphs_go_to_the_notes():
    _, slide = slides_of(chapter(TEXT, **AS_SLIDE), "chapter")
    assert "Prose" in "".join(slide.notes) and "Prose" not in body(slide).text
    assert body(slide).text.startswith(r"Order\[x < y.\](1.1)") and body(slide).table


def test_a_comment_adds_to_a_deck_of_whole_cells():
    slides = slides_of(chapter(f"{TEXT}\n\n<!-- slide: Mine\nText\n-->", **AS_SLIDE), "chapter")
    assert [slide.headline for slide in slides] == ["Title", "Idea", "Mine"]
    assert "Mine" not in "".join(slides[1].body + slides[1].notes)


def test_a_cell_with_nothing_to_show_is_refused():
    with pytest.raises(CourseError, match='"Idea" is empty'):
        slides_of(chapter("Only prose.", **AS_SLIDE), "chapter")


@pytest.mark.parametrize("chapter", COURSE.chapters, ids=by_name)
@pytest.mark.slow
def test_a_deck_can_be_given_unseen(chapter, formulas):
    slides = slides_of(chapter.notebook, chapter.file, formulas, chapter.questions)
    assert deck_standard.faults(slides) == []


@pytest.mark.parametrize("number", [2, 7, 16, 17])
def test_a_second_lecture_opens_with_a_recap_and_has_votes(number, formulas):
    chapter = COURSE.chapter(number)
    slides = slides_of(chapter.notebook, chapter.file, formulas, chapter.questions)
    (recap,) = (at for at, slide in enumerate(slides) if slide.headline.startswith("Recap"))
    assert "first lecture ends" in "".join(slides[recap - 1].notes)
    assert sum("vote marked" in "".join(slide.body) for slide in slides[recap:]) >= 2


def test_options_that_give_the_answer_away_would_be_noticed():
    vote = "@predict Why?\n@options\n- No\n+ Yes, for a good reason\n@answer So."
    found = deck_standard.faults(deck("\n-->\n<!-- slide: Idea\n".join([vote] * 3)))
    assert "3 Idea: has the longest option as the right one" in found
    assert "the right option is always B" in found


@pytest.fixture(scope="module")
def formulas():
    return {number: each.formula for number, each in COURSE.equations.items()}


@pytest.mark.parametrize(
    ("commands", "fault"),
    [
        ("Text", "has no notes"),
        ("Text\n@notes " + "word " * 81, "has 81 words of notes"),
        ("@predict Why?\n@answer So.\n@figure first", "asks without a picture"),
        ("@figure first\n@predict Why?", "has no answer on the next slide"),
        ("@figure first\n@predict Why?", "asks without options"),
    ],
)
def test_a_slide_below_the_standard_would_be_noticed(commands, fault):
    assert f"2 Idea: {fault}" in deck_standard.faults(deck(commands))
