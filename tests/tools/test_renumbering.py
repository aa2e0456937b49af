"""Equations get new numbers, and everything that refers to them follows."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nbformat import v4

from book.tools import ROOT, CourseError
from book.tools.commands import renumber as command
from book.tools.content import Course, editions, notebooks, read_course, references, renumbering
from book.tools.sheets import answers, released
from book.tools.sheets.handout import handout
from book.tools.site import older_sheets
from tests.the_course import COURSE
from tests.tools.made_up import chapter, data, display, write


def moved(number):
    return {"2.3": "2.4"}.get(number, number)


@pytest.mark.parametrize(
    "text",
    [
        "By (@), and by (@).",
        "**(@)**, or [(@)](link)",
        "$$\nx = 2\\,(2.3) \\tag{@}\n$$ and (@)",
        r"$a \overset{(@)}{=} b \quad \text{by (@)}$, but $2 \cdot (2.3)$",
        "`(2.3)` is code, f(2.3) a call, and exercise 2.3 an exercise",
        "```python\nx = 2 * (2.3)  # as in (@)\n```\nSee (@).",
        "<!-- slide: As (@) says\n@equation @ Label\n@equation (@)\n@equation 2.30\n-->",
        "@derive\nx &= 1 + (2.3) \\tag{@} % by (@)\n(@) % so 5% of $x$",
        "Rauch, Tung & Striebel use (@) to cut the error by 30%.",
        "It costs \\$5, by (@), or \\$6.",
        "It costs $5 by (@).\n\nOr $6.",
    ],
)
def test_in_markdown_the_references_change_and_plain_numbers_stay(text):
    old, new = (re.sub("@(?![a-z])", number, text) for number in ("2.3", "2.4"))
    assert references.in_markdown(old, moved) == new


@pytest.mark.parametrize(
    "code",
    [
        "x = type(a)(2.3) + (2.3)  # é (@)",
        'def f():\n    """Equation (@).\n\n    And (@)."""\n    return f"{(2.3)} is (@)"\n',
        "%pip install x\n!echo 'half\ny = (2.3)  # (@)",
    ],
)
def test_in_python_only_comments_and_strings_change(code):
    assert references.in_python(code.replace("@", "2.3"), moved) == code.replace("@", "2.4")


def applied(course):
    files = renumbering.renumber(course, {}).files
    return [notebooks.parse(files.get(c.path, c.data), "").cells[1:] for c in course.chapters]


@given(st.permutations(["1.1", "1.2", "1.10", "1.K", "2.1", "2.2"]), st.integers(0, 6))
def test_however_equations_move_each_reference_keeps_its_formula(tags, split):
    def cells(own):
        formulas = [display(f"x_{tags.index(tag)}", tag) for tag in own]
        return [*formulas, " ".join(f"({tag})" for tag in tags)]

    course = Course("", (chapter(1, *cells(tags[:split])), chapter(2, *cells(tags[split:]))), ())
    wanted = [f"1.{i + 1}" for i in range(split)] + [f"2.{i + 1}" for i in range(6 - split)]
    first, second = applied(course)
    assert [cell.source for cell in first[:-1] + second[:-1]] == [
        display(f"x_{i}", number) for i, number in enumerate(wanted)
    ]
    assert first[-1].source == second[-1].source == " ".join(f"({each})" for each in wanted)


def figure(code):
    notes = {"kfutils": {"caption": "By (1.2)."}, "image/png": {"alt": "Of (1.2)"}}
    caption = {"text/markdown": "*By (1.2).*"}
    outputs = [
        v4.new_output("display_data", {"image/png": "AAAA"}, metadata=notes),
        v4.new_output("display_data", caption, metadata={"kfutils": {"is_caption": True}}),
        v4.new_output("stream", text="3.70 (1.2)"),
    ]
    return v4.new_code_cell(code, outputs=outputs)


def test_a_stored_caption_follows_a_result_stays_and_a_legend_is_reported():
    start = [display("a", "1.2"), display("b", "1.1")]
    course = Course("", (chapter(1, *start, figure('show(caption="By (1.2).")')),), ())
    cell = applied(course)[0][-1]
    assert str(cell).count("(1.1)") == 4 and cell.outputs[2].text == "3.70 (1.2)"
    assert renumbering.renumber(course, {}).redraw == []
    course = Course("", (chapter(1, *start, figure('plot(label="(1.1)")')),), ())
    assert renumbering.renumber(course, {}).redraw == [course.chapters[0].path]


@pytest.fixture
def folder(tmp_path):
    """A released course, in whose chapter the first equation has since been deleted."""
    path = chapter(1).path
    sheet = "notebooks/exercises/sheet01.ipynb"
    files = {path: chapter(1, display("|a|", "1.1"), display("b", "1.2")).data}
    files[sheet] = data("# Sheet", "## Exercise 1.1\n\nUse (1.1) and (1.2).")
    command.record(root=write(tmp_path, files | {"kfutils/textbook.py": "b = 1  # (1.2)\r\n"}))
    return write(tmp_path, {path: chapter(1, display("b", "1.2")).data})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def mend(folder):
    path = folder / read_course(folder).sheet(1).path
    path.write_bytes(path.read_bytes().replace(b"(1.1) and ", b""))


def test_a_reference_to_a_deleted_equation_stops_it(folder):
    before = contents(folder)
    with pytest.raises(CourseError, match=r"\(1\.1\): notebooks/exercises/sheet01"):
        command.renumber(root=folder)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("formula", "tag", "said"),
    [("a", "1.3a", "one word"), ("a", "1.new-gain", "one word"), (r"a \tag{1.1}", "1.2", "own")],
)
def test_a_tag_whose_references_could_not_be_followed_stops_it(formula, tag, said):
    with pytest.raises(CourseError, match=said):
        applied(Course("", (chapter(1, display(formula, tag)),), ()))


def test_the_author_sees_each_change_and_what_was_left():
    printing = v4.new_code_cell('print("(1.1)")', outputs=[v4.new_output("stream", text="(1.1)")])
    text = "The error (1.2) is small. See (1.1, 1.2) and equation 1.2, and (7.1, 7.2)."
    own = chapter(1, display("a", "1.2"), display("b", "1.1"), text, printing)
    result = renumbering.renumber(Course("", (own,), ()), {})
    assert result.places[0] == f"{own.path}: The error (1.2) becomes (1.1)"
    assert [each.partition(": ")[2] for each in result.unsure] == ["(1.1, 1.2)", "equation 1.2"]
    assert result.redraw == [own.path]


def test_record_names_a_changed_formula_a_lost_citation_and_a_lost_exercise(folder, capsys):
    write(folder, {chapter(1).path: chapter(1, display("z", "1.1"), display("b", "1.2")).data})
    command.record(root=folder)
    assert "Older sheets cite (1.1), whose formula has changed" in capsys.readouterr().out
    path = read_course(folder).sheet(1).path
    write(folder, {path: data("# Sheet", "## Exercise 1.2\n\nUse (1.7).")})
    with pytest.raises(CourseError, match=r"(?s)Exercise 1\.1 had .*record --anyway"):
        command.record(root=folder)
    with pytest.raises(CourseError, match=r"\(1\.7\): notebooks"):
        command.record(anyway=True, root=folder)
    write(folder, {path: data("# Sheet", "## Exercise 1.2")})
    command.record(anyway=True, root=folder)
    sheet = read_course(folder).sheet(1)
    assert released.losses(sheet) == [] and len(sheet.editions) == 3


def test_a_tag_that_is_used_twice_stops_it():
    with pytest.raises(CourseError, match=r"Two equations have the tag 1\.1"):
        applied(Course("", (chapter(1, display("a", "1.1"), display("b", "1.1")),), ()))


def test_the_table_gives_todays_number_for_each_version(folder):
    mend(folder)
    before = contents(folder)
    command.renumber(dry_run=True, root=folder)
    with pytest.raises(CourseError, match="First run"):
        command.record(root=folder)
    assert contents(folder) == before
    command.renumber(root=folder)
    assert len(read_course(folder).sheet(1).editions) == 1  # its author has edited it too
    command.record(root=folder)
    course = read_course(folder)
    old, new = (edition.version for edition in course.sheet(1).editions)
    assert list(older_sheets.rows(course)) == [
        (1, "1.1", old, r"no longer numbered: $\vert a\vert $"),
        (1, "1.1", new, "(1.1)"),
        (1, "1.2", "any", "(1.1)"),
    ]
    assert (folder / "kfutils/textbook.py").read_bytes() == b"b = 1  # (1.1)\r\n"
    after = contents(folder)
    command.renumber(root=folder)
    assert contents(folder) == after


@pytest.mark.parametrize("failing", ["textbook.py", "released_sheets.json"])
def test_a_file_that_cannot_be_written_undoes_the_rest(folder, monkeypatch, failing):
    def refusing(path, content, write=command.write_whole):
        if path.name == failing:
            raise PermissionError(path)
        write(path, content)

    mend(folder)
    before = contents(folder)
    monkeypatch.setattr(command, "write_whole", refusing)
    with pytest.raises(PermissionError):
        command.renumber(root=folder)
    assert contents(folder) == before


@pytest.mark.full
def test_in_a_copy_of_the_course_a_new_equation_moves_all_that_follow(tmp_path):
    def run(*words):
        command = [sys.executable, "-m", "book.tools", *words]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": ""}, check=True)

    def meanings(course, root):
        """Each reference in the course, as the formula that it stands for."""
        found = []

        def note(number):
            found.append(course.equations[number].formula)
            return number

        for document in course.documents:
            for cell in document.copy().cells:
                references.in_cell(cell, note)
        for path in sorted(root.glob("kfutils/**/*.py")):
            references.in_python(path.read_text("utf-8"), note)
        return [formula for formula in found if formula != "z = 0"]

    for name in ("book", "notebooks", "kfutils", "data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("_config.yml", "_toc.yml", "pyproject.toml", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    for each in COURSE.chapters:
        notebook = each.copy()
        notebook.cells[0].source += f"\n\n{display('z = 0', f'{each.number}.first')}"
        notebooks.replace_file(tmp_path / each.path, notebook)
    run("renumber")
    course = read_course(tmp_path)
    assert course.formula("2.6") == COURSE.formula("2.5")
    assert meanings(course, tmp_path) == meanings(COURSE, ROOT)
    for sheet in course.sheets:
        assert released.with_todays(sheet, course) == sheet.editions
        old = handout(COURSE.sheet(sheet.number), COURSE)
        assert all(answers.is_given(cell.source, sheet) for cell in old.cells)
        for citation in released.edition_of(COURSE.sheet(sheet.number), COURSE).citations:
            chapter, index = citation.number.split(".")
            today = editions.Citation(
                citation.number, f"{chapter}.{int(index) + 1}", citation.formula
            )
            assert any(today in edition.citations for edition in sheet.editions)
    run("build")
    table = (tmp_path / "_build/html/book/equation_numbers.html").read_text("utf-8")
    assert "02_deriving_the_filter.html#equation-2-3" in table
