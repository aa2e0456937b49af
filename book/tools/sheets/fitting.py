"""Which exercises and points a student's notebook is marked by, or why it cannot be."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import Sheet
from book.tools.content.cells import HEADING
from book.tools.sheets.identity import Identity, listed

_TITLED = re.compile(rf"{HEADING.pattern}(.*)")


class Fit(NamedTuple):
    """`caveat` says how the points differ from those that the handout promised."""

    sheet: Sheet
    caveat: str = ""


def fit(identity: Identity | None, notebook: NotebookNode, sheet: Sheet) -> Fit:
    """The sheet, cut down to the exercises that the handout had."""
    theirs = _titles(notebook.cells)
    promised = identity.points if identity and identity.version else None
    _refuse_relabelled(theirs, promised or theirs, sheet)
    if not promised:
        return Fit(sheet)
    shared = [key for key in sheet.exercises if key in promised]
    own = sheet if len(shared) == len(sheet.exercises) else sheet.only(*shared)
    if dict(promised) == own.points:
        return Fit(own)
    return Fit(
        own,
        f"Sheet {sheet.number} was handed out with the exercises {listed(promised)}. It is marked "
        f"by the course's sheet as it is now: {listed(own.points)}.",
    )


def _refuse_relabelled(theirs: Mapping[str, str], handed_out: Iterable[str], sheet: Sheet) -> None:
    """An answer would be marked as that of another exercise, or as missing."""
    ours = _titles(sheet.notebook.cells)
    gone, new = sorted(set(handed_out) - set(ours)), sorted(set(ours) - set(handed_out))
    labels = {title: key for key, title in ours.items() if title}
    moved = [key for key, title in theirs.items() if title in labels and ours.get(key) != title]
    if moved:
        change = f"its exercise {moved[0]} is now exercise {labels[theirs[moved[0]]]}"
    elif gone and new:
        change = f"it has exercise {gone[0]}, and the course's sheet has {new[0]} instead"
    else:
        return
    raise CourseError(
        f"The notebook is from another version of sheet {sheet.number}: {change}. It can only be "
        "marked with the labels that were handed out."
    )


def _titles(cells: list[NotebookNode]) -> dict[str, str]:
    """The first heading of each exercise."""
    texts = (cell.source for cell in cells if cell.cell_type == "markdown")
    pairs = [pair for text in texts for pair in _TITLED.findall(text)]
    return {key: re.sub(r"[\W_]", "", title).casefold() for key, title in reversed(pairs)}
