"""What a build puts into the site for its live pages."""

import builtins
import json
import re
import zipfile

import pytest
from bs4 import BeautifulSoup

from book.tools import ROOT
from book.tools.content import notebooks
from book.tools.content.cells import kind_of
from book.tools.live import packages, page
from book.tools.live.kernel.names import names_in
from book.tools.sheets import student
from book.tools.site import search
from tests.book.live import runtime
from tests.the_course import COURSE, SHEETS, by_name


@pytest.mark.parametrize("document", COURSE.documents, ids=by_name)
def test_no_cell_of_a_live_page_needs_a_removed_one(document):
    code = [cell for cell in document.notebook.cells if cell.cell_type == "code"]
    shown = [cell.source for cell in code if "remove-cell" not in cell.metadata.get("tags", [])]
    defined = set().union(*(names_in(cell.source).sets for cell in code)) - set(dir(builtins))
    hidden = defined.difference(*(names_in(source).sets for source in shown))
    lacking = {name for source in shown for name in names_in(source).reads & hidden}
    assert not page.is_live(document) or lacking == set()


def test_the_tests_use_the_pyodide_that_readers_get():
    assert (
        f"/v{runtime.VERSION}/"
        in re.search("pyodide_url: .*", (ROOT / "_config.yml").read_text("utf-8"))[0]
    )


def test_the_wheel_has_the_checks_of_live_sheets_only(tmp_path):
    catalogue = packages.write(tmp_path, COURSE.only(1, 2).sheets)
    names = zipfile.ZipFile(next(tmp_path.glob("kfutils-*.whl"))).namelist()
    assert [name for name in names if "sheet" in name] == [
        "kfutils/exercises/sheet01.py",
        "kfutils/exercises/sheet02.py",
    ]
    assert not [name for name in names if re.search(r"\.ipynb|/deep/|\.csv", name)]
    assert "kfutils/data/nile.csv" in catalogue["data"]
    assert {"tqdm", "tzdata"} <= catalogue["packages"].keys()


def test_every_live_cell_has_its_place_and_the_page_reads_without_scripts(built):
    for document in COURSE.documents:
        html = (built / f"{document.page}.html").read_text("utf-8")
        soup = BeautifulSoup(html, "html.parser")
        cells = json.loads(soup.select_one("#live-page").string)["cells"]
        places = soup.select(".live-place")
        assert [place["data-cell"] for place in places] == [cell["id"] for cell in cells]
        assert bool(cells) == page.is_live(document)
        for place in soup.select(".live-place[data-replaces]"):
            assert "cell" in place.find_next_sibling()["class"], (document.name, place)


def test_without_solutions_the_page_has_its_fields_and_no_answer(small_book):
    built = small_book.build("publish_solutions: true", "publish_solutions: false")
    soup = BeautifulSoup(
        (built / "notebooks/exercises/sheet02.html").read_text("utf-8"), "html.parser"
    )
    embedded = json.loads(soup.select_one("#live-page").string)["notebook"]["cells"]
    index = (built / search.INDEX).read_text("utf-8")
    assert "Exercise 2.1" in index
    texts = [soup.get_text(), index, *(cell["source"] for cell in embedded)]
    for wheel in built.rglob("kfutils-*.whl"):
        archive = zipfile.ZipFile(wheel)
        assert [name for name in archive.namelist() if "sheet" in name] == [
            "kfutils/exercises/sheet02.py"
        ]
    source = notebooks.read(SHEETS[1])
    blank = "\n".join(cell.source for cell in student.student_copy(source).cells)
    lines = {line.strip() for cell in source.cells for line in cell.source.splitlines()}
    secrets = [line for line in lines if len(line) > 25 and line not in blank and "](" not in line]
    assert len(secrets) > 20 and not [line for line in secrets if line in "\n".join(texts)]
    answers = {cell.id for cell in source.cells if kind_of(cell) in ("open", "written")}
    assert answers <= {place["data-cell"] for place in soup.select(".live-place")}
