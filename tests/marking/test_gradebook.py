"""The platforms' tables as they are downloaded, and as a spreadsheet saves them again."""

import csv
import io
from pathlib import PurePosixPath

import pytest

from book.tools import CourseError
from book.tools.marking import names
from book.tools.marking.gradebook import OUR_END, Gradebook

MOODLE = """\
Identifier,"Full name",Status,Grade,"Maximum Grade","Last modified (grade)","Feedback comments"
"Participant 11","Ana Müller",Submitted,,100.00,-,Well done.
"Participant 12","Ben Li","No submission",50.00,100.00,"Monday, 7 December 2026, 9:15 AM",
"""
GERMAN = """\
ID;Name;Matrikel;Status;Gruppe;Wertung;Bestwertung;Offen;Abgabe;Gewertet;Kommentar
Teilnehmer/in11;Ana Müller;7001;Abgegeben;3;;10,00;Ja;-;-;
Teilnehmer/in12;Ben Li;7002;Abgegeben;3;;10,00;Ja;-;-;
"""
CANVAS = """\
Student,ID,SIS User ID,Section,Quiz 3 (5),Sheet 03 (6),Sheet 13 (7),Current Score
,,,,,Manual Posting,,
    Points Possible,,,,5.00,12.00,20.00,(read only)
"Müller, Ana",11,007,A,4.00,,,80
"Li, Ben",12,008,A,EX,,,
"""


def filled(text, encoding="utf-8", **options):
    book = Gradebook(text.encode(encoding), 3, **options)
    book.fill(book.people[0], 18, 24, "Sheet 3: 18 of 24 points. a < b")
    again = io.StringIO(book.to_bytes().decode("utf-8-sig"))
    rows = list(csv.reader(again, delimiter=book.delimiter))
    before = csv.reader(io.StringIO(text), delimiter=book.delimiter)
    return {
        (i, j): new
        for i, pair in enumerate(zip(before, rows, strict=True))
        for j, (old, new) in enumerate(zip(*pair, strict=True))
        if old != new
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_only_the_grade_and_the_comment_change(encoding):
    comment = "Sheet 3: 18 of 24 points. a &lt; b"
    assert filled(MOODLE, encoding) == {(1, 3): "75.00", (1, 6): f"Well done. {comment}"}
    assert filled(GERMAN, encoding) == {(1, 5): "7,50", (1, 10): comment}
    assert filled(CANVAS, encoding) == {(3, 5): "9.00"}


def test_a_translated_worksheet_without_comments_keeps_its_times():
    text = GERMAN.replace(";Kommentar", "").replace("-;\n", "-\n")
    assert filled(text) == {(1, 5): "7,50"}


def test_an_added_column_and_split_names_change_nothing():
    assert set(filled(GERMAN.replace("\n", ";x\n"))) == {(1, 5), (1, 10)}
    split = "LastName,FirstName,ID,Section,Sheet 3 (6)\nLi,Ben,12,A,\n"
    assert filled(split) == {(1, 4): "18.00"}
    assert Gradebook(split.encode(), 4).column is None


def test_filling_in_twice_replaces_our_comment():
    book = Gradebook(MOODLE.encode())
    for points in (1, 2):
        book.fill(book.people[0], points, 24, f"Sheet 3: {points} of 24 points.")
    assert book.rows[1][-1] == "Well done. Sheet 3: 2 of 24 points."


def test_canvas_column_is_named_or_left_open():
    assert filled(CANVAS, assignment="quiz 3") == {(3, 4): "3.75"}
    assert Gradebook(CANVAS.encode(), 4).column is None
    with pytest.raises(CourseError, match=r"assignments are: Quiz 3 \(5\)"):
        filled(CANVAS, assignment="Sheet three")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "not recognised"),
        ("name,points,remark\nAna,3,\n", "not recognised"),
        ("PK\x03\x04", "spreadsheet's own format"),
        (MOODLE.replace('"Maximum Grade"', "Scale"), "scale"),
        (MOODLE.replace("Participant 12", "Participant 11"), "two rows"),
        (MOODLE.replace("100.00", "1E2"), "maximum is '1E2'"),
        (CANVAS.replace(",11,", ",1.1E+13,"), "spreadsheet may have changed"),
    ],
)
def test_another_file_is_refused(text, said):
    with pytest.raises(CourseError, match=said):
        Gradebook(text.encode())


@pytest.mark.parametrize(
    ("path", "key", "name"),
    [
        ("Ana Müller_11_assignsubmission_file_/a.ipynb", "Moodle 11", "a.ipynb"),
        ("class/Ana Müller_11_assignsubmission_file/sub/a.ipynb", "Moodle 11", "a.ipynb"),
        ("Ana Müller_11_assignsubmission_file_a_b.ipynb", "Moodle 11", "a_b.ipynb"),
        ("mullerana_11_900_A-B-sheet03-1.ipynb", "Canvas 11", "A-B-sheet03-1.ipynb"),
        ("mullerana_LATE_11_900_1_2_a.ipynb", "Canvas 11", "1_2_a.ipynb"),
        ("mullerana_11_900_all.zip/a.ipynb", "Canvas 11", "a.ipynb"),
        ("sheetsdee_11_900_a.ipynb", "Canvas 11", "a.ipynb"),
        ("LATE_anon_a1B2c_900_a.ipynb", "Canvas anon_a1B2c", "a.ipynb"),
        ("li_sheet_3_2026_final.ipynb", None, "li_sheet_3_2026_final.ipynb"),
        ("sheet_03_2026_final.ipynb", None, "sheet_03_2026_final.ipynb"),
        ("Li_03_12_new.ipynb", None, "Li_03_12_new.ipynb"),
        ("Müller-sheet03.ipynb", None, "Müller-sheet03.ipynb"),
    ],
)
def test_a_path_names_its_uploader(path, key, name):
    uploader, given = names.uploader_of(PurePosixPath(path))
    assert (uploader and uploader.key, given) == (key, name)


@pytest.mark.parametrize(
    "saved", ["007001", "7001", "7001.0", "7.001", "7 001", "7001@example.org"]
)
def test_a_student_number_is_known_however_a_spreadsheet_saved_it(saved):
    ana, ben = Gradebook(GERMAN.replace("7001", saved).encode()).people
    assert ana.answers_to("07001") and not ben.answers_to("07001") and not ana.answers_to("")


def test_what_the_teacher_added_after_our_comment_stays():
    book = Gradebook(
        MOODLE.replace("Well done.", f"Sheet 3: 1 of 24 points. {OUR_END} See me.").encode()
    )
    book.fill(book.people[0], 2, 24, "Sheet 3: 2 of 24 points.")
    assert book.rows[1][-1] == "See me. Sheet 3: 2 of 24 points."
