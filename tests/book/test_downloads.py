"""Notebooks that leave the book, and the buttons that open them online."""

import shlex

import pytest
from bs4 import BeautifulSoup

from book.tools import ROOT, CourseError
from book.tools.content.files import write_whole
from book.tools.sheets.handout import handout
from book.tools.sheets.origin import Origin, origin_of
from book.tools.sheets.standalone import standalone
from book.tools.site import downloads
from book.tools.site.pages import companions
from tests.the_course import COURSE


def test_a_copy_says_how_to_install_what_it_needs():
    first, deep = (standalone(c.notebook, c.needs_torch) for c in COURSE.only(1, 10).chapters)
    assert 'pip install "."' in first.cells[0].source
    assert 'pip install ".[deep]"' in deep.cells[0].source
    assert not any(".ipynb)" in cell.source for cell in deep.cells)


@pytest.mark.parametrize(
    ("sheet", "absent", "installed"),
    [
        (1, [], []),
        (1, ["kfutils", "torch"], ["kfutils @ git+https://github.com/OWNER/NAME"]),
        (10, [], []),
        (10, ["torch", "safetensors"], ["torch", "safetensors"]),
        (12, ["safetensors"], ["safetensors"]),
    ],
)
def test_the_first_cell_installs_what_is_lacking(sheet, absent, installed, shell, monkeypatch):
    copy, asked = handout(COURSE.sheet(sheet), COURSE, Origin("OWNER/NAME")), []
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name not in absent)
    shell.register_magic_function(lambda line: asked.append(shlex.split(line)[1:3]), "line", "pip")
    assert shell.run_cell(copy.cells[1].source).success
    assert asked == [["--quiet", package] for package in installed]


@pytest.mark.parametrize("ending", ["", "/", ".git", " "])
def test_an_address_is_read_as_people_paste_it(ending):
    assert origin_of(f"https://github.com/OWNER/NAME.2{ending}", ROOT).repository == "OWNER/NAME.2"


@pytest.mark.parametrize("url", ["OWNER/NAME", 'https://github.com/OWNER/NAME"><b>'])
def test_any_other_address_is_refused(url):
    with pytest.raises(CourseError, match="Leave it empty"):
        origin_of(url, ROOT)


def test_there_are_no_buttons_without_an_address():
    links = companions(COURSE.chapter(3), COURSE, origin_of("", ROOT))
    assert "Notebook" in links and "https:" not in links


def test_with_an_address_the_buttons_open_the_student_copy(small_book):
    built = small_book.build(r"\n  url: .*", "\n  url: https://github.com/OWNER/NAME")
    page = (built / "notebooks/exercises/sheet02.html").read_text("utf-8")
    links = [tag["href"] for tag in BeautifulSoup(page, "html.parser").select("a[href]")]
    colab, binder = (link for link in links if "OWNER/NAME" in link)
    path = colab.partition("/blob/gh-pages/")[2]
    assert binder.endswith(f"gh-pages?urlpath=lab/tree/{path}")
    text = (built / path).read_text("utf-8")
    assert "%pip install" in text and "raise NotImplementedError" in text
    assert "BEGIN SOLUTION" not in text


def test_a_bare_source_never_stays_as_the_download_however_new_it_is(tmp_path):
    chapter = COURSE.chapter(1)
    write_whole(copy := tmp_path / "_sources" / chapter.path, chapter.data)
    downloads.write(COURSE.only(1), tmp_path, None, ROOT)
    assert b"<!-- slide" in chapter.data and b"<!-- slide" not in copy.read_bytes()
