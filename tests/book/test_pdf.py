import re
import shutil
import subprocess

import pytest

from book.tools import CourseError
from book.tools.content import figures
from book.tools.site import pdf
from tests.book.looking import shown_outputs
from tests.the_course import BACKGROUND, CHAPTERS, COURSE, SHEETS


@pytest.mark.full
def test_the_pdf_has_every_figure_and_every_letter(tmp_path, needs):
    needs(not pdf.missing_programs() and shutil.which("pdfimages"), "TeX or poppler is missing.")
    book = pdf.pdf(output=tmp_path)
    outputs = [
        output for path in [*CHAPTERS, *SHEETS, *BACKGROUND] for output in shown_outputs(path)
    ]
    wanted = sum(bool(figures.alt_text(output)) for output in outputs)
    questions = [each.variant(0) for chapter in COURSE.chapters for each in chapter.questions]
    wanted += sum(bool(each.plot) for each in questions)
    listed = subprocess.check_output(["pdfimages", "-list", book], text=True)
    assert len(re.findall(r"\d image ", listed)) == wanted + 1  # and the welcome page's
    text = subprocess.check_output(["pdftotext", "-layout", book, "-"], encoding="utf-8")
    assert re.search(r"(?m) {5}\(1\.7\)$", text) and "Collect guesses" not in text
    asking = next(page for page in text.split("\f") if "Question 7." in page)
    assert "Answer 1" not in asking and "Answer 7" in text
    log = (tmp_path / "_build/latex/book.log").read_text("utf-8", "replace")
    assert re.findall("Missing character.*|There were undefined references", log) == []
    excess = [float(points) for points in re.findall(r"Overfull \\hbox \(([\d.]+)pt", log)]
    assert max(excess, default=0) < 60  # more would leave the paper


def test_missing_tex_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(CourseError, match="needs TeX"):
        pdf.pdf()
