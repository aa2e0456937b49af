"""A sheet may change only in ways that leave every released copy its marks."""

import copy
import json

import pytest

from book.tools.marking.sheet import Sheet, load
from tests.marking import released
from tests.marking.students import cell

RECORD = json.loads(released.RECORD.read_text("utf-8"))


@pytest.mark.parametrize("number", RECORD)
def test_a_released_copy_keeps_its_marks(number):
    assert released.losses(RECORD[number], load(int(number))) == []


def test_todays_sheets_are_recorded():
    for sheet in released.every_sheet():
        recorded = set(RECORD.get(str(sheet.number), {}).get("cells", ()))
        assert set(released.facts(sheet)["cells"]) <= recorded, (
            "Run python -m tests.marking.released"
        )


@pytest.mark.parametrize(
    ("old", "new", "loss"),
    [
        ("## Exercise 16.1", "## Exercise 16.1, in other words", "student's own words"),
        ("## Exercise 16.1", "##  Exercise 16.1 ", None),
        ("Exercise 16.1", "Exercise 16.7", "Exercise 16.1 had"),
        ("def complementary(", "def complementary(first, ", "Exercise 16.1 had"),
    ],
)
def test_what_counts_as_a_loss(old, new, loss):
    source = copy.deepcopy(load(16).source)
    assert any(old in each.source for each in source.cells)
    for each in source.cells:
        each.source = each.source.replace(old, new)
    found = released.losses(RECORD["16"], Sheet(16, source))
    assert loss in found[0] if loss else found == []


def test_other_points_are_a_loss():
    source = copy.deepcopy(load(1).source)
    cell(source, "check-1-1").metadata.nbgrader.points += 1
    assert "Exercise 1.1 had" in released.losses(RECORD["1"], Sheet(1, source))[0]
