"""Number the equations in reading order, and let every reference follow its equation."""

import re
import tokenize
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import equations, figures, notebooks, references
from book.tools.content.course import Course
from book.tools.content.document import Chapter

_IN_PLACE = re.compile(rf"\(({references.LABEL})\)")
_OTHER_FORMS = re.compile(
    rf"(?i)(?<![@\w])(?:equations?|eqs?\.) {references.LABEL}"
    rf"|(?<!\w)\({references.LABEL}(?:(?:, | and | to |[-\u2013]){references.LABEL})+\)"
)


@dataclass
class Renumbering:
    """`numbers` has every equation's new number, and `files` each changed file's new content.

    `redraw` names the notebooks that may have an old number in a picture or a printed result.
    `places` shows each changed reference among its words, and `unsure` what was left as it is,
    although it may be a reference in another form.
    """

    numbers: dict[str, str]
    files: dict[str, bytes] = field(default_factory=dict)
    redraw: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    unsure: list[str] = field(default_factory=list)


def new_numbers(course: Course) -> dict[str, str]:
    numbers: dict[str, str] = {}
    for chapter in course.chapters:
        _check_tags(chapter)
        for index, (old, _) in enumerate(chapter.equations, 1):
            if old in numbers:
                raise CourseError(
                    f"Two equations have the tag {old}, the second in {chapter.file}. Give the new "
                    rf"one a name, as in \tag{{{chapter.number}.gain}}. Nothing was changed."
                )
            numbers[old] = old if chapter.number is None else f"{chapter.number}.{index}"
    return numbers


def _check_tags(chapter: Chapter) -> None:
    """References to any other kind of tag could not be followed."""
    for tags in map(equations.TAG.findall, equations.displays(chapter.notebook)):
        if len(tags) > 1:
            raise CourseError(
                f"{chapter.file}: one display has the tags {' and '.join(tags)}. Give each its "
                "own $$. Nothing was changed."
            )
        if tags and chapter.number is not None and not re.fullmatch(references.LABEL, tags[0]):
            raise CourseError(
                f"{chapter.file}: the tag {tags[0]} must be a number or one word after the "
                rf"chapter's number, as in \tag{{{chapter.number}.gain}}. Nothing was changed."
            )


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
            old = cell.source
            references.in_cell(cell, change)
            _compare(document.path, old, cell.source, result)
        if notebook != document.notebook:
            result.files[document.path] = notebooks.to_bytes(notebook)
    for path, text in others.items():
        changed = references.in_python if path.endswith(".py") else references.in_markdown
        if (new := changed(text, change_in(path))) != text:
            result.files[path] = new.encode()
        _compare(path, text, new, result)
    if dangling:  # these would come to mean whichever equation takes the number
        lines = (f"({old}): {', '.join(sorted(paths))}" for old, paths in dangling.items())
        raise CourseError(
            "These references have no equation. Mend them first; nothing was changed.\n"
            + "\n".join(lines)
        )
    return result


def _compare(path: str, old: str, new: str, result: Renumbering) -> None:
    for before, after in zip(_IN_PLACE.finditer(old), _IN_PLACE.finditer(new), strict=False):
        if before[1] != after[1]:
            words = old[max(0, before.start() - 50) : before.end()].rpartition("\n")[2]
            result.places.append(f"{path}: {words} becomes ({after[1]})")
    for found in _OTHER_FORMS.finditer(old):
        numbers = re.findall(references.LABEL, found[0])
        if any(result.numbers.get(number, number) != number for number in numbers):
            result.unsure.append(f"{path}: {found[0]}")


def _draws_a_number(cell: NotebookNode, change: references.Change) -> bool:
    """Whether a number changes in a string that is no caption, and may be drawn or printed."""
    outputs = cell.get("outputs", [])
    told = " ".join(figures.note(each, "caption") + figures.alt_text(each) for each in outputs)
    moved = []

    def note(old: str) -> str:
        if change(old) != old and f"({old})" not in told:
            moved.append(old)
        return old

    if outputs:
        code = re.sub(r'(?s)""".*?"""', "", cell.source)  # without docstrings
        references.in_python(code, note, (tokenize.STRING, tokenize.FSTRING_MIDDLE))
    return bool(moved)
