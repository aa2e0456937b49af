"""Which of a notebook's cells are live, and where on its page they go."""

import html
from typing import Any

from nbformat import NotebookNode, v4

from book.tools.content import Course, Document, Sheet, notebooks
from book.tools.content.cells import BY_HAND, exercise_of, has_tag, kind_of
from book.tools.live.kernel.plan import all_needs, plan
from book.tools.sheets import handout, student
from book.tools.sheets.origin import Origin
from book.tools.sheets.standalone import standalone


def is_live(document: Document) -> bool:
    """PyTorch does not run in a browser."""
    return not document.needs_torch


def _live_cells(document: Document) -> list[NotebookNode]:
    if not is_live(document):
        return []
    source = document.notebook
    cells = student.student_copy(source).cells if isinstance(document, Sheet) else source.cells
    return [
        cell
        for cell in cells
        if (cell.cell_type == "code" or kind_of(cell) == "written")
        and not has_tag(cell, "remove-cell")
    ]


def add_places(shown: NotebookNode, document: Document) -> None:
    """Put an empty element before each live cell of the page, which reads as before without it."""
    order = {cell.id: index for index, cell in enumerate(document.notebook.cells)}
    cells = [(order.get(cell.id), cell) for cell in shown.cells]
    for cell in _live_cells(document):
        # Of an answer by hand, the static page has at most the solution.
        replaces = "" if kind_of(cell) in BY_HAND else " data-replaces"
        place = f'<div class="live-place" data-cell="{html.escape(cell.id)}"{replaces}></div>'
        later = (i for i, (at, _) in enumerate(cells) if at is not None and at >= order[cell.id])
        cells.insert(next(later, len(cells)), (None, v4.new_markdown_cell(place)))
    shown.cells = [cell for _, cell in cells]


def describe(document: Document, course: Course, origin: Origin | None) -> dict[str, Any]:
    """What main.js needs: the live cells, and the notebook that "Download notebook" fills in."""
    live = _live_cells(document)
    described = {"file": document.file, "isSheet": isinstance(document, Sheet)}
    if not live:
        return described | {"cells": [], "notebook": {"cells": []}}
    if isinstance(document, Sheet):
        blank, earlier = handout.handout(document, course, origin), _earlier_texts(document, origin)
    else:
        blank, earlier = standalone(document.notebook, document.needs_torch, origin), []
    blank.cells = [cell for cell in blank.cells if not has_tag(cell, "remove-cell")]
    for cell in blank.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
            cell.source = cell.source.removeprefix(notebooks.CHECK_OUTPUT)
    code = [cell for cell in live if cell.cell_type == "code"]
    needs = dict(zip([c.id for c in code], all_needs(plan([c.source for c in code])), strict=True))
    cells = [
        {
            "id": cell.id,
            "kind": kind_of(cell),
            "exercise": exercise_of(cell),
            "folded": has_tag(cell, "hide-input", "hide-cell", "remove-input"),
            "needs": [code[index].id for index in sorted(needs.get(cell.id, ()))],
        }
        for cell in live
    ]
    older = {"earlier": earlier, "added": [handout.ADDED.pattern, handout.PRINTED_EQUATION.pattern]}
    return described | {"cells": cells, "notebook": blank} | older


def _earlier_texts(sheet: Sheet, origin: Origin | None) -> list[str]:
    """In a notebook from an earlier release, these cells are the book's and not the student's."""
    now = {cell.source for cell in handout.bare_copy(sheet, origin).cells}
    return sorted({text for each in sheet.editions for _, _, text in each.cells} - now)
