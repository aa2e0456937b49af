"""Sheets and chapters, run by Pyodide in Chromium."""

import csv
import json
import re
import subprocess
import sys

import pytest

from book.tools import ROOT
from book.tools.content import notebooks
from book.tools.content.cells import kind_of
from book.tools.live.page import is_live
from tests.book.live.reader import SOLVED
from tests.the_course import CHAPTERS, COURSE, sampled

WRONG = "def fuse(readings, variances):\n    return readings.mean(), 1 / sum(1 / variances)"
LIVE_SHEETS = [ROOT / sheet.path for sheet in COURSE.sheets if is_live(sheet)]


def test_a_student_works_through_a_sheet_and_is_marked(online, tmp_path):
    reader = online.tab()
    reader.type("task-1-1", WRONG)
    online.book.requests.clear()
    reader.page.keyboard.press("Shift+Enter")
    reader.cell("task-1-1").locator("progress").wait_for()
    reader.wait()
    assert "not yet. This is the plain average" in reader.output("check-1-1")
    fetched = online.downloaded()
    assert not re.search(
        "pandas|scipy|matplotlib|tqdm|csv", " ".join(path.name for path in fetched)
    )
    assert sum(path.stat().st_size for path in fetched) < 20e6

    reader.run("task-1-1", SOLVED["task-1-1"])
    assert "1.1: correct" in reader.output("check-1-1")
    reader.type("task-1-1", SOLVED["task-1-1"].replace("fuse", "renamed"))
    assert reader.cell("check-1-1").locator(".live-outdated").is_visible()
    assert "NameError" in reader.run("check-1-1")
    reader.type("task-1-1", "def fuse(:")
    assert "needs an earlier one" in reader.run("check-1-1")
    assert "SyntaxError" in reader.output("task-1-1")

    # The verdict does not wait for its figure, and a failed download is not the student's fault.
    online.cdn.changes["matplotlib-*"] = lambda content: None
    reader.run("task-1-3", "def level_filter(y, Q, R, m0, P0):\n    return y, y")
    assert re.search("(?s)1.3: not yet.*could not be downloaded.*lab", reader.output("check-1-3"))
    online.cdn.changes = {"scipy-*": lambda content: content[:1000]}
    reader.run("task-1-4", "def noise_ratio(K):\n    import scipy")
    assert reader.output("check-1-4").startswith("scipy arrived damaged")
    reader.run("check-1-3")
    assert reader.cell("check-1-3").locator(".live-output img").is_visible()

    printed = reader.run("open-1-5", "print('<b>a</b>')\nplots.table({'<i>b</i>': {'c': 1}})")
    assert "<b>a</b>" in printed and "<i>b</i>" in printed
    assert reader.cell("open-1-5").locator(".live-output td").last.inner_text() == "1"
    assert "does not run in a browser" in reader.run("open-1-5", "import torch")

    reader.type("task-1-1", SOLVED["task-1-1"])
    reader.type("open-1-5", "while True:\n    print('again')")
    reader.press("Run", "open-1-5")
    reader.cell("open-1-5").get_by_text("is left out").wait_for()
    reader.press("Stop")
    assert "Stopped" in reader.output("open-1-5") and "while True" in reader.text("open-1-5")
    reader.run("task-1-4", SOLVED["task-1-4"])
    assert "1.4: correct" in reader.output("check-1-4")

    reader.type("open-1-5", "pass")
    reader.page.reload()
    (tmp_path / "class").mkdir()
    reader.download(tmp_path / "class")
    grade = [
        sys.executable,
        "-m",
        "book.tools",
        "grade",
        tmp_path / "class",
        "--output",
        tmp_path / "marks",
    ]
    subprocess.run(grade, cwd=ROOT, check=True)
    (row,) = csv.DictReader((tmp_path / "marks/marks.csv").read_text("utf-8-sig").splitlines())
    assert [float(row[f"ex. {name}"]) for name in ("1.1", "1.3", "1.4")] == [2, 0, 2]


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("*", lambda content: None),
        ("*.wasm", lambda content: content[:100_000]),
        ("pyodide-lock.json", lambda content: b"<html>Please log in to this network</html>"),
    ],
    ids=["no network", "cut short", "login page"],
)
def test_a_failed_download_says_so_and_points_to_lab(file, change, online):
    online.cdn.changes[file] = change
    reader = online.tab()
    assert "python course.py lab" in reader.run("task-1-1", WRONG)
    assert reader.text("task-1-1") == WRONG


def test_a_reader_changes_a_chapter(online):
    reader = online.tab(f"notebooks/{CHAPTERS[0].stem}.html")
    reader.page.get_by_text("Show the answer, and read on").last.click()
    cell = reader.page.locator(".live-cell:has(.live-stored .interactive)").first
    name = cell.get_attribute("data-cell")
    cell.locator("summary").click()
    assert reader.run(name, f"print('Mine ' * 80)\n{reader.text(name)}").startswith("Mine")
    cell.locator(".live-output .interactive.drawn input").wait_for()
    assert not cell.locator(".live-stored").is_visible()
    number = cell.locator(".caption-number").text_content().strip()
    assert cell.locator(".live-caption").inner_text().startswith(f"{number} ")
    printed = cell.locator(".live-stdout")
    assert printed.evaluate("box => box.scrollWidth <= box.clientWidth && box.clientHeight > 60")
    reader.answer_dialog(True)
    reader.press("Reset cell", name)
    assert reader.output(name) == "" and cell.locator(".live-stored figure").is_visible()
    assert not cell.locator(".live-outdated").is_visible()

    # A result that came from an edit further up goes with that edit.
    cells = json.loads(reader.page.locator("#live-page").text_content())["cells"]
    above = next(each["needs"][0] for each in cells if each["id"] == name)
    reader.cell(above).evaluate("cell => cell.querySelector('details')?.setAttribute('open', '')")
    reader.type(above, f"{reader.text(above)}\nmine = 1")
    assert reader.run(name).strip() and not cell.locator(".live-stored").is_visible()
    reader.answer_dialog(True)
    reader.press("Reset cell", above)
    assert reader.output(name) == "" and cell.locator(".live-stored figure").is_visible()


RUN_ALL = """async ([worker, cells]) => {
    window.python ??= new Worker(worker, { type: "module" });
    const outputs = [];
    for (const { id } of cells) {
        await new Promise(done => {
            python.onmessage = ({ data }) => {
                if (data.type === "output") outputs.push(data.output);
                else if (data.message) outputs.push({ traceback: [data.message] });
                if (data.type === "done" || data.message) done();
            };
            python.postMessage({ cells, target: id });
        });
    }
    return outputs.map(each => [each.traceback?.join("\\n"), each.metadata?.kfutils?.verdict]);
}"""


@pytest.fixture(scope="module")
def run_all(browse, pyodide):
    """One Python for all the sheets, since starting it takes longer than most of them do."""
    with browse(pyodide) as browsing:
        page, worker = browsing.tab().page, f"{browsing.book.root}_static/live/worker.js"
        yield lambda cells: page.evaluate(RUN_ALL, [worker, cells])


@pytest.mark.parametrize("path", sampled(LIVE_SHEETS, "sheet01", "sheet03"))
def test_a_sheets_solution_passes(path, run_all):
    code = [cell for cell in notebooks.read(path).cells if cell.cell_type == "code"]
    outputs = run_all([{"id": cell.id, "name": cell.id, "source": cell.source} for cell in code])
    assert [error for error, _ in outputs if error] == []
    checks = sum(kind_of(cell) == "check" for cell in code)
    assert [verdict for _, verdict in outputs if verdict] == ["correct"] * checks != []
