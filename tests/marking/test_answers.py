"""Written answers are found wherever they were typed, or reported."""

import json

import pytest
from nbformat import v4

from book.tools.content.cells import name_of
from book.tools.sheets import answers, reading, score
from book.tools.sheets.identity import identity_of
from tests.marking.students import after, cell, code, index, merged, sheet_with, stripped, text
from tests.the_course import COURSE

GAIN = "The best gain is $K = (R_1 - c)/(R_1 + R_2 - 2c)$, which can be negative."
FAIR = "It is not a fair score, because we chose the year after we had seen the data."
EDITORS = [lambda notebook: notebook, stripped, merged]
RELEASED = [sheet.number for sheet in COURSE.sheets if sheet.editions]


def found_in(notebook, number=1):
    found = answers.find(notebook.cells, COURSE.sheet(number))
    return {
        each: score._answer(each, COURSE.sheet(number), found)
        for each in COURSE.sheet(number).by_hand
    }


def texts(answer):
    return "\n".join(each.source for each in answer.cells)


def in_place(notebook):
    cell(notebook, "written-1-2").source = GAIN


def after_the_stub(notebook):
    cell(notebook, "written-1-2").source += f" {GAIN}"


def in_a_new_cell(notebook):
    after(notebook, "written-1-2", text(GAIN))


def in_a_raw_cell(notebook):
    after(notebook, "written-1-2", v4.new_raw_cell(GAIN))


def as_a_comment(notebook):
    notebook.cells[index(notebook, "written-1-2")] = code(f"# {GAIN}")


def in_the_question(notebook):
    question = notebook.cells[index(notebook, "written-1-2") - 1]
    question.source = question.source.replace("\n2. ", f" {GAIN}\n2. ")


def under_their_own_heading(notebook):
    notebook.cells += [code("x = 1"), text("### Exercise 1.2"), text(GAIN)]


def at_the_end_with_a_label(notebook):
    notebook.cells += [code("x = 1"), text(f"**1.2** {GAIN}")]


def at_the_top_with_a_label(notebook):
    after(notebook, "setup", text(f"Answer to 1.2: {GAIN}"))


@pytest.mark.parametrize("editor", EDITORS)
@pytest.mark.parametrize(
    "habit",
    [
        *(in_place, after_the_stub, in_a_new_cell, in_a_raw_cell, as_a_comment, in_the_question),
        *(under_their_own_heading, at_the_end_with_a_label, at_the_top_with_a_label),
    ],
)
def test_an_answer_is_found(habit, editor):
    notebook = sheet_with(1, ["task"], written_1_5=FAIR)
    habit(notebook)
    found = found_in(editor(notebook))
    assert GAIN in texts(found["1.2"]) and FAIR not in texts(found["1.2"])
    assert FAIR in texts(found["1.5"]) and GAIN not in texts(found["1.5"])
    assert "Your answer" not in texts(found["1.2"]) and "Hint" not in texts(found["1.2"])
    assert not any(answer.doubt for answer in found.values())


def test_a_dragged_answer_cell_keeps_its_exercise():
    notebook = sheet_with(1, written_1_2=GAIN)
    notebook.cells.append(notebook.cells.pop(index(notebook, "written-1-2")))
    assert [texts(answer) for answer in found_in(notebook).values()] == [GAIN, ""]


@pytest.mark.parametrize("editor", EDITORS)
@pytest.mark.parametrize("place", ["setup", "check-1-1", "written-1-5"])
def test_text_in_another_place_is_shown_beside_the_blank(place, editor):
    notebook = after(sheet_with(1, written_1_5=FAIR), place, code(""), text(GAIN))
    answer = found_in(editor(notebook))["1.2"]
    assert "elsewhere" in answer.doubt and GAIN in answer.elsewhere[0].source


def test_a_deleted_answer_cell_is_reported():
    notebook = sheet_with(1)
    del notebook.cells[index(notebook, "written-1-2")]
    assert [bool(answer.doubt) for answer in found_in(notebook).values()] == [True, False]


def test_a_number_that_starts_a_line_is_no_label():
    notebook = after(sheet_with(1), "written-1-2", text("1.5 is the variance.\n\nP = 1.5"))
    assert [bool(answer.cells) for answer in found_in(notebook).values()] == [True, False]


@pytest.mark.parametrize(
    ("number", "released"),
    [(sheet.number, False) for sheet in COURSE.sheets] + [(number, True) for number in RELEASED],
)
def test_in_every_sheet_the_answers_are_found_and_nothing_else(number, released):
    blank = found_in(merged(sheet_with(number, ["task"], released)), number)
    assert not any(texts(answer) or answer.doubt for answer in blank.values())
    solved = merged(sheet_with(number, ["task", "open", "written"], released))
    for exercise, answer in found_in(solved, number).items():
        wanted = COURSE.sheet(number).by_hand[exercise].model
        assert {each.source[-40:] for each in wanted} == {
            each.source[-40:] for each in answer.cells
        }


@pytest.mark.parametrize("number", RELEASED)
def test_a_released_sheet_has_the_same_functions_and_answer_cells(number):
    old, new = sheet_with(number, released=True), sheet_with(number)
    assert set(map(name_of, old.cells)) == set(map(name_of, new.cells))
    for exercise, function in COURSE.sheet(number).functions.items():
        assert f"def {function}(" in cell(old, f"task-{exercise.replace('.', '-')}").source


def test_a_notebook_without_what_the_format_requires_is_read():
    cells = [
        {"cell_type": "code", "source": ["check('3.1', f)\r\n", "x"]},
        {
            "cell_type": "code",
            "source": "",
            "outputs": [{"output_type": "display_data", "data": {"image/png": 1}}],
        },
    ]
    notebook = reading.parse(json.dumps({"cells": cells}).encode("utf-16"), "a.ipynb")
    assert identity_of(notebook).sheet == 3 and notebook.cells[1].outputs == []
