"""The model of the course: reading it, cutting it, and handing it to the tools."""

import dataclasses
import json

import nbformat
import pytest
from bs4 import BeautifulSoup

from book.tools import CourseError
from book.tools.content import Course, notebooks, read_course
from book.tools.live import page
from book.tools.marking.grading import grade
from book.tools.sheets.handout import handout
from book.tools.site import downloads
from tests.marking.students import cell, rows_of, save, sheet_with, stripped
from tests.the_course import COURSE
from tests.tools.made_up import chapter, data, write

SELECTION = COURSE.sheet(1).only("1.4", "1.2")
CUT = COURSE.only(3, 1, 2).with_sheet(SELECTION)


def test_an_exercise_knows_its_parts():
    checked, written, both = (COURSE.sheet(3).exercises[key] for key in ("3.1", "3.3", "3.5"))
    assert checked.function and not checked.model and checked.points == checked.check_points > 0
    assert not written.function and written.rubric.startswith("- ") and written.hand_points > 0
    assert [each.id for each in both.model] == ["open-3-5", "written-3-5"] and both.function
    assert [each.source[:9] for each in both.statement] == ["## Exerci", "Now smoot"]


def test_a_course_can_be_cut_and_leaves_the_whole_as_it_was():
    assert [each.number for each in CUT.documents] == [3, 1, 2, 3, 1, 2]
    assert CUT.sheet(1).points == {"1.4": 2, "1.2": COURSE.sheet(1).points["1.2"]}
    assert next(iter(CUT.equations)) == "3.1" and "4.1" not in CUT.equations
    assert len(COURSE.sheet(1).exercises) == 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        CUT.title = "Another"
    with pytest.raises(CourseError, match=r"no exercise 2\.1; expected one of 1\.1, "):
        COURSE.sheet(1).only("2.1")
    with pytest.raises(CourseError, match="no chapter 99"):
        COURSE.only(99)


@pytest.mark.slow
def test_the_site_the_slides_and_the_browser_take_the_cut_course(tmp_path):
    downloads.write(CUT, tmp_path, None)
    decks = sorted((tmp_path / "slides").glob("*.html"))
    assert [deck.stem for deck in decks] == sorted(each.name for each in CUT.chapters)
    assert BeautifulSoup(decks[2].read_text(), "html.parser").select_one(".chapter").text[-1] == "3"
    described = page.describe(SELECTION, CUT, None)
    assert list(dict.fromkeys(each["exercise"] for each in described["cells"])) == [
        "",
        "1.4",
        "1.2",
    ]
    download = notebooks.read(tmp_path / "sheets/sheet01.ipynb")
    assert json.dumps(download.metadata, sort_keys=True) == json.dumps(
        described["notebook"].metadata, sort_keys=True
    )


@pytest.mark.slow
def test_marking_takes_the_cut_course(tmp_path, monkeypatch):
    monkeypatch.setenv("COURSE_BROWSER", "no such browser")
    theirs = handout(SELECTION, CUT)
    cell(theirs, "task-1-4").source = cell(SELECTION.notebook, "task-1-4").source
    save(tmp_path / "class/Part-sheet01.ipynb", theirs)
    save(tmp_path / "class/Whole-sheet01.ipynb", sheet_with(1, ["task"]))
    grade(tmp_path / "class", tmp_path / "marks", course=CUT)
    part, whole = rows_of(tmp_path / "marks/marks.csv", "team").values()
    assert (part["total"], float(part["total out of"])) == ("2", SELECTION.out_of)
    assert part["problems"] == "" and "It is marked by the course's sheet" in whole["problems"]


def test_the_contents_give_the_order_and_a_stray_copy_is_no_chapter(tmp_path):
    names = ["01_a", "01_a-Copy1", "02_b", "03_new", "Untitled", "preface"]
    files = {f"notebooks/{name}.ipynb": data("# Title") for name in names}
    files |= {f"notebooks/exercises/{name}.ipynb": b"damaged" for name in ("sheet02", "sheet02 2")}
    toc = "root: index\nchapters: [file: notebooks/preface, file: notebooks/02_b.ipynb]"
    course = read_course(write(tmp_path, files | {"_toc.yml": toc, "_config.yml": "title: T"}))
    assert [(each.name, each.number) for each in course.documents] == [
        *(("preface", None), ("02_b", 2), ("01_a", 1), ("03_new", 3), ("sheet02", 2))
    ]
    assert course.title == "T" and course.sheet_of(course.chapter(2)) is course.sheet(2)
    with pytest.raises(CourseError, match=r"sheet02\.ipynb is not a readable notebook"):
        _ = course.sheet(2).exercises


def test_the_background_is_the_listed_notebooks_and_has_no_chapter(tmp_path):
    files = {f"notebooks/background/{name}.ipynb": data("# Title") for name in ("a", "a 2", "b")}
    listed = ", ".join(f"file: notebooks/background/{name}" for name in ("b", "text", "a.ipynb"))
    files |= {"notebooks/background/text.md": "# Title", "_toc.yml": f"chapters: [{listed}]"}
    course = read_course(write(tmp_path, files))
    assert [each.name for each in course.background] == ["b", "a"]
    assert course.documents == () and course.all_notebooks == course.background


def test_a_background_page_is_downloaded_without_local_links(tmp_path):
    downloads.write(COURSE.only(), tmp_path, None)
    source = COURSE.background[0]
    download = (tmp_path / "_sources" / source.path).read_bytes()
    assert b".ipynb)" in source.data and b".ipynb)" not in download
    assert b"pip install" in download


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"_toc.yml": "chapters: [a"}, "_toc.yml is not valid YAML"),
        ({"_config.yml": "words"}, "name: value"),
        (
            {"_toc.yml": "root: notebooks/exercises/mine", "notebooks/exercises/mine.ipynb": "{}"},
            "needs a name such as sheet03",
        ),
    ],
)
def test_a_mistake_in_the_folder_is_named(files, said, tmp_path):
    with pytest.raises(CourseError, match=said):
        read_course(write(tmp_path, files))


def test_two_chapters_cannot_share_a_number():
    with pytest.raises(CourseError, match="the same number"):
        Course("", (chapter(1), chapter(1)), ())


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("## Exercise 1.3", "## Exercise 1.1", "two exercises 1.1"),
        (
            "## Exercise 1.3",
            "## Exercise 1.6",
            "task-1-3 belongs to exercise 1.3, but stands under",
        ),
        ('check(\\"1.3', 'check(\\"1.1', "check-1-3 belongs to exercise 1.1"),
        ('"points": 2,', "", "has no points"),
        ('"grade_id": "check-1-3"', '"grade_id": "cell-ab12"', "cell-ab12 needs a grade_id"),
        (
            '"grade_id": "written-1-2"',
            '"grade_id": "written-1.2"',
            r"written-1\.2 needs a grade_id",
        ),
        ('check(\\"1.3\\"', "check(1.3", "check-1-3 needs a call"),
    ],
)
def test_a_sheet_that_would_give_wrong_points_is_refused(old, new, said):
    sheet = COURSE.sheet(1)
    changed = dataclasses.replace(sheet, data=sheet.data.replace(old.encode(), new.encode()))
    with pytest.raises(CourseError, match=said):
        handout(changed, COURSE)


def test_a_sheet_needs_a_title_and_no_cell_ids():
    sheet = COURSE.sheet(1)
    saved = stripped(sheet.copy())
    for new, old in zip(saved.cells, sheet.notebook.cells, strict=True):
        new.metadata = old.metadata
    from_colab = dataclasses.replace(sheet, data=notebooks.to_bytes(saved))
    nbformat.validate(handout(from_colab, COURSE))
    assert len(page.describe(from_colab, COURSE, None)["cells"]) > 10
    del saved.cells[0]
    with pytest.raises(CourseError, match="must start with a text cell"):
        handout(dataclasses.replace(sheet, data=notebooks.to_bytes(saved)), COURSE)


def test_an_exercise_that_kfutils_cannot_check_is_refused():
    sheet = COURSE.sheet(1)
    data = sheet.data.replace(b"-1-4", b"-1-6").replace(b"1.4", b"1.6")
    with pytest.raises(CourseError, match=r"no check for exercise 1\.6"):
        handout(dataclasses.replace(sheet, data=data), COURSE)
