"""Each sheet has a file of students' answers here: MISTAKES, and correct ALTERNATIVES."""

import importlib

import pytest

from kfutils.exercises.checking import find
from tests.exercises.answers import feedback_on
from tests.the_course import SHEETS

NAMES = [path.stem for path in SHEETS]
ANSWERS = [importlib.import_module(f"tests.exercises.{name}") for name in NAMES]
MISTAKES = [row for module in ANSWERS for row in module.MISTAKES]
ALTERNATIVES = [row for module in ANSWERS for row in module.ALTERNATIVES]
EXERCISES = {
    number: exercise
    for name in NAMES
    for number, exercise in importlib.import_module(f"kfutils.exercises.{name}").EXERCISES.items()
}


@pytest.mark.parametrize("row", MISTAKES, ids=lambda row: f"{row[0]} {row[1]}")
@pytest.mark.slow
def test_a_known_mistake_is_named(row):
    number, mistake, *edits = row
    feedback = feedback_on(number, *edits)
    assert (feedback.verdict, feedback.mistake) == ("wrong", mistake), feedback.message
    assert find(number).mistakes[mistake] in feedback.message


@pytest.mark.parametrize("row", ALTERNATIVES, ids=lambda row: row[0])
def test_a_correct_answer_written_differently_passes(row):
    feedback = feedback_on(*row)
    assert feedback.passed, feedback.message


@pytest.mark.parametrize("number", EXERCISES)
def test_every_mistake_and_one_alternative_are_tried(number):
    assert {row[1] for row in MISTAKES if row[0] == number} == set(EXERCISES[number].mistakes)
    assert number in {row[0] for row in ALTERNATIVES}
