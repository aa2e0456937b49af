"""Number the equations in reading order, and let every reference follow its equation."""

import tokenize
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import figures, notebooks, references
from book.tools.content.course import Course


@dataclass
class Renumbering:
    """`numbers` has every equation's new number, and `files` each changed file's new content.

    `redraw` names the notebooks that may have an old number inside a picture.
    """

    numbers: dict[str, str]
    files: dict[str, bytes] = field(default_factory=dict)
    redraw: list[str] = field(default_factory=list)


def new_numbers(course: Course) -> dict[str, str]:
    numbers: dict[str, str] = {}
    for chapter in course.chapters:
        for index, (old, _) in enumerate(chapter.equations, 1):
            if old in numbers:
                raise CourseError(
                    f"Two equations have the tag {old}, the second in {chapter.file}. Give the new "
                    rf"one a name, as in \tag{{{chapter.number}.gain}}. Nothing was changed."
                )
            numbers[old] = old if chapter.number is None else f"{chapter.number}.{index}"
    return numbers


def renumber(course: Course, others: Mapping[str, str]) -> Renumbering:
    """`others` are the Markdown and Python files that cite equations, by path."""
    result, dangling = Renumbering(new_numbers(course)), defaultdict(set)

    def change_in(path: str) -> references.Change:
        def change(old: str) -> str:
            if old not in result.numbers:
                dangling[old].add(path)
            return result.numbers.get(old, old)

        return change

    for document in course.documents:
        notebook, change = document.copy(), change_in(document.path)
        if any(_draws_a_number(cell, change) for cell in notebook.cells):
            result.redraw.append(document.path)
        for cell in notebook.cells:
            references.in_cell(cell, change)
        if notebook != document.notebook:
            result.files[document.path] = notebooks.to_bytes(notebook)
    for path, text in others.items():
        changed = references.in_python if path.endswith(".py") else references.in_markdown
        if (new := changed(text, change_in(path))) != text:
            result.files[path] = new.encode()
    if dangling:  # these would come to mean whichever equation takes the number
        lines = (f"({old}): {', '.join(sorted(paths))}" for old, paths in dangling.items())
        raise CourseError(
            "These references have no equation. Mend them first; nothing was changed.\n"
            + "\n".join(lines)
        )
    return result


def _draws_a_number(cell: NotebookNode, change: references.Change) -> bool:
    """Whether a number changes in a string that may be a label, being no part of a caption."""
    outputs = cell.get("outputs", [])
    told = " ".join(figures.note(each, "caption") + figures.alt_text(each) for each in outputs)
    moved = []

    def note(old: str) -> str:
        if change(old) != old and f"({old})" not in told:
            moved.append(old)
        return old

    if told.strip():
        references.in_python(cell.source, note, (tokenize.STRING, tokenize.FSTRING_MIDDLE))
    return bool(moved)
