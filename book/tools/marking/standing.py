"""Where the marking stands: each hand-in's points, who gets them, and what needs a look."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from book.tools.content import Course, Exercise
from book.tools.marking import entries, matching
from book.tools.marking.entries import Entry
from book.tools.marking.gradebook import Gradebook, Person
from book.tools.marking.record import Record
from book.tools.sheets.score import Result


@dataclass
class Mark:
    """One part of a work. `of` stands for what was marked, so that a change in it shows."""

    part: str
    out_of: float
    of: str
    automatic: float | None = None
    typed: float | None = None
    comment: str = ""
    changed: bool = False

    @property
    def points(self) -> float | None:
        return self.automatic if self.typed is None else self.typed


@dataclass(eq=False)
class Work:
    """A notebook, with every entry that is a copy of it."""

    id: str
    entries: list[Entry]
    result: Result | None
    checks: dict[str, Mark] = field(default_factory=dict)
    written: dict[str, Mark] = field(default_factory=dict)
    override: Mark = field(default_factory=lambda: Mark("total", 0, ""))
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    set_aside: bool = False
    counts: bool = True

    @property
    def sheet(self) -> int | None:
        return self.entries[0].sheet

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(entry.label for entry in self.entries))

    @property
    def files(self) -> dict[str, str]:
        return {name: copy for entry in self.entries for name, copy in entry.files.items()}

    @property
    def marks(self) -> list[Mark]:
        return [*self.checks.values(), *self.written.values(), self.override]

    @property
    def checked(self) -> float:
        return sum(mark.points or 0 for mark in self.checks.values())

    @property
    def by_hand(self) -> float | None:
        """None until every written answer has its points."""
        points = [mark.points for mark in self.written.values()]
        return None if None in points or not self.result else sum(filter(None, points))

    @property
    def total(self) -> float | None:
        if self.override.typed is not None or self.by_hand is None:
            return self.override.typed
        return self.checked + self.by_hand


class Standing:
    def __init__(self, record: Record, course: Course) -> None:
        self.course = course
        self.entries, self.sheet = record.entries()
        typed = record.marks()
        copies = defaultdict(list)
        for entry in self.entries:
            copies[entry.work].append(entry)
        self.works = {
            key: self._work(Work(key, each, record.result(key)[0]), typed["marks"])
            for key, each in copies.items()
        }
        self._find_duplicates()
        self.identical = self._find_identical()
        self.gradebook: Gradebook | None = None
        self.people: dict[Person, Work | None] = {}
        self.by_name: set[Person] = set()
        self.chosen: dict[str, str] = typed["people"]
        if (path := record.inside / "gradebook.csv").exists():
            assignment = record.settings().get("assignment", "")
            self.gradebook = Gradebook(path.read_bytes(), self.sheet, assignment)
            self._match(self.gradebook)
        for work in self.works.values():
            work.problems, work.notes = (
                list(dict.fromkeys(t)) for t in (work.problems, work.notes)
            )

    def _work(self, work: Work, typed: dict[str, Any]) -> Work:
        first, result = work.entries[0], work.result
        earlier = [key for entry in work.entries for key in entry.earlier]

        def mark(part: str, out_of: float, of: str, automatic: float | None = None) -> Mark:
            saved = (typed.get(key, {}).get(part) for key in [work.id, *earlier])
            blank: dict[str, Any] = {"points": None, "comment": "", "of": of}
            found = next(filter(None, saved), blank)
            changed = found["of"] != of and found["points"] is not None
            if changed:
                work.problems.append(f"The hand-in has changed since you marked {part}.")
            return Mark(part, out_of, of, automatic, found["points"], found["comment"], changed)

        work.set_aside = bool(typed.get(work.id, {}).get("set aside"))
        number = self.sheet or (result and work.sheet)
        work.override = mark("total", self.course.sheet(number).out_of if number else 0, work.id)
        for entry in work.entries:
            work.problems += [*filter(None, [entry.fault]), *entry.problems]
            work.notes += entry.notes
        if result is None:
            work.problems += [] if first.fault else ["Not marked yet: run `grade` again."]
            return work
        if work.sheet != self.sheet and self.sheet:
            work.problems.append(f"Wrong sheet: this is sheet {work.sheet}, not {self.sheet}.")
        work.problems += result.doubts
        work.notes += result.notes
        for check in result.checks:
            part = f"check {check.exercise}"
            work.checks[check.exercise] = mark(part, check.out_of, work.id, check.points)
        unread = ", ".join(name for entry in work.entries for name in entry.unread)
        for exercise, question in self.course.sheet(work.sheet).by_hand.items():
            if answer := result.answers.get(exercise):
                is_blank = not answer.cells and not answer.doubt
                if is_blank and unread:
                    work.problems.append(f"The answer to exercise {exercise} may be in {unread}.")
                elif is_blank:
                    work.notes.append(f"Exercise {exercise} has no written answer.")
                of, zero = entries.content(answer.cells), 0 if is_blank and not unread else None
                work.written[exercise] = mark(f"answer {exercise}", question.hand_points, of, zero)
        return work

    def _best(self, candidates: list[Entry]) -> Work | None:
        """The latest upload that earns anything, or else the one that earns most."""

        def merit(entry: Entry) -> tuple[bool, bool, bool, int, float]:
            work, serial = self.works[entry.work], entry.uploader.serial if entry.uploader else 0
            return self.is_gradable(work), bool(work.result), work.checked > 0, serial, work.checked

        kept = [entry for entry in candidates if not self.works[entry.work].set_aside]
        return self.works[max(kept, key=merit).work] if kept else None

    def is_gradable(self, work: Work) -> bool:
        fits = work.result is not None and work.sheet == self.sheet
        return fits or work.override.typed is not None

    def _find_duplicates(self) -> None:
        uploads, teams = defaultdict(list), defaultdict(list)
        for entry in self.entries:
            if not self.works[entry.work].set_aside:
                uploads[entry.owner].append(entry)
                if entry.members and not entry.fault:
                    teams[frozenset(map(str.casefold, entry.members)), entry.sheet].append(entry)
        self.uploads = {owner: self._best(each) for owner, each in uploads.items()}
        for work in self.works.values():
            counted = [not e.uploader or self.uploads.get(e.owner) is work for e in work.entries]
            work.counts = any(counted) and not work.set_aside
            work.notes += ["Set aside by the marker."] * work.set_aside
        for group in uploads.values():
            works = {self.works[entry.work] for entry in group}
            for work in works if group[0].uploader and len(works) > 1 else []:
                which = "This one counts" if work.counts else "Another one counts"
                work.problems.append(f"There is more than one hand-in from this person. {which}.")
        for group in teams.values():
            owners, works = {e.owner for e in group}, {self.works[e.work] for e in group}
            unattributed = len(group) > 1 and not all(entry.uploader for entry in group)
            # Two students may have the same last name, and work alone.
            if unattributed or (len(owners) > 1 and len(works) > 1 and len(group[0].members) > 1):
                for work in works:
                    work.problems.append("There is more than one hand-in with this name.")

    def _find_identical(self) -> list[str]:
        """The same notebook, from people who do not say that they are a team."""
        names: dict[str, dict[object, Entry]] = defaultdict(dict)
        for entry in self.entries:
            if entry.content:
                names[entry.content][entry.work if entry.members else entry.owner] = entry
        groups = [list(group.values()) for group in names.values() if len(group) > 1]
        for entry in (entry for group in groups for entry in group):
            self.works[entry.work].notes.append("Another hand-in has the same notebook.")
        return [", ".join(entry.label for entry in group) for group in groups]

    def _match(self, book: Gradebook) -> None:
        kept = [entry for entry in self.entries if not self.works[entry.work].set_aside]
        matches = matching.match(kept, book)
        settled = set(self.chosen.values())
        for entry, problem in matches.problems:
            work = self.works[entry.work]
            (work.notes if work.id in settled else work.problems).append(problem)
        for person in book.people:
            self.people[person] = self._work_of(person, matches)

    def _work_of(self, person: Person, matches: matching.Matches) -> Work | None:
        if (choice := self.chosen.get(person.id)) is not None:
            latest = (e.work for e in self.entries if choice in [e.work, *e.earlier])
            return self.works.get(next(latest, ""))
        own, team = self._best(matches.own[person]), self._best(matches.named[person])
        if team is None or (own and self.is_gradable(own)):
            return own
        self.by_name.add(person)
        if (
            own and own.entries[0].fault in own.problems
        ):  # one member uploads the notebook, and one the PDF
            own.problems.remove(own.entries[0].fault)
            own.notes += [own.entries[0].fault, f"The hand-in of {team.name} counts."]
        for other in {self.works[entry.work] for entry in matches.named[person]} - {team}:
            other.problems.append(f"{person.name} is also named by {team.name}, which counts.")
        return team

    @property
    def to_look_at(self) -> list[Work]:
        return [work for work in self.works.values() if work.problems and not work.set_aside]

    def answers_to(self, exercise: str) -> list[Work]:
        return [work for work in self.works.values() if work.counts and exercise in work.written]

    @property
    def questions(self) -> list[Exercise]:
        """Those of the sheet that was set, and of others if a folder holds several."""
        numbers = {
            work.sheet or 0
            for work in self.works.values()
            if work.result and (work.sheet == self.sheet or not work.entries[0].uploader)
        }
        ordered = sorted(numbers, key=lambda number: (number != self.sheet, number))
        return [each for number in ordered for each in self.course.sheet(number).by_hand.values()]

    def unmarked(self, exercise: str) -> int:
        marks = (w.written[exercise] for w in self.answers_to(exercise) if w.override.typed is None)
        return sum(mark.points is None for mark in marks)
