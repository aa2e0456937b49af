"""An exercise sheet as its author wrote it, with the solutions, and its exercises."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Self

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import cells, notebooks
from book.tools.content.document import Document
from book.tools.content.editions import Edition


@dataclass(frozen=True, eq=False)
class Exercise:
    """`id` is such as "3.2", and `cells` run from its heading to the next exercise's."""

    id: str
    cells: tuple[NotebookNode, ...] = field(repr=False)

    def of_kind(self, *kinds: str) -> list[NotebookNode]:
        return [cell for cell in self.cells if cells.kind_of(cell) in kinds]

    @property
    def statement(self) -> list[NotebookNode]:
        texts = (cell for cell in self.of_kind("") if cell.cell_type == "markdown")
        return list(filter(cells.is_for_students, texts))

    @property
    def function(self) -> str:
        """The name of the function that is checked, if one is."""
        calls = (cells.CHECK_CALL.search(cell.source) for cell in self.of_kind("check"))
        return next((call[2] for call in calls if call), "")

    @property
    def model(self) -> list[NotebookNode]:
        """The model answer to the part that a person marks."""
        return self.of_kind(*cells.BY_HAND)

    @property
    def rubric(self) -> str:
        starts = filter(None, (cells.RUBRIC.match(cell.source) for cell in self.cells))
        return next((start.string[start.end() :].strip() for start in starts), "")

    @property
    def check_points(self) -> float:
        return _points(self.of_kind("check"))

    @property
    def hand_points(self) -> float:
        return _points(self.model)

    @property
    def points(self) -> float:
        return self.check_points + self.hand_points


def _points(graded: list[NotebookNode]) -> float:
    return sum(cell.metadata.nbgrader.points for cell in graded)


@dataclass(frozen=True, eq=False)
class Sheet(Document):
    """`number` is its id and its chapter's number. Students may hold any of its `editions`."""

    number: int
    editions: tuple[Edition, ...] = field(default=(), repr=False)

    @cached_property
    def _parts(self) -> list[list[NotebookNode]]:
        """The cells before the first exercise, and then those of each."""
        parts: list[list[NotebookNode]] = [[]]
        for cell in self.notebook.cells:
            if _heading_of(cell):
                parts.append([])
            parts[-1].append(cell)
        return parts

    @cached_property
    def exercises(self) -> Mapping[str, Exercise]:
        if not self._parts[0] or self._parts[0][0].cell_type != "markdown":
            raise CourseError(f"{self.file} must start with a text cell that holds its title.")
        found = {"": Exercise("", tuple(self._parts[0]))}
        for part in self._parts[1:]:
            if (heading := _heading_of(part[0])) in found:
                raise CourseError(f"{self.file} has two exercises {heading}.")
            found[heading] = Exercise(heading, tuple(part))
        for exercise in found.values():
            self._check(exercise)
        del found[""]
        return MappingProxyType(found)

    def _check(self, exercise: Exercise) -> None:
        """Any of these would lose points in silence, or hand out a model answer."""
        for cell in exercise.cells:
            if fault := _fault(cell, exercise):
                grade_id = cell.metadata.get("nbgrader", {}).get("grade_id")
                name = grade_id or cells.name_of(cell) or cell.source.partition("\n")[0]
                raise CourseError(f"{self.file}: the cell {name} {fault}.")

    def only(self, *ids: str) -> Self:
        """The sheet with these of its exercises alone, in this order."""
        if unknown := [each for each in ids if each not in self.exercises]:
            raise CourseError(
                f"Sheet {self.number} has no exercise {unknown[0]}; expected one of "
                f"{', '.join(self.exercises)}."
            )
        kept = [cell for each in dict.fromkeys(ids) for cell in self.exercises[each].cells]
        selection = NotebookNode(self.notebook | {"cells": self._parts[0] + kept})
        return replace(self, data=notebooks.to_bytes(selection))

    @property
    def setup(self) -> str:
        return "\n".join(c.source for c in self.notebook.cells if cells.kind_of(c) == "setup")

    @cached_property
    def functions(self) -> Mapping[str, str]:
        """The function to write, for each exercise that has a check."""
        checked = (each for each in self.exercises.values() if each.function)
        return MappingProxyType({each.id: each.function for each in checked})

    @cached_property
    def by_hand(self) -> Mapping[str, Exercise]:
        """The exercises that have a part for a person to mark."""
        return MappingProxyType({key: each for key, each in self.exercises.items() if each.model})

    @property
    def points(self) -> dict[str, float]:
        return {key: each.points for key, each in self.exercises.items()}

    @property
    def checked_out_of(self) -> float:
        return sum(each.check_points for each in self.exercises.values())

    @property
    def by_hand_out_of(self) -> float:
        return sum(each.hand_points for each in self.exercises.values())

    @property
    def out_of(self) -> float:
        return self.checked_out_of + self.by_hand_out_of


def _fault(cell: NotebookNode, exercise: Exercise) -> str:
    kind, rubric = cells.kind_of(cell), cells.RUBRIC.match(cell.source)
    grading = cell.metadata.get("nbgrader", {})
    call = cells.CHECK_CALL.search(cell.source) if kind == "check" else None
    owners = (cells.exercise_of(cell), rubric and rubric[1], call and call[1])
    if other := next((each for each in owners if each and each != exercise.id), ""):
        place = f"under exercise {exercise.id}" if exercise.id else "above all exercises"
        return f"belongs to exercise {other}, but stands {place}"
    if not kind and (grading.get("solution") or grading.get("points")):
        return "needs a grade_id such as task-3-1, check-3-1, explain-3-1, written-3-1 or open-3-1"
    if kind in ("check", *cells.BY_HAND) and not isinstance(grading.get("points"), int | float):
        return "has no points in its metadata"
    if kind == "check" and not call:
        return f'needs a call such as check("{exercise.id}", function)'
    if kind == "check" and cell is not exercise.of_kind("check")[0]:
        return f"is a second check of exercise {exercise.id}, which can have one"
    return "has no written or open cell to go with it" if rubric and not exercise.model else ""


def _heading_of(cell: NotebookNode) -> str:
    is_statement = cell.cell_type == "markdown" and not cells.kind_of(cell)
    found = cells.HEADING.match(cell.source) if is_statement else None
    return found[1] if found else ""
