"""Student copies and the site keep the solutions back."""

import re

import nbformat
import pytest

from book.tools.content import figures, notebooks
from book.tools.content.cells import exercise_of, kind_of, name_of
from book.tools.sheets import score, student
from book.tools.sheets.handout import handout
from book.tools.site import search
from tests.the_course import COURSE, SHEETS

every_sheet = pytest.mark.parametrize("path", SHEETS, ids=lambda path: path.stem)


def solutions_in(sheet):
    return [c for c in sheet.cells if kind_of(c) in ("task", "explain", "written", "open")]


@every_sheet
def test_the_published_copy_has_no_solution_and_no_output(path, built):
    sheet, copy = notebooks.read(path), notebooks.read(built / "sheets" / path.name)
    nbformat.validate(copy)
    text = "\n".join(cell.source for cell in copy.cells)
    assert not re.search("BEGIN SOLUTION|HIDDEN TESTS|The claims in the text", text)
    assert not any(cell.get("outputs") for cell in copy.cells)
    for cell in solutions_in(sheet):
        hidden = re.findall(r"(?s)BEGIN SOLUTION(.*?)### END", cell.source) or [cell.source]
        assert not any(part.strip() in text for part in hidden)


@pytest.mark.slow
@every_sheet
def test_a_blank_sheet_runs_through_and_passes_nothing(path):
    sheet = COURSE.sheet(int(path.stem[5:]))
    result = score.mark(handout(sheet, COURSE), sheet, 600)
    checks = [cell for cell in result.notebook.cells if kind_of(cell) == "check"]
    assert result.notes == result.doubts == [] and len(checks) >= 2
    assert not any(answer.cells for answer in result.answers.values())
    assert {figures.note(cell.outputs[0], "verdict") for cell in checks} == {"not attempted"}


@every_sheet
def test_every_exercise_has_a_hint_a_solution_and_a_check_that_counts(path):
    sheet = notebooks.read(path)
    statements = [cell.source for cell in sheet.cells if cell.source.startswith("## Exercise")]
    assert 4 <= len(statements) <= 6 and all("<summary>Hint" in text for text in statements)
    assert len({exercise_of(cell) for cell in solutions_in(sheet)}) == len(statements)
    cells = {name_of(cell): cell for cell in sheet.cells}
    for suffix in (name.removeprefix("task") for name in cells if name.startswith("task")):
        assert "assert feedback.passed" in cells[f"check{suffix}"].source
        assert f"explain{suffix}" in cells


@every_sheet
def test_every_written_answer_has_a_rubric_that_adds_up_and_stays_back(path):
    sheet = COURSE.sheet(int(path.stem[5:]))
    copies = [
        handout(sheet, COURSE),
        *(student.page(sheet.notebook, each) for each in (True, False)),
    ]
    published = "\n".join(cell.source for copy in copies for cell in copy.cells)
    for question in sheet.by_hand.values():
        items = re.findall(r"(?m)^- ([\d.]+) points?: (.*)", question.rubric)
        assert sum(float(points) for points, _ in items) == question.hand_points, question.id
        assert not any(f": {text}" in published for _, text in items)


def test_one_setting_withholds_the_solutions_from_every_file(small_book):
    """A word is planted in each solution, and the book built with and then without them."""
    path = small_book.sheet
    sheet = notebooks.read(path)
    sheet.cells.append(nbformat.v4.new_markdown_cell("**Rubric 2.5**\n\n- 4 points: zebra"))
    for cell in solutions_in(sheet):
        planted = cell.source.replace("### BEGIN SOLUTION", "### BEGIN SOLUTION\n# zebra")
        cell.source = planted if cell.cell_type == "code" else f"zebra {cell.source}"
    notebooks.replace_file(path, sheet)

    def leaks(setting):
        built = small_book.build(r"publish_solutions: \w+", f"publish_solutions: {setting}")
        files = [file for file in built.rglob("*") if file.is_file()]
        own = [file for file in files if not {"_static", "assets"} & set(file.parts)]
        own.append(built / search.INDEX)
        return {f.suffix for f in own if b"zebra" in f.read_bytes() or "_images" in f.parts}

    assert leaks("true") == {".html", ".js", ".png", ".webp"}
    assert leaks("false") == set()
