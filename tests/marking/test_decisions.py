"""A mark or a choice holds for the version that the marker saw, and every doubt can be closed."""

import json
import shutil
from dataclasses import replace

import pytest

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.marking import mistakes, outputs
from book.tools.marking.decisions import StaleError
from book.tools.marking.grading import grade
from book.tools.sheets.handout import handout
from tests.marking.classroom import PRINT_OUT, SCAN, SHEET, SMALL, Classroom, without_running, work
from tests.marking.students import after, rows_of, save, text, zipped
from tests.the_course import COURSE

ANA, BEN, CAI = PEOPLE = "Müller, Ana", "Li, Ben", "Rossi, Cai"
on_both = pytest.mark.parametrize("room", ["Moodle", "Canvas"], indirect=True)


@pytest.fixture
def room(request, tmp_path, monkeypatch):
    without_running(monkeypatch)
    return Classroom(tmp_path, PEOPLE, getattr(request, "param", "Moodle"))


def marked(room, **files):
    room.upload(ANA, {"sheet01.ipynb": work()} | files)
    room.grade()
    room.mark_all(3, "Why?")
    return room.placement(ANA).work


@on_both
def test_a_tidy_class_raises_no_question_and_each_row_says_why(room):
    team = {"A-sheet01.pdf": PRINT_OUT, "A-sheet01.ipynb": work("", ["Ana Müller", "Ben Li"])}
    room.upload(ANA, team)
    assert "Open doubts: 0." in room.grade()
    assert room.grades() == {ANA: 2, BEN: 2} and room.doubts() == []
    ana, ben, cai = rows_of(room.record.folder / "class.csv", "id").values()
    assert ana["file"] == ben["file"] and ana["file"].endswith("A-sheet01.ipynb")
    assert "Uploaded under" in ana["why it is theirs"] and '"Ben Li"' in ben["why it is theirs"]
    assert (cai["points"], cai["why no grade"]) == ("", "No hand-in was found.")


@on_both
def test_a_choice_is_asked_again_when_the_person_hands_in_their_own(room):
    room.choose(BEN, team := marked(room))
    assert room.grades() == {ANA: 5, BEN: 5}
    room.upload(BEN, {"mine.ipynb": work("Mine.", solved=False)})
    room.grade()
    room.mark_all(3, "Why?")
    assert room.grades() == {ANA: 5} and f"You chose {team.name}" in room.doubts()[0]
    assert "Open doubts: 1. Left blank" in (room.record.folder / "upload/README.txt").read_text()
    room.choose(BEN, None)
    assert room.grades() == {ANA: 5, BEN: 3}


def test_those_added_by_hand_follow_the_team(room):
    room.choose(BEN, team := marked(room))
    room.desk.save({"work": team.id, "part": "set aside", "on": True})
    assert room.grades() == {} and room.doubts() == []
    room.upload(ANA, {"sheet01.ipynb": work(solved=False)})
    room.grade()
    room.close("You set an earlier version aside")
    assert room.grades() == {ANA: 3} and "has changed since" in room.doubts()[0]


@on_both
def test_a_later_file_of_another_kind_adds_to_the_hand_in(room):
    marked(room)
    room.upload(ANA, {"sheet01-1.pdf": PRINT_OUT})
    for _ in range(2):
        room.grade()
        assert room.grades() == {ANA: 5}
    room.upload(ANA, {"more.pdf": SCAN})
    room.grade()
    assert room.grades() == {} and "more.pdf" in room.placement(ANA).work.files.values()
    room.close("more.pdf came later")
    room.grade()
    assert room.grades() == {ANA: 5}
    room.upload(ANA, {"more.pdf": SCAN + b"corrected"})
    room.grade()
    assert room.grades() == {}


@on_both
def test_a_photo_that_is_sent_again_is_shown(room):
    def shown():
        (answer,) = room.placement(ANA).work.result.answers["1.2"].cells
        return answer.attachments["picture-1"]["image/jpeg"]

    room.upload(ANA, {"sheet01.ipynb": work("![](scan.jpg)"), "scan-1.jpg": b"\0\0\0"})
    room.grade()
    room.mark_all()
    assert shown() == "AAAA" and room.grades() == {ANA: 5}
    room.upload(ANA, {"scan-2.jpg": b"\xff\xff\xff"})
    room.grade()
    assert shown() == "////" and room.grades() == {}


def test_a_changed_answer_is_open_again_with_the_old_mark_beside_it(room):
    first = marked(room)
    room.type(first, first.checks["1.4"], 1)
    room.upload(ANA, {"sheet01.ipynb": work("", solved=False)})
    assert "Written answers left: 1" in room.grade()
    now = room.placement(ANA).work
    assert now.written["1.2"].before["comment"] == "Why?" and now.written["1.2"].points is None
    assert "an earlier version 3 points of 4" in room.desk.page("1.2") and room.grades() == {}
    room.type(now, now.written["1.2"], 1)
    assert room.grades() == {} and "since you marked check 1.4" in room.doubts()[0]
    room.type(now, now.checks["1.4"], None)
    assert room.grades() == {ANA: 1}


@on_both
def test_of_two_notebooks_the_later_counts_unless_it_earns_less(room):
    hours = {"z draft.ipynb": 8, "final.ipynb": 10}
    room.upload(ANA, {"z draft.ipynb": work("Draft."), "final.ipynb": work("Final.")})
    room.upload(BEN, {"z draft.ipynb": work("Old."), "final.ipynb": work("New.", solved=False)})
    room.grade(hours=hours)
    room.mark_all()
    assert room.grades() == {ANA: 5} and room.placement(ANA).work.entries[0].file.endswith(
        "final.ipynb"
    )
    room.close("more than one hand-in")
    assert room.grades() == {ANA: 5, BEN: 3}


def test_without_an_order_or_with_an_older_download_the_marker_is_asked(room):
    marked(room)
    older = dict(room.files)
    room.upload(ANA, {"sheet01.ipynb": work("Better.")})
    room.upload(BEN, {"a.ipynb": work("One."), "b.ipynb": work("Other.")})
    room.grade()
    room.files |= older
    room.grade()
    room.mark_all()
    assert room.grades() == {} and len(room.doubts()) == 2


def test_a_damaged_upload_does_not_replace_a_marked_one(room):
    marked(room)
    room.upload(ANA, {"sheet01.ipynb": b'{"cells": ['})
    room.grade()
    assert room.grades() == {}
    room.close("more than one hand-in")
    assert room.grades() == {ANA: 5}


@pytest.mark.parametrize(
    "files",
    [
        {"sheet01.ipynb": after(work(""), "check-1-4", text("It is one half."))},
        {"sheet01.ipynb": work(""), "sheet01.pdf": SCAN},
        {"sheet01.ipynb": work(""), "sheet01.pdf": PRINT_OUT, "sheet01-2.pdf": PRINT_OUT},
        {"sheet01.ipynb": work(""), "answers.odt": b"text"},
    ],
    ids=["a cell without a label", "a scan", "a second PDF", "another kind"],
)
def test_work_that_could_not_be_placed_gets_no_automatic_zero(files, room):
    room.upload(ANA, files)
    room.grade()
    assert room.grades() == {} and len(room.doubts()) == 1
    room.mark_all()
    assert room.grades() == {ANA: 5} and room.doubts() == []


def test_a_scan_from_another_member_counts_as_the_teams(room):
    room.upload(ANA, {"sheet01.ipynb": work("", ["Ana Müller", "Ben Li"])})
    room.upload(BEN, {"ours.pdf": SCAN})
    room.grade()
    assert room.doubts() == ["The answer to exercise 1.2 may be in ours.pdf."]


def test_identical_files_of_two_people_are_two_rows(room):
    for name in (ANA, BEN):
        room.upload(name, {"sheet01.ipynb": work()})
    assert "Identical notebooks" in room.grade()
    first, _ = room.standing.answers_to("1.2")
    room.type(first, first.written["1.2"], 1)
    assert room.grades() == {ANA: 3}


def test_a_second_tab_undoes_nothing(room):
    team = marked(room)
    mark, ben = team.written["1.2"], room.placement(BEN)
    room.type(team, mark, 4)
    room.type(team, mark, 4)  # the same again, as after a lost reply
    with pytest.raises(StaleError, match="now has 4 points") as refusal:
        room.type(team, mark, 3, "Why? And how?")
    room.choose(BEN, team)
    with pytest.raises(StaleError, match="Another tab"):
        room.desk.save({"person": ben.person.id, "work": "", "seen": ben.seen})
    assert room.grades() == {ANA: 6, BEN: 6}
    room.type(team, replace(mark, seen=refusal.value.seen), 1)
    assert room.grades() == {ANA: 3, BEN: 3}


def test_each_doubt_closes_by_itself_and_stays_closed_until_its_cause_changes(room):
    room.upload(ANA, {"sheet01.ipynb": work(members=["Ana Müller", "Xi Yu", "Zoe Adams"])})
    room.grade()
    room.close("Xi Yu")
    room.grade()
    assert ["Zoe Adams" in each for each in room.doubts()] == [True]
    room.close("Zoe Adams")
    assert "No doubt is open" in room.desk.page("look")
    room.upload(ANA, {"sheet01.ipynb": work("More.", ["Ana Müller", "Xi Yu"])})
    room.grade()
    assert ["Xi Yu" in each for each in room.doubts()] == [True]


def edited(*pairs):
    data = SHEET.data.decode()
    for old, new in pairs:
        assert old in data
        data = data.replace(old, new)
    return SMALL.with_sheet(replace(SHEET, data=data.encode()))


RELABELLED = edited(
    ("Exercise 1.2", "Exercise 1.7"), ("Rubric 1.2", "Rubric 1.7"), ("-1-2", "-1-7")
)


def test_marks_outlive_a_relabelled_sheet_and_a_new_class_is_refused(room, tmp_path):
    marked(room)
    room.course = RELABELLED
    assert room.grades() == {ANA: 5}
    room.upload(BEN, {"late.ipynb": work("Late.")})
    room.grade()
    room.mark_all()
    assert room.grades() == {ANA: 5, BEN: 5}
    (tmp_path / "new").mkdir()
    fresh = Classroom(tmp_path / "new", PEOPLE, course=RELABELLED)
    fresh.files = room.files
    assert "its exercise 1.2 is now exercise 1.7" in fresh.grade() and fresh.grades() == {}


def test_other_points_are_one_question_for_the_class_and_reopen_the_marks(room):
    room.upload(BEN, {"b.ipynb": work("Ben's.")})
    marked(room)
    room.course = edited(('"points": 4', '"points": 10'))
    room.grade()
    assert room.standing.unmarked("1.2") == 2
    room.mark_all(10)
    assert room.grades() == {}
    room.close("It is marked by the course's sheet as it is now")
    assert room.grades() == {ANA: 6, BEN: 6}
    assert (room.record.folder / "marks.json").read_text().count("Why?") == 2


def test_a_selection_is_marked_as_handed_out_and_one_students_own_is_a_question(room):
    room.course = COURSE
    shorter = notebooks.to_bytes(handout(SHEET.only("1.4"), SMALL))
    room.upload(BEN, {"b.ipynb": work("Ben's.")})
    room.upload(CAI, {"c.ipynb": work(blank=shorter)})
    marked(room)
    assert room.grades() == {ANA: 5, BEN: 5} and "Most of the class have" in room.doubts()[0]


def test_a_comment_of_two_lines_is_one_mistake(room):
    team = marked(room)
    room.type(team, team.written["1.2"], 1, "The sign\nis wrong.\n\nNo units.")
    (tally,) = (each for each in mistakes.count(room.standing) if "written" in each.title)
    assert tally.mistakes == [("The sign is wrong.", 1), ("No units.", 1)]


@pytest.mark.parametrize("room", ["Canvas"], indirect=True)
def test_the_column_is_remembered_and_only_current_files_are_offered(room):
    room.upload(ANA, {"sheet01.ipynb": work("")})
    table = (
        room.table().replace("Section,Sheet 1 (9)", "Quiz (8),Homework (9)").replace(",A,", ",,")
    )
    room.grade(table=table)
    room.desk.choose_column("Homework (9)")
    assert room.desk.results() == {}
    room.desk.take_gradebook(table.encode())
    assert 'under "Homework (9)"' in room.grade(table=table)
    assert "upload/canvas-grades.csv" in room.desk.results()
    room.desk.choose_column("Quiz (8)")
    assert room.desk.results() == {} and list(room.record.folder.glob("upload/*")) == []


def test_a_file_that_a_spreadsheet_holds_open_is_named(room, monkeypatch):
    def refuse(path, data, write=outputs.write_whole):
        if path.name == "marks.csv":
            raise PermissionError(13, "in use")
        write(path, data)

    marked(room)
    monkeypatch.setattr(outputs, "write_whole", refuse)
    with pytest.raises(CourseError, match=r"marks\.csv cannot be replaced\. Close it"):
        room.desk.write()
    assert "Why?" in json.dumps(room.record.marks())


@on_both
@pytest.mark.parametrize(
    "files",
    [
        {"Müller_Li-sheet01.ipynb": work()},
        {"Müller & Li sheet1 - Copy.ipynb": work()},
        {"Müller-Li-sheet01.zip": zipped({"sheet01.ipynb": work()})},
        {"Müller-Li-sheet01.ipynb": b"damaged"},
    ],
    ids=lambda files: next(iter(files)),
)
def test_a_partner_whose_name_is_on_the_file_in_any_form_is_asked_about(files, room):
    room.upload(ANA, files)
    room.grade()
    assert 'the "Li"' in room.placement(BEN).question and not room.placement(CAI).question


@on_both
def test_a_partner_whom_a_new_version_leaves_out_is_asked_about(room):
    marked(room, **{"sheet01.ipynb": work(members=["Ana Müller", "Ben Li"])})
    room.upload(ANA, {"sheet01.ipynb": work()})
    for _ in range(2):
        room.grade()
        assert room.grades() == {ANA: 5} and "earlier version" in room.placement(BEN).question


def test_another_members_version_keeps_the_marks_of_unchanged_answers(room):
    team = ["Ana Müller", "Ben Li"]
    first = marked(room, **{"sheet01.ipynb": work(members=team, solved=False)})
    room.upload(BEN, {"sheet01.ipynb": work(members=team)})
    room.grade()
    assert room.grades() == {}
    room.desk.save({"work": first.id, "part": "set aside", "on": True})
    assert room.grades() == {ANA: 5, BEN: 5}


def test_an_answer_elsewhere_or_in_a_partners_file_that_changes_is_looked_at_again(room):
    def upload(words):
        notebook = work("", ["Ana Müller", "Ben Li"])
        room.upload(ANA, {"sheet01.ipynb": after(notebook, "check-1-4", text(words))})
        room.grade()

    upload("It is one third.")
    room.mark_all(0)
    upload("It is one half.")
    assert room.grades() == {}
    room.mark_all()
    room.upload(BEN, {"scan.pdf": SCAN})
    room.grade()
    assert room.grades() == {} and "after you marked" in room.doubts()[0]


@pytest.mark.parametrize("room", ["Canvas"], indirect=True)
def test_a_later_notebook_that_lacks_an_answer_is_a_question(room):
    room.upload(ANA, {"written.ipynb": work(solved=False), "code.ipynb": work("")})
    room.grade()
    assert room.grades() == {} and "more than one hand-in" in room.doubts()[0]


def test_without_a_platform_nobody_is_replaced_by_a_namesake_or_by_an_emptied_folder(room):
    def graded(folder, name, notebook):
        shutil.rmtree(room.folder / folder, ignore_errors=True)
        save(room.folder / folder / name, notebook)
        grade(room.folder / folder, room.record.folder, course=SMALL)
        return sorted(entry.name for entry in room.standing.entries)

    graded("in", "Li-sheet01.ipynb", work("Ben's."))
    room.mark_all()
    assert len(graded("late", "Li-sheet01.ipynb", work("Mei's."))) == 2
    assert len(graded("in", "Rosi-sheet01.ipynb", work("Cai's."))) == 3
    room.mark_all()
    assert graded("in", "Rossi-sheet01.ipynb", work("Cai's."))[2:] == ["Rossi-sheet01.ipynb"]
    assert [each.total for each in room.standing.works.values()] == [5, 5, 5]


def test_marking_one_version_does_not_make_the_field_of_the_next_stale(room):
    for name in (ANA, BEN):
        room.upload(name, {"sheet01.ipynb": work(members=["Ana Müller", "Ben Li"])})
    room.grade()
    room.upload(BEN, {"sheet01.ipynb": work("Alone after all.")})
    room.grade()
    room.mark_all()
    assert [each.total for each in room.standing.works.values()] == [5, 5]
