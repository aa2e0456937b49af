import re
import shutil
import subprocess

import pytest
from PIL import Image

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.marking import collect, companions
from book.tools.marking.grading import grade
from book.tools.rendering import browser
from book.tools.sheets.handin import hand_in
from tests.marking.students import rows_of, save, sheet_with


@pytest.mark.slow
def test_both_files_are_made_with_maths_figures_and_a_photo(tmp_path, needs, capsys):
    needs(browser.find_browser() and shutil.which("pdftotext"), "Chromium or poppler is missing.")
    Image.new("RGB", (123, 45), "grey").save(tmp_path / "my scan (1).jpg")
    answer = r"So $\frac{a}{b} < c$, <b>see</b> ![scan](my scan (1).jpg)"
    path = save(tmp_path / "sheet03.ipynb", sheet_with(3, ["task", "open"], written_3_3=answer))
    before = path.read_bytes()
    hand_in(str(path), ["Müller", "de la Peña"])
    assert path.read_bytes() == before and "Exercise 3.4: correct" in capsys.readouterr().out
    pdf = tmp_path / "hand-in" / "Müller-de la Peña-sheet03.pdf"
    with collect.hand_ins(pdf.parent) as (found,):
        assert len(found.companions) == 1 and companions.unread(found, []) == []
    text = subprocess.check_output(["pdftotext", pdf, "-"], text=True)
    assert "<b>see</b>" in text and "frac" not in text and "mathcal" not in text
    images = subprocess.check_output(["pdfimages", "-list", pdf], text=True)
    assert len(re.findall(r"\d image ", images)) == 3 and " 123 " in images
    assert any(cell.get("attachments") for cell in notebooks.read(pdf.with_suffix(".ipynb")).cells)


@pytest.mark.slow
def test_without_a_browser_the_notebook_is_made_and_the_earlier_one_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("COURSE_BROWSER", "no such browser")
    path, folder = save(tmp_path / "mine.ipynb", sheet_with(1)), tmp_path / "hand-in"
    folder.mkdir()
    (folder / "A-sheet01.pdf").write_text("earlier")
    with pytest.raises(CourseError, match=r"no PDF yet\. No Chromium"):
        hand_in(str(path), ["A"])
    assert notebooks.read(folder / "A-sheet01.ipynb").metadata.kfutils.sheet == 1
    assert (folder / "earlier-1" / "A-sheet01.pdf").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "answer", "said"),
    [("../A", "", "file name"), ("", "", "file name"), ("A", "![](lost.png)", "lost.png cannot")],
)
def test_bad_input(tmp_path, name, answer, said):
    path = save(tmp_path / "sheet01.ipynb", sheet_with(1, written_1_2=answer))
    with pytest.raises(CourseError, match=said):
        hand_in(str(path), [name])


@pytest.mark.slow
def test_handin_sees_no_more_than_marking_will(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COURSE_BROWSER", "no such browser")
    (tmp_path / "mine.py").write_text("def noise_ratio(K):\n    return K**2 / (1 - K)")
    borrowed = f"import sys; sys.path.append({str(tmp_path)!r})\nfrom mine import noise_ratio"
    path = save(tmp_path / "sheet01.ipynb", sheet_with(1, ["task"], task_1_4=borrowed))
    with pytest.raises(CourseError, match="no PDF yet"):
        hand_in(str(path), ["A", "B: 0071"])
    said = capsys.readouterr().out
    assert "1.3: correct, 4 of 4" in said and "1.4: not attempted, 0 of 2" in said
    stamp = notebooks.read(tmp_path / "hand-in/A-B-sheet01.ipynb").metadata.kfutils
    assert stamp.members == [{"name": "A", "id": ""}, {"name": "B", "id": "0071"}]
    (tmp_path / "hand-in/A-B-sheet01.ipynb").rename(tmp_path / "hand-in/renamed.ipynb")
    grade(tmp_path / "hand-in", tmp_path / "marks")
    row = rows_of(tmp_path / "marks/marks.csv", "team")["A-B"]
    assert row["checked points"] == "6" and "No module named 'mine'" in row["problems"]
