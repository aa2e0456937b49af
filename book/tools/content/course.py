"""The course: its chapters, sheets and background pages, in their order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, Self

from book.tools import CourseError
from book.tools.content.document import Chapter, Document
from book.tools.content.sheet import Sheet


class Equation(NamedTuple):
    formula: str
    chapter: Chapter


@dataclass(frozen=True, eq=False)
class Course:
    """`repository` is the address in _config.yml, as it was typed.

    The `background` pages are notebooks with no number, slides, sheet or live cells.
    """

    title: str
    chapters: tuple[Chapter, ...]
    sheets: tuple[Sheet, ...]
    repository: str = ""
    background: tuple[Document, ...] = ()

    def __post_init__(self) -> None:
        for kind in (self.chapters, self.sheets):
            names: dict[int, str] = {}
            for each in kind:
                if each.number in names:
                    raise CourseError(f"{names[each.number]} and {each.file} have the same number.")
                if each.number is not None:
                    names[each.number] = each.file

    @property
    def documents(self) -> tuple[Document, ...]:
        """The chapters and the sheets."""
        return (*self.chapters, *self.sheets)

    @property
    def all_notebooks(self) -> tuple[Document, ...]:
        return (*self.documents, *self.background)

    def at(self, page: str) -> Document | None:
        return next((each for each in self.documents if each.page == page), None)

    def chapter(self, number: int) -> Chapter:
        for chapter in self.chapters:
            if chapter.number == number:
                return chapter
        raise CourseError(f"The course has no chapter {number}.")

    def sheet(self, number: int | None) -> Sheet:
        for sheet in self.sheets:
            if sheet.number == number:
                return sheet
        raise CourseError("The notebook is not one of this course's sheets.")

    def sheet_of(self, chapter: Chapter) -> Sheet | None:
        return next((each for each in self.sheets if each.number == chapter.number), None)

    def only(self, *numbers: int) -> Self:
        """The course with these chapters and their sheets alone, in this order."""
        chapters = tuple(map(self.chapter, numbers))
        sheets = tuple(filter(None, map(self.sheet_of, chapters)))
        return replace(self, chapters=chapters, sheets=sheets)

    def with_sheet(self, sheet: Sheet) -> Self:
        """The course with this sheet in the place of the one of its number."""
        old = self.sheet(sheet.number)
        return replace(self, sheets=tuple(sheet if each is old else each for each in self.sheets))

    @cached_property
    def equations(self) -> Mapping[str, Equation]:
        """By number, such as "2.3"."""
        return MappingProxyType(
            {
                number: Equation(formula, chapter)
                for chapter in self.chapters
                for number, formula in chapter.equations
            }
        )

    def formula(self, number: str) -> str | None:
        """This reads the equation's own chapter first, and so seldom has to parse the others."""
        own = [each for each in self.chapters if number.startswith(f"{each.number}.")]
        pairs = (pair for chapter in (*own, *self.chapters) for pair in chapter.equations)
        return next((formula for each, formula in pairs if each == number), None)
