"""What a notebook's cell is for, by its name, its tags and how it starts."""

import re

from nbformat import NotebookNode

HEADING = re.compile(r"(?m)^#{1,6} *Exercise (\d+\.\w+)")
RUBRIC = re.compile(r"\W*Rubric (\d+\.\w+)\W*?(?:\n|$)", re.IGNORECASE)
CHECK_CALL = re.compile(r"""\bcheck\(\s*["'](\d+\.\w+)["']\s*,\s*(\w+)""")
BY_HAND = ("written", "open")  # the kinds of answer that a person marks


def name_of(cell: NotebookNode) -> str:
    """Such as "check-3-1". Some editors drop a cell's metadata but keep its id."""
    grading = cell.metadata.get("nbgrader")
    name = grading.get("grade_id") if isinstance(grading, dict) else cell.get("id")
    known = r"setup|(task|check|explain|open|written)-\d+-\w+"
    return name if isinstance(name, str) and re.fullmatch(known, name) else ""


def kind_of(cell: NotebookNode) -> str:
    return name_of(cell).partition("-")[0]


def exercise_of(cell: NotebookNode) -> str:
    return name_of(cell).partition("-")[2].replace("-", ".")


def has_tag(cell: NotebookNode, *tags: str) -> bool:
    return not set(tags).isdisjoint(cell.metadata.get("tags", []))


def is_for_students(cell: NotebookNode) -> bool:
    is_secret = kind_of(cell) == "explain" or RUBRIC.match(cell.source)
    return not is_secret and not has_tag(cell, "remove-cell")
