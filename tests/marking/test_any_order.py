"""A class with clashing names, and any order of what students and the marker can do."""

import itertools
import re
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from book.tools.marking.decisions import StaleError
from book.tools.marking.record import Record
from tests.marking.classroom import PRINT_OUT, SCAN, Classroom, without_running, work

PEOPLE = [
    *("Weber-Martin, Anna", "Martin, Paul", "Fernández, Sofia", "Ruiz, Diego"),
    *("Fernández-Ruiz, Elena", "Li, Ben", "Li, Cai", "Li, Ben "),
]
someone, any_one = st.sampled_from(PEOPLE), st.integers(0, 99)


class Marking(RuleBasedStateMachine):
    """Each notebook's answer holds a serial number, by which the test knows its true authors."""

    def __init__(self):
        super().__init__()
        self.scratch, self.serials = tempfile.TemporaryDirectory(), itertools.count()
        self.authors, self.latest, self.graded = {}, {}, {}
        self.typed, self.chosen, self.tab = {}, set(), None

    def teardown(self):
        self.scratch.cleanup()

    @initialize(platform=st.sampled_from(["Moodle", "Canvas"]), first=someone, second=someone)
    def start(self, platform, first, second):
        self.room = Classroom(Path(self.scratch.name), PEOPLE, platform)
        self.upload([*dict.fromkeys([first, second])], "file", True, False)
        self.grade(False)
        self.mark_what_is_left(3)

    @rule(
        team=st.lists(someone, min_size=1, max_size=3, unique=True),
        form=st.sampled_from(["file", "file", "names", "numbers", "last names", "nothing"]),
        solved=st.booleans(),
        by_all=st.booleans(),
    )
    def upload(self, team, form, solved, by_all):
        serial = next(self.serials)
        self.authors[serial] = set(team), 2 * solved
        last = [name.partition(",")[0] for name in sorted(team)]
        full = [self.room.shown(name) for name in team]
        numbered = [f"{self.room.shown(name)}:{7000 + self.room.ids[name]}" for name in team]
        listed = {"names": full, "numbers": numbered, "last names": last}.get(form, ())
        name = "sheet01" if form == "nothing" else f"{'-'.join(last)}-sheet01"
        for uploader in team if by_all else team[:1]:
            self.room.upload(uploader, {f"{name}.ipynb": work(f"No. {serial}.", listed, solved)})
            self.latest[uploader] = serial

    @rule(index=any_one, form=st.sampled_from(["file", "names"]), solved=st.booleans())
    def hand_in_again_and_grade(self, index, form, solved):
        known = [(name, serial) for name, serial in self.latest.items() if serial is not None]
        name, serial = known[index % len(known)]
        self.upload([name, *sorted(self.authors[serial][0] - {name})], form, solved, False)
        self.grade(False)

    @rule(name=someone, content=st.sampled_from([PRINT_OUT, SCAN]))
    def upload_a_pdf_alone(self, name, content):
        self.room.upload(name, {"Notes-sheet01.pdf": content})
        self.latest[name] = self.graded.get(name)

    @rule(only_the_last=st.booleans())
    def grade(self, only_the_last):
        only = list(self.room.files)[-1:] if only_the_last else list(self.room.files)
        self.room.grade(only)
        self.graded |= {name: self.latest[name] for name in only}

    @staticmethod
    def serial_of(each):
        return int(re.search(r"\d+", each.result.answers["1.2"].cells[0].source)[0])

    def pick(self, index):
        works = [each for each in self.room.standing.works.values() if each.result]
        return works[index % len(works)]

    def type(self, each, points):
        comment = f"Remark {next(self.serials)}."
        self.room.type(each, each.written["1.2"], points, comment)
        self.typed[each.id] = self.serial_of(each), points, comment

    @rule(points=st.integers(0, 4))
    def mark_what_is_left(self, points):
        for each in self.room.standing.answers_to("1.2"):
            if each.written["1.2"].points is None:
                self.type(each, points)

    @rule(index=any_one, points=st.integers(0, 4))
    def mark_with_a_second_tab_open(self, index, points):
        self.tab = self.pick(index)
        self.type(self.pick(index), points)

    @precondition(lambda self: self.tab)
    @rule()
    def save_from_that_tab(self):
        with pytest.raises(StaleError):
            self.type(self.tab, 0)

    @rule(name=someone, index=any_one)
    def choose(self, name, index):
        each = self.pick(index)
        self.room.choose(name, each)
        self.chosen.add((name, self.serial_of(each), self.graded.get(name)))

    @rule(index=any_one, on=st.booleans())
    def set_aside(self, index, on):
        self.room.desk.save({"work": self.pick(index).id, "part": "set aside", "on": on})

    @rule()
    def accept_every_doubt(self):
        for doubt in self.room.standing.open_doubts:
            if doubt.closing == "accept":
                self.room.desk.save({"doubt": doubt.key, "on": True})

    @rule()
    def restart(self):
        self.room.record = Record(self.room.record.folder)

    @invariant()
    def nobody_holds_a_grade_for_work_that_is_not_theirs(self):
        grades, standing = self.room.grades(), self.room.standing
        for name in PEOPLE:
            found = self.room.placement(name, standing)
            if name not in grades:
                assert standing.outcome(found.person).lacking
                continue
            serial = self.serial_of(found.work)
            authors, checked = self.authors[serial]
            is_chosen = (name, serial, self.graded.get(name)) in self.chosen
            assert name in authors or is_chosen
            assert serial in self.graded.values(), "a version that has been replaced"
            assert grades[name] - checked in [p for s, p, _ in self.typed.values() if s == serial]
            assert not standing.outcome(found.person).doubts

    @invariant()
    def no_typed_mark_or_comment_is_gone(self):
        stored, works = self.room.record.marks()["marks"], self.room.standing.works
        for key, (_, points, comment) in self.typed.items():
            assert (
                stored[key]["answer 1.2"].items() >= {"points": points, "comment": comment}.items()
            )
            if key in works:
                mark = works[key].written["1.2"]
                assert (mark.typed, mark.comment) == (points, comment)
        for each in works.values():
            if each.result and not self.typed.keys().isdisjoint(each.versions):
                assert each.written["1.2"].comment or each.written["1.2"].before


@pytest.mark.slow
def test_any_order_of_uploading_grading_marking_and_choosing(monkeypatch):
    without_running(monkeypatch)
    run_state_machine_as_test(Marking, settings=settings(max_examples=20, stateful_step_count=14))
