"""Derive a sheet's student copy and its page from the one source, which holds the solutions."""

import copy
import re

from nbformat import NotebookNode, v4

from book.tools import CourseError
from book.tools.content import markup
from book.tools.content.cells import is_for_students, kind_of

CODE_STUB = "raise NotImplementedError  # replace this line with your code"
TEXT_STUB = "*Your answer: double-click here, and replace this line.*"


def _without(region: str, source: str, stub: str = "") -> str:
    """The source with `stub` in the place of each region from ### BEGIN to ### END."""
    marks = re.findall(f"(BEGIN|END) {region}", source)
    if marks != ["BEGIN", "END"] * (len(marks) // 2):
        raise CourseError(f"BEGIN {region} and END {region} do not pair up in:\n{source}")

    def replacement(found: re.Match[str]) -> str:
        # Outside a function the stub would stop Run All.
        return f"{found[1]}{stub if found[1] else '# Your code'}\n" if stub else ""

    pattern = rf"(?m)^([ \t]*).*BEGIN {region}(?s:.*?)END {region}.*\n"
    return re.sub(pattern, replacement, source + "\n").removesuffix("\n")


def _blanked(sheet: NotebookNode) -> NotebookNode:
    blank = copy.deepcopy(sheet)
    for cell in blank.cells:
        if cell.cell_type == "code":
            if kind_of(cell) in ("task", "open") and "BEGIN SOLUTION" not in cell.source:
                cell.source = "# Your code"
            cell.source = _without("HIDDEN TESTS", _without("SOLUTION", cell.source, CODE_STUB))
            cell.update(outputs=[], execution_count=None)
        elif kind_of(cell):
            cell.source = TEXT_STUB
            cell.pop("attachments", None)
        if kind_of(cell) == "check":
            cell.metadata.update(editable=False, deletable=False)
    return blank


def student_copy(sheet: NotebookNode) -> NotebookNode:
    """The sheet without its answers. `handout` makes it ready to leave the book."""
    blank = _blanked(sheet)
    blank.cells = list(filter(is_for_students, blank.cells))
    return blank


def page(sheet: NotebookNode, solutions: bool) -> NotebookNode:
    """The statements and stubs, with the worked solutions folded away or left out."""
    blank, cells, code = _blanked(sheet), [], ""
    for solved, cell in zip(copy.deepcopy(sheet.cells), blank.cells, strict=True):
        kind = kind_of(cell)
        solved.source = re.sub(r"(?m)^ *### (BEGIN|END) SOLUTION\n?", "", solved.source).strip()
        if kind == "task":
            code = f"```python\n{solved.source}\n```\n\n"
        if kind not in ("explain", "written", "open"):
            if is_for_students(cell):
                cells.append(solved if solutions and not kind else cell)
        elif solutions and kind == "open":
            prompts = {"code_prompt_show": "Solution: code", "code_prompt_hide": "Solution: code"}
            solved.metadata.update(tags=["hide-cell"], mystnb=prompts)
            cells.append(solved)
        elif solutions:
            text = (code if kind == "explain" else "") + solved.source
            box = markup.box("Solution", text, "dropdown seealso")
            cells.append(v4.new_markdown_cell(box, id=cell.id))
    blank.cells = cells
    return blank
