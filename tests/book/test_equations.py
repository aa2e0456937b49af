"""Equation numbers, and the references to them."""

import re

import pytest

from book.tools.content import equations, markup, notebooks
from tests.the_course import CHAPTERS, COURSE, SHEETS


def texts(path):
    """The Markdown, slides included, and the figures' captions."""
    for cell in notebooks.read(path).cells:
        if cell.cell_type == "markdown":
            yield cell.source
        for output in cell.get("outputs", []):
            yield output.get("metadata", {}).get("kfutils", {}).get("caption", "")


@pytest.fixture(scope="module")
def known():
    return set(COURSE.equations)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_numbers_its_equations_in_order(path):
    text = "\n".join(map(markup.without_slides, texts(path)))
    numbers = [number for number, _ in equations.numbered(notebooks.read(path))]
    assert numbers == [f"{int(path.stem[:2])}.{i + 1}" for i in range(text.count(r"\tag"))]
    assert len(re.findall(r"\\tag\{[\d.]+\}\s*\$\$", text)) == len(numbers), "a tag comes last"


@pytest.mark.parametrize("path", [*CHAPTERS, *SHEETS], ids=lambda path: path.stem)
def test_every_reference_has_its_equation(path, known):
    text = "\n".join(texts(path))
    prose = re.sub(r"(?s)```.*?```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$", "", text)
    assert {*equations.REFERENCE.findall(prose), *equations.TAG.findall(text)} - known == set()


def test_only_a_bare_number_in_brackets_is_a_reference():
    text = "By (2.3) and (10.12), f(1.5) is small (0.25), or not (3.05), or far (2.5 m)."
    assert equations.REFERENCE.findall(text) == ["2.3", "10.12"]
