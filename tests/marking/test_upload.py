"""Moodle's and Canvas's own ways: groups, drafts, hidden names, and what they take back."""

import io
import re
import zipfile

import nbformat
import pytest

from tests.marking.classroom import PRINT_OUT, Classroom, without_running, work
from tests.marking.students import rows_of, zipped

ANA, BEN, CAI, DEE = PEOPLE = "Müller, Ana", "Li, Ben", "Rossi, Cai", "Sheets, Dee"


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    without_running(monkeypatch)


def finished(room, **options):
    said = room.grade(**options)
    room.mark_all(3, r"Costs \$5: $K = \frac12$, so $$x$$.")
    return said


@pytest.mark.parametrize("is_english", [True, False])
def test_moodle_gets_a_groups_feedback_under_the_groups_number(is_english, tmp_path):
    room = Classroom(tmp_path, PEOPLE, groups={"Team: A": [ANA, BEN], "Team B": [CAI, DEE]})
    room.upload(ANA, {"sheet01.ipynb": work("Of team A.")}, "Team A", key=13)
    room.upload(CAI, {"sheet01.ipynb": work("Of team B.", solved=False)}, "Team B", key=12)
    finished(
        room, table=room.table() if is_english else room.table().replace(",Group,", ",Gruppe,")
    )
    assert room.grades() == {ANA: 5, BEN: 5, CAI: 3, DEE: 3} and room.doubts() == []
    sent = {name.split("_")[1]: page for name, page in room.feedback().items()}
    assert sent.keys() == {"13", "12"} and b"Of team A" in sent["13"] and b"Of team B" in sent["12"]
    room.choose(DEE, room.placement(ANA).work)
    assert [name.split("_")[1] for name in room.feedback()] == ["13"]


def test_a_number_without_its_name_gives_no_grade(tmp_path):
    room = Classroom(tmp_path, PEOPLE)
    room.upload(ANA, {"sheet01.ipynb": work()}, "Team Li", key=12)
    assert "is called Ben Li in the worksheet" in finished(room) and room.grades() == {}


def test_moodle_is_told_the_order_and_gets_formulas_that_it_typesets(tmp_path):
    room = Classroom(tmp_path, PEOPLE)
    room.upload(ANA, {"sheet01.ipynb": work(members=["Ana Müller", "Ben Li"])})
    assert "upload the grades first" in finished(room)
    assert [name.split("_")[1] for name in room.feedback()] == ["11", "12"]
    row = rows_of(room.record.folder / "upload/moodle-grades.csv", "Full name")["Ben Li"]
    assert r"Costs $5: \(K = \frac12\), so $$x$$." in row["Feedback comments"]


@pytest.mark.parametrize("status", ["Draft (not submitted)", "Entwurf (nicht abgegeben) - 2 Tage"])
def test_a_draft_waits_for_the_marker_and_an_old_grade_is_not_sent_again(status, tmp_path):
    room = Classroom(tmp_path, PEOPLE)
    room.status, room.before = {ANA: status}, {ANA: "1.00", DEE: "2.00"}
    room.upload(ANA, {"sheet01.ipynb": work(members=["Ana Müller", "Ben Li"])})
    assert "Ana Müller has 1.00 on the platform" in finished(room) and room.grades() == {DEE: 2}
    room.close("as a draft")
    assert room.grades() == {ANA: 5, BEN: 5, DEE: 2}


@pytest.mark.parametrize("start", ["ID,Status,Gruppe", "ID,Name,Status"])
def test_blind_marking_in_another_language(start, tmp_path):
    rows = [f"{start},Bewertung,Bestwertung,Geändert"]
    for key in range(11, 15):
        middle = "Abgegeben," if "Gruppe" in start else f"Teilnehmer/in {key},Abgegeben"
        rows.append(f"Teilnehmer/in{key},{middle},,6.00,-")
    room = Classroom(tmp_path, PEOPLE)
    room.upload(BEN, {"Li-sheet01.ipynb": work()}, "Teilnehmerin")
    finished(room, table="\n".join(rows))
    assert room.doubts() == [] and room.standing.outcome(room.placement(BEN).person).points == 5


def test_canvas_gets_a_file_of_the_kind_whose_name_it_will_have(tmp_path):
    room = Classroom(tmp_path, PEOPLE, "Canvas")
    team = work("<b>Ours</b>", ["Dee Sheets", "Ben Li"])
    room.upload(DEE, {"a.pdf": PRINT_OUT, "a.ipynb": team})
    room.upload(CAI, {"all.zip": zipped({"c.ipynb": work()})})
    finished(room)
    assert room.grades() == {BEN: 5, CAI: 5, DEE: 5}
    sent = room.feedback()
    assert {tuple(re.findall(r"_(\d+)_(\d+)_", name)[0]) for name in sent} == {
        ("14", "502"),
        ("13", "503"),
    }
    notebook = nbformat.reads(sent["sheetsdee_14_502_feedback.ipynb"].decode(), 4)
    nbformat.validate(notebook)
    assert "**5 of 6**" in notebook.cells[0].source and r"\frac12" in notebook.cells[0].source
    assert zipfile.ZipFile(io.BytesIO(sent["rossicai_13_503_feedback.zip"])).namelist() == [
        "feedback.html"
    ]
    assert "from the folder feedback: Li, Ben." in " ".join(room.desk.written()["said"])


def test_a_canvas_group_has_one_file_and_is_asked_about_if_it_names_nobody(tmp_path):
    room = Classroom(tmp_path, PEOPLE, "Canvas")
    room.upload(ANA, {"a.ipynb": work(members=["Ben Li", "Ana Müller"])}, "Homework Heroes")
    room.upload(CAI, {"b.ipynb": work("Theirs.")}, "Group 2")
    finished(room)
    assert ["as it does for a group" in each for each in room.doubts()] == [True]
    room.choose(DEE, room.placement(CAI).work)
    assert len(room.grades()) == 4 and len(room.feedback()) == 2
    assert "cannot reach" not in " ".join(room.desk.written()["said"])
    room.choose(ANA, room.placement(CAI).work)
    assert [name.split("_")[1] for name in room.feedback()] == ["13"]


def test_anonymous_grading_in_canvas_is_explained(tmp_path):
    room = Classroom(tmp_path, PEOPLE, "Canvas")
    room.files = {
        "one": {"anon_a1B2c_501_sheet01.ipynb": work()},
        "two": {"LATE_anon_12345_502_sheet01.ipynb": work("Signed.", ["Ben Li"])},
    }
    finished(room)
    assert ["graded anonymously" in each for each in room.doubts()] == [True]
    assert room.grades() == {BEN: 5}
