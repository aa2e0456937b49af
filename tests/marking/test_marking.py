"""One class with every kind of hand-in, marked once."""

import shutil
import unicodedata
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.marking import collect, outputs
from book.tools.marking.grading import grade
from tests.marking.students import rows_of, save, sheet_with, stripped, zipped

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder, output = tmp_path_factory.mktemp("class"), tmp_path_factory.mktemp("marks")
    good = sheet_with(2, ["task"], written_2_3=f"It is $\\alpha$. {MARKUP}")
    after = next(i for i, cell in enumerate(good.cells) if cell.id == "written-2-3") + 1
    good.cells.insert(after, v4.new_markdown_cell("An afterthought."))
    good.cells.append(v4.new_code_cell(f"from IPython.display import HTML\nHTML({MARKUP!r})"))
    forged = sheet_with(2, ["check"], check_2_1="pass")  # nor may old outputs or deletions help
    forged.cells = [cell for cell in forged.cells if cell.id != "check-2-2"]
    bare = stripped(sheet_with(2, ["task"]))
    hand_ins = {
        unicodedata.normalize("NFD", "Müller-de la Peña-sheet02.ipynb"): good,
        "=1+1-sheet02.ipynb": forged,
        "Typo-sheet02.ipynb": sheet_with(2, ["task"], task_2_1="def predict(:"),
        "team 7/final (1).ipynb": bare,
        "Other-sheet99.ipynb": v4.new_notebook(),
    }
    for name, notebook in hand_ins.items():
        save(folder / name, notebook)
    shutil.copy(Path(__file__).with_name("sheet-format-1.json"), folder / "Old-sheet03.ipynb")
    (folder / "Corrupt-sheet02.ipynb").write_text('{"cells": [')
    for name in ("Typo-sheet02.pdf", "Paper-sheet02.pdf"):
        (folder / name).write_bytes(b"%PDF")

    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = contents()
    grade(folder, output, timeout=600, jobs=1)
    assert contents() == before
    return output, rows_of(output / "marks.csv", "team")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("team", "points", "problem"),
    [
        ("Müller-de la Peña", "8", ""),
        ("'=1+1", "0", ""),
        ("Old", "11", "Wrong sheet"),
        ("Typo", "6", "SyntaxError"),
        ("team 7/final (1).ipynb", "8", "Misnamed"),
        ("Corrupt", "", "not a readable notebook"),
        ("Other", "", "not one of this course's sheets"),
        ("Paper-sheet02.pdf", "", "not a notebook"),
    ],
)
def test_each_hand_in_gets_its_marks_and_its_page(marked, team, points, problem):
    output, rows = marked
    assert len(rows) == 8 and rows[team]["checked points"] == points
    assert problem in rows[team]["problems"] and bool(problem) == bool(rows[team]["problems"])
    assert team.lstrip("'") in (output / rows[team]["feedback"]).read_text("utf-8")


@pytest.mark.slow
def test_the_table_starts_with_its_released_columns(marked):
    exercises = [f"ex. {each}" for each in ("2.1", "2.2", "2.4", "3.1", "3.4", "3.5")]
    totals = ["checked points", "checked out of", "points by hand", "by hand out of"]
    released = ["team", "sheet", *exercises, *totals, "problems", "file", "feedback"]
    assert list(marked[1]["Old"])[: len(released)] == released


@pytest.mark.slow
def test_written_answers_are_listed_and_stay_text(marked):
    output, rows = marked
    for name in ("written.html", rows["Müller-de la Peña"]["feedback"]):
        soup = BeautifulSoup((output / name).read_text("utf-8"), "html.parser")
        assert MARKUP in soup.text and "An afterthought." in soup.text
        assert not soup.select("[onerror]")


def test_a_folder_that_we_cannot_add_to_is_left_alone(tmp_path):
    (tmp_path / "marks.csv").write_text("from an earlier release")
    with pytest.raises(CourseError, match="is in use"):
        grade(tmp_path, tmp_path)


@pytest.mark.parametrize("text", ["=A1", " +1", "-1", "@x", "a;=A1"])
def test_no_formula_reaches_the_spreadsheet(text):
    assert all(part[0] in "'a" for part in outputs.as_text(text).split(";"))


def test_a_platforms_zip_is_searched(tmp_path):
    files = {
        "one/Å-sheet01.ipynb": "first",
        "one/scan.jpg": "",
        "one/.ipynb_checkpoints/Å-sheet01-checkpoint.ipynb": "",
        "__MACOSX/one/._Å-sheet01.ipynb": "",
        "two/both.zip": zipped({"B-sheet01.ipynb": "second", "B-sheet01.pdf": ""}),
        "three/broken.zip": "no zip",
        "four/Big-sheet01.ipynb": " " * (notebooks.MAX_BYTES + 1),
    }
    (tmp_path / "class.zip").write_bytes(zipped(files))
    with collect.hand_ins(tmp_path / "class.zip") as (big, first, second, broken):
        assert (first.read(), second.read()) == (b"first", b"second")
        for hand_in, said in [(big, "limit of 50 MB"), (broken, "zip cannot be read")]:
            with pytest.raises(CourseError, match=said):
                hand_in.read()


@pytest.mark.parametrize(("name", "said"), [(".", "no notebooks"), ("absent", "no folder or zip")])
def test_nothing_to_mark(tmp_path, name, said):
    with pytest.raises(CourseError, match=said):
        grade(tmp_path / name, tmp_path / "marks")
