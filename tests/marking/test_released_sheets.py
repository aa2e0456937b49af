"""A sheet may change only in ways that leave every released copy its marks."""

from dataclasses import replace

import pytest

from book.tools.content import notebooks
from book.tools.content.equations import without_punctuation
from book.tools.sheets import answers, released
from tests.marking.students import cell, sheet_with
from tests.the_course import COURSE, by_name

every_sheet = pytest.mark.parametrize("sheet", COURSE.sheets, ids=by_name)


def edited(number, old, new):
    sheet = COURSE.sheet(number)
    assert old.encode() in sheet.data
    return replace(sheet, data=sheet.data.replace(old.encode(), new.encode()))


@every_sheet
def test_a_released_copy_keeps_its_marks(sheet):
    assert released.losses(sheet) == []


@every_sheet
def test_todays_sheet_is_recorded(sheet):
    assert released.with_todays(sheet, COURSE) == sheet.editions, "Run: python course.py record"


@every_sheet
def test_the_record_knows_where_each_cited_equation_is_today(sheet):
    for citation in (each for edition in sheet.editions for each in edition.citations):
        same = [
            number
            for number, equation in COURSE.equations.items()
            if without_punctuation(equation.formula) == citation.formula
        ]
        assert not same or citation.today in same, "Renumber with: python course.py renumber"
        assert not citation.today or citation.today in COURSE.equations


def test_a_reworded_sheet_is_a_new_edition_and_still_knows_its_old_words():
    sheet = edited(16, "## Exercise 16.1", "## Exercise 16.1, in other words")
    *old, new = released.with_todays(sheet, COURSE)
    assert tuple(old) == sheet.editions and len(new.cells) == 1 and released.losses(sheet) == []
    assert all(answers.is_given(each.source, sheet) for each in sheet_with(16).cells)
    forgetful = replace(sheet, editions=())
    assert not all(answers.is_given(each.source, forgetful) for each in sheet_with(16).cells)


def test_what_counts_as_a_loss():
    arguments = edited(16, "def complementary(", "def complementary(first, ")
    fewer = COURSE.sheet(16).only("16.2", "16.3")
    for sheet in (arguments, fewer):
        assert "Exercise 16.1 had" in released.losses(sheet)[0]
    more = replace(COURSE.sheet(16), editions=(released.edition_of(fewer, COURSE),))
    assert "cannot earn the points of 16.1, 16.4" in released.losses(more)[0]


def test_other_points_are_a_loss():
    source = COURSE.sheet(1).copy()
    cell(source, "check-1-1").metadata.nbgrader.points += 1
    sheet = replace(COURSE.sheet(1), data=notebooks.to_bytes(source))
    assert "Exercise 1.1 had" in released.losses(sheet)[0]
