"""A handout says what it is, and prints the equations that it cites."""

import re
import textwrap
from dataclasses import replace

import pytest

from book.tools import ROOT, CourseError
from book.tools.content import equations, notebooks, references
from book.tools.sheets import answers
from book.tools.sheets.fitting import fit
from book.tools.sheets.handout import citations, handout, identity_for
from book.tools.sheets.identity import Identity, identity_of
from tests.marking.students import cell, merged, sheet_with, stripped, text
from tests.the_course import COURSE, by_name

every_sheet = pytest.mark.parametrize("sheet", COURSE.sheets, ids=by_name)


def rewrapped(notebook):
    first = stripped(notebook).cells[0]
    paragraphs = first.source.replace("*", "_").split("\n\n")
    first.source = "\n\n".join(textwrap.fill(each, 30) for each in paragraphs)
    return notebook


def retitled(notebook):
    notebook.cells[0].source = "# Our answers"
    return notebook


def changed(document, old, new):
    assert old.encode() in document.data
    return replace(document, data=document.data.replace(old.encode(), new.encode()))


@every_sheet
def test_it_prints_every_equation_that_it_or_its_checks_cite(sheet):
    *body, appendix = handout(sheet, COURSE).cells
    checks = (ROOT / f"kfutils/exercises/{sheet.name}.py").read_text("utf-8")
    prose = re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$", "", "\n".join(c.source for c in body))
    cited = {*equations.REFERENCE.findall(prose), *references.cited(checks, is_code=True)}
    printed = dict(map(reversed, map(equations.without_tag, appendix.source.split("$$")[1::2])))
    assert printed.keys() == cited
    for number, formula in printed.items():
        assert re.sub("[.,;]", "", formula) == re.sub("[.,;]", "", COURSE.equations[number].formula)


@pytest.mark.parametrize("editor", [lambda same: same, stripped, merged, rewrapped, retitled])
def test_it_says_what_it_is_after_any_editor(editor):
    saved = notebooks.parse(notebooks.to_bytes(editor(sheet_with(2))), "saved")
    found = identity_of(saved)
    assert found == identity_for(COURSE.sheet(2), COURSE) and len(found.version) == 8
    assert found.points == {"2.1": 2, "2.2": 4, "2.3": 4, "2.4": 2, "2.5": 4}


def test_the_version_follows_what_a_student_sees_and_nothing_else():
    def version(sheet, course=COURSE):
        return identity_for(sheet, course).version

    sheet = COURSE.sheet(2)
    assert version(changed(sheet, "The old error", "The former error")) == version(sheet)
    other_formula = replace(COURSE, chapters=(changed(COURSE.chapter(2), "HA^{n-1}", "HA^k"),))
    versions = [
        version(sheet),
        version(changed(sheet, "about two hours", "about an hour")),
        version(changed(sheet, '"points": 4', '"points": 3')),
        version(sheet.only("2.1", "2.2")),
        version(sheet, other_formula),
    ]
    assert len(set(versions)) == 5


def test_only_format_1_is_inferred():
    old, new = sheet_with(1, released=True), sheet_with(1)
    assert identity_of(old) == Identity(1)
    for notebook in (old, new):
        notebook.cells[1:] = sheet_with(3, released=True).cells[1:]
    assert identity_of(old) == Identity(3)
    with pytest.raises(CourseError, match="says that it is sheet 1, but holds the exercises of"):
        identity_of(new)


def test_a_whole_sheet_pasted_into_another_is_known_by_its_title():
    notebook = sheet_with(1)
    notebook.cells = sheet_with(3).cells
    assert identity_of(notebook) == identity_for(COURSE.sheet(3), COURSE)
    notebook.metadata = sheet_with(3).metadata
    notebook.cells += sheet_with(2).cells
    with pytest.raises(CourseError, match="holds the sheets 2 and 3"):
        identity_of(notebook)


@pytest.mark.parametrize("exercises", [None, 3, [1], [{"id": "1.1", "points": "many"}]])
def test_damaged_metadata_gives_way_to_the_title(exercises):
    notebook = sheet_with(1)
    notebook.metadata.kfutils.exercises = exercises
    assert identity_of(notebook) == identity_for(COURSE.sheet(1), COURSE)


def test_other_points_are_a_caveat_and_another_order_or_a_selection_is_none():
    sheet, notebook = COURSE.sheet(1), sheet_with(1)
    mine = identity_of(notebook)
    assert fit(mine, notebook, sheet.only(*reversed(list(sheet.exercises)))).caveat == ""
    assert fit(Identity(1), notebook, sheet) == (sheet, "")
    part = fit(identity_for(sheet.only("1.4"), COURSE), notebook, sheet)
    assert (part.sheet.points, part.caveat) == ({"1.4": 2}, "")
    for other in (sheet.only("1.1"), changed(sheet, '"points": 2', '"points": 1')):
        assert "It is marked by the course's sheet" in fit(mine, notebook, other).caveat


@pytest.mark.parametrize("editor", [lambda same: same, merged])
def test_the_printed_equations_are_never_an_answer_and_a_copied_one_is(editor):
    sheet = COURSE.sheet(2)
    formula = citations(sheet, COURSE)["2.7"]
    notebook = sheet_with(2, written_2_3=f"$$\n{formula} \\tag{{2.7}}\n$$")
    appendix = cell(notebook, "equations")
    appendix.source = appendix.source.replace("2.1", "2.3").replace("HA", "HB")  # an older version
    assert answers.is_given(appendix.source, sheet)
    appendix.source += "\n\nThe offset of the speedometer can be learned."
    notebook.cells.append(text("The receiver's cannot."))
    found = answers.find(editor(notebook).cells, sheet).found
    assert formula in found["2.3"][0].source
    assert "\n\n".join(each.source for each in found["2.5"]).split() == (
        "The offset of the speedometer can be learned. The receiver's cannot.".split()  # noqa: SIM905
    )


def test_what_is_typed_among_or_after_the_printed_equations_is_kept():
    notebook, own = sheet_with(2), "$$ P = 42 \\tag{2.5} $$"
    appendix = cell(notebook, "equations")
    cell(notebook, "written-2-3").source = appendix.source
    appendix.source = "#" + appendix.source.replace("book\n", "book\n\nUseful!\n") + f"\n\n{own}"
    found = answers.find(notebook.cells, COURSE.sheet(2)).found
    assert found["2.5"][0].source.split() == f"Useful! {own}".split()
    assert "tag{2.7}" in found["2.3"][0].source
