"""Where the marking stands: each hand-in's points, who gets them, and which doubts are open."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from book.tools.content import Course, Exercise, Sheet
from book.tools.content.files import fingerprint
from book.tools.marking import intake, matching, people, spelling
from book.tools.marking.doubts import Closing, Doubt
from book.tools.marking.entries import Entry
from book.tools.marking.gradebook import Gradebook, Person
from book.tools.marking.people import Placement
from book.tools.marking.record import Record
from book.tools.marking.works import Work
from book.tools.sheets.identity import listed


class Outcome(NamedTuple):
    """`points` are None for a person who gets no grade, and `lacking` then says why."""

    points: float | None
    lacking: str = ""
    doubts: tuple[Doubt, ...] = ()


class Standing:
    def __init__(self, record: Record, course: Course) -> None:
        self.course, self.record = course, record
        self.entries, self.sheet = record.entries()
        self.decided = record.marks()
        copies = defaultdict(list)
        for entry in self.entries:
            copies[entry.work].append(entry)
        self.works = {key: self._work(key, each) for key, each in copies.items()}
        self.gradebook, self.matches = record.gradebook(self.sheet), matching.Matches()
        self.placements: dict[Person, Placement] = {}
        self._relate()
        self._add_up()
        doubts = list(self._choose_among_uploads())
        if self.gradebook:
            self._place(self.gradebook)
        self.identical = self._find_identical()
        self.doubts = self._merged([*doubts, *self._doubts()])

    def _work(self, key: str, entries: list[Entry]) -> Work:
        first = entries[0]
        result, sheet = None if first.fault else self.record.result(key)[0], None
        if not first.fault:
            sheet = self.record.sheet(first, self.course)
            is_stale = (
                first.against and self.record.result(key)[1].partition(" ")[0] != first.against
            )
            result = None if is_stale else result
        work = Work(key, entries, result, sheet, self.decided["marks"])
        work.notes = [note for entry in entries for note in entry.notes]
        work.notes += (result.notes if result else []) + [
            "Set aside by the marker."
        ] * work.set_aside
        return work

    @functools.cached_property
    def usual(self) -> Sheet | None:
        """The sheet that was set, with the exercises that most of the class were handed."""
        sheets = [w.sheet for w in self.works.values() if w.sheet and w.number == self.sheet]
        counts = Counter(listed(sheet.points) for sheet in sheets)
        try:
            return max(sheets, key=lambda each: (counts[listed(each.points)], each.out_of))
        except ValueError:  # no notebook could be read
            return next((each for each in self.course.sheets if each.number == self.sheet), None)

    def _add_up(self) -> None:
        for work in self.works.values():
            sheet = work.sheet if work.sheet and self.sheet in (None, work.number) else self.usual
            work.add_up(sheet.out_of if sheet else 0)

    def is_gradable(self, work: Work) -> bool:
        fits = work.sheet is not None and self.sheet in (None, work.number)
        return fits or work.override.typed is not None

    def _choose_among_uploads(self) -> Iterator[Doubt]:
        """Of one uploader's notebooks the later counts, unless that is unknown or it has less."""
        uploads = defaultdict(list)
        for entry in self.entries:
            self.works[entry.work].counts = False
            if not self.works[entry.work].set_aside:
                uploads[entry.owner if entry.uploader else entry.work].append(entry)
        self.uploads: dict[str, Entry] = {}
        for owner, own in uploads.items():
            usable = [each for each in own if self.is_gradable(self.works[each.work])] or own
            usable.sort(key=lambda each: self.works[each.work].checked)
            latest = self.uploads[owner] = sorted(usable, key=functools.cmp_to_key(intake.order))[
                -1
            ]
            chosen = self.works[latest.work]
            chosen.counts = True
            others = [e for e in own if e.work != latest.work and not e.is_stray]
            for other in others:
                self.works[other.work].notes.append(f"{latest.name} counts in its place.")
            if any(
                intake.order(latest, each) < 1 or self._has_more(each, latest) for each in others
            ):
                works = [latest.work, *(each.work for each in others)]
                yield Doubt(
                    f"There is more than one hand-in from this uploader. {latest.name} counts, "
                    "unless you set it aside.",
                    fingerprint(sorted(works)),
                    works,
                )

    def _has_more(self, other: Entry, latest: Entry) -> bool:
        """Whether it has points, an answer or a member that the latest lacks."""

        def answered(work: Work) -> set[str]:
            answers = work.result.answers if work.result else {}
            return {key for key, answer in answers.items() if answer.cells}

        theirs, ours = self.works[other.work], self.works[latest.work]
        has_names = len(other.claim) > 1 and other.claim != latest.claim
        return theirs.checked > ours.checked or bool(answered(theirs) - answered(ours)) or has_names

    def _relate(self) -> None:
        """Find each team's other versions, and the loose files that bear its names."""
        works = list(self.works.values())
        loose = [entry for entry in self.entries if entry.is_stray and not entry.uploader]
        for work in works:
            first = work.entries[0]
            if len(first.claim) > 1:
                work.kin = [
                    w.id for w in works if w is not work and w.entries[0].claim == first.claim
                ]
            if first.claim and not first.is_stray:
                team = " ".join(first.claim)
                work.beside = [each for each in loose if spelling.share_a_word(each.name, team)]

    def _place(self, book: Gradebook) -> None:
        self.matches = matching.match(self.entries, book)
        for person in book.people:
            choice = self.decided["people"].get(person.id)
            found = people.place(person, self.matches, self.works, choice, self.is_gradable)
            self.placements[person] = found
        for person, found in self.placements.items():
            if found.work is None:
                continue
            found.work.counts = True
            for entry, _ in self.matches.own.get(person, []):
                stray = self.works[entry.work]
                if entry.is_stray and stray is not found.work and not stray.set_aside:
                    # One member uploads the notebook, and another the PDF.
                    found.work.beside.append(entry)
                    stray.counts = any(p.work is stray for p in self.placements.values())
                    stray.notes.append(f"It goes with the hand-in of {found.work.name}.")
        if any(work.beside for work in self.works.values()):
            self._add_up()

    def _doubts(self) -> Iterator[Doubt]:
        for work in self.works.values():
            if work.counts:
                yield from work.doubts()
                yield from self._doubts_of_sheet(work)
        for entry, text in self.matches.problems:
            if self.works[entry.work].counts:
                yield Doubt(text, entry.work, [entry.work], holds_back=False)
        for entry, text in self.matches.strange:
            if self.works[entry.work].counts:
                yield Doubt(text, entry.work, [entry.work])
        for person, found in self.placements.items():
            if found.question:
                yield Doubt(found.question, person.id, [], Closing.CHOOSE, person.id)
            elif found.work and person.has_draft and person in self.matches.own:
                text = "Moodle lists it as a draft, which was never submitted."
                yield Doubt(text, found.work.id, [found.work.id])
        if not self.gradebook:
            yield from self._same_names()

    def _doubts_of_sheet(self, work: Work) -> Iterator[Doubt]:
        if not work.sheet or not self.usual or work.override.typed is not None:
            return
        if work.number != self.sheet:
            text = f"Wrong sheet: this is sheet {work.number}, not {self.sheet}."
            yield Doubt(text, work.id, [work.id])
        elif work.sheet.points != self.usual.points:
            text = (
                f"It has the exercises {listed(work.sheet.points)}, and is marked by those. Most "
                f"of the class have {listed(self.usual.points)}."
            )
            yield Doubt(text, work.id, [work.id])

    def _same_names(self) -> Iterator[Doubt]:
        teams = defaultdict(list)
        for entry in self.entries:
            if entry.claim and not entry.fault and self.works[entry.work].counts:
                teams[(*entry.claim, entry.sheet)].append(entry)
        for group in teams.values():
            works = sorted({entry.work for entry in group})
            # Two students may have the same last name, and work alone.
            is_team = len(group[0].claim) > 1 or not all(entry.uploader for entry in group)
            if len(works) > 1 and is_team:
                text = f"There is more than one hand-in with the name {group[0].team}."
                yield Doubt(text, fingerprint(works), works)

    def _merged(self, doubts: list[Doubt]) -> list[Doubt]:
        merged: dict[str, Doubt] = {}
        for doubt in doubts:
            first = merged.setdefault(doubt.key, doubt)
            first.works = list(dict.fromkeys(first.works + doubt.works))
            first.is_closed = (
                first.closing == Closing.ACCEPT and doubt.key in self.decided["closed"]
            )
        return list(merged.values())

    def _find_identical(self) -> list[str]:
        """The same notebook, from people who do not say that they are a team."""
        names: dict[str, dict[object, Entry]] = defaultdict(dict)
        for entry in self.entries:
            if entry.content:
                names[entry.content][entry.work if len(entry.claim) > 1 else entry.owner] = entry
        groups = [list(group.values()) for group in names.values()]
        groups = [group for group in groups if len({entry.owner for entry in group}) > 1]
        for entry in (entry for group in groups for entry in group):
            self.works[entry.work].notes.append("Another hand-in has the same notebook.")
        return [", ".join(entry.label for entry in group) for group in groups]

    @property
    def open_doubts(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if not doubt.is_closed]

    def doubts_about(self, work: Work) -> list[Doubt]:
        return [doubt for doubt in self.open_doubts if work.id in doubt.works]

    def outcome_of(self, work: Work) -> Outcome:
        if doubts := tuple(each for each in self.doubts_about(work) if each.holds_back):
            return Outcome(None, " ".join(each.text for each in doubts), doubts)
        if not self.is_gradable(work):
            return Outcome(None, work.entries[0].fault or f"It is sheet {work.number}.")
        if work.total is None:
            left = [key for key, mark in work.written.items() if mark.points is None]
            return Outcome(None, f"Still to mark: {', '.join(left)}.")
        return Outcome(work.total)

    def outcome(self, person: Person) -> Outcome:
        found = self.placements[person]
        if found.question:
            own = (d for d in self.doubts if d.closing == Closing.CHOOSE and d.part == person.id)
            return Outcome(None, found.question, tuple(own))
        return self.outcome_of(found.work) if found.work else Outcome(None, found.why)

    def entry_of(self, person: Person, work: Work) -> Entry:
        """Their own copy of their work, if they uploaded one."""
        own = (entry for entry, _ in self.matches.own.get(person, []) if entry.work == work.id)
        return next(own, work.entries[0])

    def answers_to(self, exercise: str) -> list[Work]:
        return [work for work in self.works.values() if work.counts and exercise in work.written]

    @property
    def questions(self) -> list[Exercise]:
        """Those of the sheet that was set, and of others if a folder holds several."""
        sheets = [
            work.sheet
            for work in self.works.values()
            if work.sheet
            and work.result
            and (work.number == self.sheet or not work.entries[0].uploader)
        ]
        sheets.sort(
            key=lambda each: (each.number != self.sheet, each.number, each is not self.usual)
        )
        found: dict[str, Exercise] = {}
        for sheet in sheets:
            found |= {key: each for key, each in sheet.by_hand.items() if key not in found}
        return list(found.values())

    def unmarked(self, exercise: str) -> int:
        marks = (w.written[exercise] for w in self.answers_to(exercise) if w.override.typed is None)
        return sum(mark.points is None for mark in marks)
