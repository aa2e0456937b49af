"""Hand-ins for the tests of handing in and marking."""

import csv
import io
import zipfile

from nbformat import v4

from book.tools.content import notebooks
from book.tools.content.cells import name_of
from book.tools.sheets.handout import handout
from tests.the_course import COURSE

code, text = v4.new_code_cell, v4.new_markdown_cell


def sheet_with(number, solved=(), released=False, **sources):
    """A student copy with the named cells solved, and others given these sources.

    With `released`, it is the sheet's first release, of format 1.
    """
    sheet = COURSE.sheet(number)
    solutions = {name_of(cell): cell.source for cell in sheet.notebook.cells}
    copy = handout(sheet, COURSE)
    if released:
        cells = sheet.editions[0].cells
        copy.cells = [(code if kind == "code" else text)(s, id=key) for key, kind, s in cells]
        copy.metadata.kfutils = {"format": 1, "sheet": number}
    for cell in copy.cells:
        name = name_of(cell)
        if name and name.startswith(tuple(solved)):
            cell.source = solutions[name]
        cell.source = sources.get(name.replace("-", "_"), cell.source)
    return copy


def index(notebook, name):
    return [cell.id for cell in notebook.cells].index(name)


def cell(notebook, name):
    return notebook.cells[index(notebook, name)]


def after(notebook, name, *cells):
    place = index(notebook, name) + 1
    notebook.cells[place:place] = cells
    return notebook


def stripped(notebook):
    notebook.metadata, notebook.nbformat_minor = {}, 2
    for each in notebook.cells:
        each.metadata = {}
        del each["id"]
    return notebook


def merged(notebook):
    """As after a trip through Markdown, which joins neighbouring text cells."""
    cells = []
    for each in stripped(notebook).cells:
        if cells and each.cell_type == cells[-1].cell_type == "markdown":
            cells[-1].source += f"\n\n{each.source}"
        else:
            cells.append(each)
    notebook.cells = cells
    return notebook


def save(path, notebook):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(notebooks.to_bytes(notebook))
    return path


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            is_notebook = isinstance(content, dict)
            archive.writestr(name, notebooks.to_bytes(content) if is_notebook else content)
    return data.getvalue()


def rows_of(path, key):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row[key]: row for row in csv.DictReader(file)}
