"""What the notebooks store of their figures."""

import re

import pytest

from book.tools.content import figures
from tests.book.looking import shown_outputs
from tests.the_course import CHAPTERS

every_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


@every_chapter
def test_few_lines_are_bare_numbers(path):
    lines = path.read_text("utf-8").splitlines()
    numbers = [line for line in lines if re.fullmatch(r" *(-?\d[\d.e+-]*|null),?", line)]
    assert len(numbers) < 0.15 * len(lines)


@every_chapter
def test_a_slider_has_a_still_for_a_phone(path):
    sliders = [each for each in shown_outputs(path) if figures.PLOTLY in each.get("data", {})]
    assert all(figures.note(each, "narrow") for each in sliders), "use `python course.py run`"
