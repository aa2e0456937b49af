"""A class from the platform's zip, through the marking page, to the files that go back."""

import json
import re
import shutil
import socket
import threading
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import pytest

from book.tools import CourseError
from book.tools.marking import grading, report, server, typeset
from book.tools.marking.grading import grade
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.rendering import browser
from book.tools.sheets import score
from tests.marking.classroom import Classroom, without_running, work
from tests.marking.students import after, code, rows_of, sheet_with, zipped
from tests.the_course import COURSE
from tests.tools.made_up import write

pytestmark = pytest.mark.slow
PEOPLE = {11: "Ana Müller", 12: "Ben Li", 13: "Cai Rossi", 14: "Dee Absent", 15: "Eva Late"}
WORKSHEET = "\n".join(
    [
        "Identifier,Full name,Status,Grade,Maximum Grade,Last modified (grade),Feedback comments",
        *(f"Participant {key},{name},,,32.00,-," for key, name in PEOPLE.items()),
    ]
)
SCRIPT = "window.ran = 1"
HOSTILE = rf"<script>{SCRIPT}</script> <img src=x onerror='{SCRIPT}'> $\def\alpha{{X}}$ "
HOSTILE += rf'$\mmlToken{{mi}}[href="javascript:{SCRIPT}"]{{y}}$'
ANA, CAI = "Ana Müller_11_assignsubmission_file_", "Cai Rossi_13_assignsubmission_file"


def team(answer=HOSTILE):
    shown = code(f"from IPython.display import HTML\nHTML('<script>{SCRIPT}</script>')")
    return after(sheet_with(1, ["task"], written_1_2=answer), "written-1-2", shown)


def alone():
    wrong = "def noise_ratio(K):\n    return (1 - K) / K**2"
    return sheet_with(1, ["task"], task_1_4=wrong, written_1_2=r"It is $\alpha$.")


def graded(folder, files, **options):
    (folder / "class.zip").write_bytes(zipped(files))
    grade(folder / "class.zip", timeout=600, jobs=1, **options)


@pytest.fixture(scope="module")
def first_marking(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moodle")
    (folder / "worksheet.csv").write_text(WORKSHEET, "utf-8")
    files = {
        f"{ANA}/Müller-Li-sheet01.ipynb": team(),
        f"{ANA}/Müller-Li-sheet01.pdf": "%PDF",
        f"{CAI}/Copy of sheet01 (1).ipynb": alone(),
    }
    graded(folder, files, output=folder / "marks", grades=folder / "worksheet.csv")
    return folder / "marks"


@pytest.fixture
def record(first_marking, tmp_path, monkeypatch):
    monkeypatch.setattr(grading, "MARKS", tmp_path / "marks")
    return Record(shutil.copytree(first_marking, tmp_path / "marks" / "class-1"))


@pytest.fixture
def no_browser(monkeypatch):
    monkeypatch.setenv("COURSE_BROWSER", "no such browser")


@pytest.fixture
def address(record):
    with server.Server(record, COURSE) as opened:
        threading.Thread(target=opened.serve_forever, daemon=True).start()
        yield opened.address
        opened.shutdown()


def give(record, points):
    for each in Standing(record, COURSE).answers_to("1.2"):
        change = {"work": each.id, "part": "answer 1.2", "points": points, "comment": "Why?"}
        server.Desk(record, COURSE).save(change | {"seen": each.written["1.2"].seen})


def test_a_sitting_in_the_browser(record, address, needs):
    needs(browser.find_browser(), browser.MISSING)
    faults = []
    with browser.open_browser() as chromium:
        page = chromium.new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda r: r.url.startswith((address, "file:")) or faults.append(r.url))
        page.goto(address)
        assert "Sensors that share" in page.text_content("aside") and "1.376" in page.inner_text(
            "aside"
        )
        # The second answer has its alpha, although the first redefines it.
        page.locator(".student").nth(1).locator("[data-c='1D6FC']").wait_for()
        for text, key in [("2,5", "Tab"), ("The sign of $K$.", "Enter")]:
            page.keyboard.type(text)
            page.keyboard.press(key)
        page.keyboard.press("Alt+1")
        page.locator(".points").nth(1).fill("5")
        assert "from 0 to 4" in page.inner_text("#answers")
        page.locator(".points").nth(1).fill("4")
        assert page.evaluate("window.ran") is None and not page.locator("svg a").count()
        page.click("text=Totals and upload")
        page.click("#write")
        page.wait_for_selector("text=has grades for 3 of 5 people")
        with zipfile.ZipFile(record.folder / "upload/feedback.zip") as archive:
            folders = [ANA, "Ben Li_12_assignsubmission_file_", CAI]
            assert archive.namelist() == [f"{each}/feedback.html" for each in folders]
            sent = Path(archive.extract(archive.namelist()[1], record.folder.parent))
        page.goto(sent.as_uri())
        assert "10.5 of 16" in page.inner_text("body") and page.locator(".comment svg").count()
        assert page.evaluate("window.ran") is None and not page.locator("script, svg a").count()
    assert not faults
    rows = rows_of(record.folder / "upload/moodle-grades.csv", "Full name")
    assert [row["Grade"] for row in rows.values()] == ["21.00", "21.00", "20.00", "", ""]
    assert r"1.2: 4/4 (The sign of \(K\).)" in rows["Cai Rossi"]["Feedback comments"]


def test_nobody_else_reaches_the_page(address):
    def status(url, data=None, **headers):
        try:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return opener.open(urllib.request.Request(url, data, headers)).status
        except urllib.error.HTTPError as error:
            return error.code

    root = address.rsplit("/", 2)[0]
    assert status(address) == status(f"{address}marks.csv") == 200
    assert status(root) == status(f"{root}/guess/") == status(f"{root}/save", b"{}") == 403
    assert status(address, Host="example.org:80") == 403
    assert status(f"{address}write", b"", Origin="http://example.org") == 403
    assert status(f"{address}marks.json") == status(f"{address}files/../class.json") == 404


def test_no_grade_goes_back_before_its_answers_are_marked(record):
    rows = rows_of(record.folder / "marks.csv", "id")
    assert [(row["checked points"], row["problems"], row["total"]) for row in rows.values()] == [
        ("8", "", ""),
        ("6", "", ""),
    ]
    assert not any(
        r["Grade"]
        for r in rows_of(record.folder / "upload/moodle-grades.csv", "Identifier").values()
    )
    text = (record.folder / "mistakes.html").read_text("utf-8")
    assert "1 of 2 have full marks" in text and "A large gain" in text and "Rossi" not in text


def test_marking_again_keeps_the_marks(record, tmp_path, no_browser):
    give(record, 3)
    files = {
        f"{ANA}/Müller-Li-sheet01-1.ipynb": team("A new answer."),
        f"{CAI}/Copy of sheet01 (1).ipynb": alone(),
        "Eva Late_15_assignsubmission_file/notes.pdf": "%PDF",
    }
    (record.folder / "marks.csv").write_text("edited in a spreadsheet")
    graded(tmp_path, files)
    rows = rows_of(record.folder / "marks.csv", "id")
    assert [row["total"] for row in rows.values()] == ["", "9", ""]
    assert "changed since you marked" in rows["11"]["problems"] and not rows["13"]["problems"]
    assert (record.folder / "marks-edited-1.csv").read_text() == "edited in a spreadsheet"
    assert list(record.folder.parent.iterdir()) == [record.folder]
    with pytest.raises(CourseError, match="holds the marks of sheet 1"):
        graded(tmp_path, {f"{ANA}/a.ipynb": sheet_with(2)}, output=record.folder)


def test_canvas_with_a_team_a_resubmission_and_a_stranger(record, tmp_path, no_browser, capsys):
    (tmp_path / "canvas.csv").write_text(
        "Student,ID,Section,Sheet 1 (9)\nPoints Possible,,,16\n"
        + "".join(f'"{", ".join(name.split()[::-1])}",{key},A,\n' for key, name in PEOPLE.items()),
        "utf-8",
    )
    files = {
        "mullerana_11_501_Müller-Li-sheet01.ipynb": team(),
        "mullerana_11_502_Müller-Li-sheet01.pdf": "%PDF",
        "rossicai_LATE_13_503_sheet01.ipynb": team(),
        "rossicai_LATE_13_504_sheet01-1.ipynb": alone(),
        "liben_12_506_Müller-Li-sheet01.pdf": "%PDF",
        "stranger_99_505_Stranger-sheet01.ipynb": "{",
    }
    for entry in record.inside.glob("*.json"):
        entry.unlink()  # a new class, whose notebooks we need not run again
    record.save_entries([], None)
    graded(tmp_path, files, output=record.folder, grades=tmp_path / "canvas.csv")
    said = capsys.readouterr().out
    assert "more than one hand-in" in said and "(Canvas 99) is not in" in said
    assert "Identical notebooks: Müller-Li (mullerana), rossicai" in said
    assert "No hand-in: Absent, Dee; Late, Eva" in said
    give(record, 1)
    (doubt,) = (d for d in Standing(record, COURSE).open_doubts if "more than one" in d.text)
    server.Desk(record, COURSE).save({"doubt": doubt.key, "on": True})
    assert "liben" not in said and "for 3 of" in report.write(record, COURSE)[0]
    rows = rows_of(record.folder / "upload/canvas-grades.csv", "ID")
    assert [rows[key]["Sheet 1 (9)"] for key in ("11", "12", "13")] == ["9.00", "9.00", "7.00"]
    with zipfile.ZipFile(record.folder / "upload/feedback.zip") as archive:
        prefixes = ["mullerana_11_501", "rossicai_LATE_13_504"]
        assert archive.namelist() == [f"{each}_feedback.ipynb" for each in prefixes]


def test_an_interruption_keeps_what_is_marked(record, tmp_path, monkeypatch, no_browser):
    result = next(iter(Standing(record, COURSE).works.values())).result
    monkeypatch.setattr(score, "mark", lambda *arguments: result)
    files = {f"{name}-sheet01.ipynb": team(name) for name in "ABC"}

    def one_then_interrupt(futures):
        yield next(iter(futures))
        raise KeyboardInterrupt

    def only_the_first(notebook, sheet, seconds, stop):
        if not any(cell.source == "A" for cell in notebook.cells) and stop.wait(600):
            raise KeyboardInterrupt
        return result

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(grading, "as_completed", one_then_interrupt)
        patch.setattr(score, "mark", only_the_first)
        graded(tmp_path, files, output=tmp_path / "out")
    rows = rows_of(tmp_path / "out/marks.csv", "team")
    assert rows["A"]["checked points"] == "8" and "Not marked yet" in rows["C"]["problems"]
    graded(tmp_path, files, output=tmp_path / "out")
    assert not any(row["problems"] for row in rows_of(tmp_path / "out/marks.csv", "team").values())


def test_without_a_browser_a_page_carries_mathjax(tmp_path, no_browser):
    page = (
        "script-src 'none'" + typeset.PLACE_FOR_SCRIPTS + '<span class="math inline">\\(x\\)</span>'
    )
    typesetter = typeset.Typesetter(tmp_path / "formulas.json")
    typesetter.expect(page)
    typesetter.draw()
    assert len(re.findall("'sha256-", typesetter.standalone(page))) == 2


def test_a_folder_of_format_1_opens_whole(tmp_path):
    stored = json.loads(Path(__file__).with_name("marking-format-1.json").read_text("utf-8"))
    for name, data in stored.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(json.dumps(data))
    standing = Standing(Record(tmp_path), COURSE)
    (work,) = standing.works.values()
    assert (work.total, work.written["1.2"].comment, standing.doubts) == (5, "Why?", [])


def test_a_folder_of_format_2_opens_whole(tmp_path):
    write(tmp_path, json.loads(Path(__file__).with_name("marking-format-2.json").read_bytes()))
    standing = Standing(Record(tmp_path), COURSE)
    assert [standing.outcome(person).points for person in standing.placements] == [5, 5, 5]
    assert [doubt.is_closed for doubt in standing.doubts] == [True]
    assert [each.written["1.2"].comment for each in standing.works.values()] == ["Why?"]


def test_a_folder_of_format_1_keeps_its_marks_when_more_arrives(tmp_path, monkeypatch):
    without_running(monkeypatch)
    stored = json.loads(Path(__file__).with_name("marking-format-1.json").read_bytes())
    write(tmp_path / "marks", {name: json.dumps(data) for name, data in stored.items()})
    room = Classroom(tmp_path, ["Li, Ana"], course=COURSE)
    room.upload("Li, Ana", {"Li-sheet01.pdf": "%PDF"})
    room.grade()
    mark = room.placement("Li, Ana").work.written["1.2"]
    assert (mark.typed, mark.comment, room.doubts()) == (3, "Why?", [])


def test_a_sheet_of_format_2_keeps_its_points(tmp_path, no_browser):
    sheet = Path(__file__).with_name("sheet-format-2.json").read_bytes()
    graded(tmp_path, {f"{ANA}/sheet01.ipynb": sheet}, output=tmp_path / "marks")
    give(Record(tmp_path / "marks"), 3)
    standing = Standing(Record(tmp_path / "marks"), COURSE)
    assert [each.total for each in standing.works.values()] == [11] and standing.doubts == []


def test_closing_questions_and_two_tabs_in_the_browser(tmp_path, monkeypatch, needs):
    needs(browser.find_browser(), browser.MISSING)
    without_running(monkeypatch)
    people = ["Fernández, Sofia", "Ruiz, Diego", "Fernández-Ruiz, Elena", "<b>Li, Ben"]
    room = Classroom(tmp_path, people)
    room.upload(people[3], {"sheet01.ipynb": work("First.")})
    room.grade()
    room.mark_all(2, '"Why" <i>so</i>?')
    room.upload(people[3], {"sheet01.ipynb": work("Second.", ["<b>Li Ben", "<u>Nobody</u>"])})
    room.upload(people[0], {"Fernández-Ruiz-sheet01.ipynb": work()})
    room.grade()
    with server.Server(room.record, room.course) as opened, browser.open_browser() as chromium:
        threading.Thread(target=opened.serve_forever, daemon=True).start()
        one, other = chromium.new_page(), chromium.new_page()
        for page in (one, other):
            page.set_default_timeout(120_000)
            page.goto(opened.address)
        for page, points, said in ((one, "4", "Saved"), (other, "1", "now has 4 points")):
            with page.expect_response("**/save"):
                page.locator("article", has_text="Sofia").locator(".points").fill(points)
            page.get_by_text(said).first.wait_for()
        assert room.grades() == {people[0]: 6}
        with other.expect_response("**/save"):
            other.click("text=Replace it with mine")

        one.click("text=Look at these")
        assert not one.locator("main :is(b, i, u)").count()
        for name, choice, left in (("Diego Ruiz", 1, "3"), ("Elena", 2, "2")):
            item = one.locator("article", has=one.locator("h3", has_text=name))
            item.locator("select").select_option(index=choice)
            item.get_by_role("button", name="Choose").click()
            one.locator("[aria-current] .count", has_text=left).wait_for()
        one.click("text=Dealt with")
        one.locator("text=Closed (1)").wait_for()
        one.click("text=Keep that")
        one.locator("text=No doubt is open").wait_for()
        one.click("text=Totals and upload")
        one.locator(".totals").wait_for()  # it follows the table of the class
        shown = one.locator(".class td:nth-child(2)").all_inner_texts()
        opened.shutdown()
    assert shown == ["3 of 6", "3 of 6", "none", "4 of 6"]
    assert room.placement(people[3]).work.written["1.2"].comment == '"Why" <i>so</i>?'


@pytest.mark.parametrize(("port", "said"), [(None, "is in use"), (99999, "up to 65535")])
def test_a_port_that_cannot_be_had_is_named(port, said, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(CourseError, match=said):
        server.Server(Record(tmp_path), COURSE, port or taken.getsockname()[1])
