"""A notebook of the course, and the kind of notebook that is a chapter."""

import copy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from book.tools.content import equations, notebooks
from book.tools.content.question import Question, read_questions


@dataclass(frozen=True, eq=False)
class Document:
    """`page` is its place in the course and in the site, such as "notebooks/03_drone".

    `data` is its file as it was read. It is parsed when first needed, so that marking a sheet
    neither waits for the chapters nor fails on a damaged one.
    """

    page: str
    data: bytes = field(repr=False)

    @property
    def name(self) -> str:
        return PurePosixPath(self.page).name

    @property
    def file(self) -> str:
        return f"{self.name}.ipynb"

    @property
    def path(self) -> str:
        """From the course's folder."""
        return f"{self.page}.ipynb"

    @cached_property
    def notebook(self) -> NotebookNode:
        """Shared by all tools. To change anything, take a `copy`."""
        notebook = notebooks.parse(self.data, self.file)
        if notebook.nbformat_minor < 5:  # as Colab saves it, without the ids that pages need
            notebook.nbformat_minor = 5
            for index, cell in enumerate(notebook.cells):
                cell.setdefault("id", f"cell-at-{index}")
        return notebook

    def copy(self) -> NotebookNode:
        return copy.deepcopy(self.notebook)

    @cached_property
    def needs_torch(self) -> bool:
        """For a sheet, only the solutions may show this."""
        return notebooks.needs_torch(self.notebook)


@dataclass(frozen=True, eq=False)
class Chapter(Document):
    """`question_file` is where its questions are defined, if it has any."""

    number: int | None
    question_file: Path | None = None

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        return read_questions(self.question_file) if self.question_file else ()

    @cached_property
    def equations(self) -> tuple[tuple[str, str], ...]:
        """The number and the formula of each numbered equation, in reading order."""
        return tuple(equations.numbered(self.notebook))
