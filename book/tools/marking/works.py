"""One notebook with its marks: what the checks gave, what the marker typed, and what is unsure."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from book.tools.content import Sheet
from book.tools.content.files import fingerprint
from book.tools.marking import entries
from book.tools.marking.doubts import Closing, Doubt
from book.tools.marking.entries import Entry
from book.tools.sheets.score import Result

ASIDE = "set aside"


@dataclass
class Mark:
    """
    Attributes:
        of: Stands for what is marked, so that a change in it shows.
        before: What the marker gave another version. It counts for nothing until they keep it.
        seen: Stands for what is marked and what is stored, so that a stale page cannot save.
    """

    part: str
    out_of: float
    of: str
    automatic: float | None = None
    typed: float | None = None
    comment: str = ""
    before: dict[str, Any] | None = None
    seen: str = ""
    files: list[str] | None = None  # those that were there when it was typed

    @property
    def points(self) -> float | None:
        return self.automatic if self.typed is None else self.typed


@dataclass(eq=False)
class Work:
    """A notebook, with every entry that is a copy of it. `sheet` is the one that marks it."""

    id: str
    entries: list[Entry]
    result: Result | None
    sheet: Sheet | None
    saved: dict[str, Any]  # the marker's marks, of all works
    beside: list[Entry] = field(default_factory=list)  # files that members sent on their own
    kin: list[str] = field(default_factory=list)  # other versions, from other members
    checks: dict[str, Mark] = field(default_factory=dict)
    written: dict[str, Mark] = field(default_factory=dict)
    override: Mark = field(default_factory=lambda: Mark("total", 0, ""))
    notes: list[str] = field(default_factory=list)
    counts: bool = True

    @property
    def number(self) -> int | None:
        return self.entries[0].sheet

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(entry.label for entry in self.entries))

    @property
    def files(self) -> dict[str, str]:
        """By copy, the name of each file for the marker to open."""
        sent = [*self.entries, *self.beside]
        found = {copy: name for entry in sent for name, copy in entry.files.items()}
        return found | {entry.copy: "notebook" for entry in sent if entry.fault and entry.copy}

    @property
    def unread(self) -> list[str]:
        return list(dict.fromkeys(n for e in [*self.entries, *self.beside] for n in e.unread))

    @property
    def versions(self) -> list[str]:
        """This one, and then those that it has replaced."""
        return list(dict.fromkeys([self.id, *(key for e in self.entries for key in e.earlier)]))

    @property
    def set_aside(self) -> bool:
        return bool(self.saved.get(self.id, {}).get(ASIDE))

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

    def add_up(self, out_of: float) -> None:
        """Make the marks. `out_of` is what the marker may set as the total."""
        whole = self.entries[0].content or self.id
        self.override = self._mark("total", out_of, whole)
        if not self.result or not self.sheet:
            return
        for check in self.result.checks:
            part = f"check {check.exercise}"
            self.checks[check.exercise] = self._mark(part, check.out_of, whole, check.points)
        for key, exercise in self.sheet.by_hand.items():
            if answer := self.result.answers.get(key):
                mark = self._mark(
                    f"answer {key}",
                    exercise.hand_points,
                    entries.content([*answer.cells, *answer.elsewhere]),
                )
                if not (answer.cells or answer.doubt or self.unread or mark.before):
                    mark.automatic = 0
                self.written[key] = mark

    def _mark(self, part: str, out_of: float, of: str, automatic: float | None = None) -> Mark:
        typed = [each for key in self.versions if (each := self.saved.get(key, {}).get(part))]
        own = self.saved.get(self.id, {}).get(part)
        mark = Mark(part, out_of, of, automatic, seen=fingerprint(of, out_of, own))
        shared = [each for key in self.kin if (each := self.saved.get(key, {}).get(part))]
        for each in (*typed, *shared):
            is_format_1 = each is own and "out_of" not in each  # tied to the work's id alone
            if is_format_1 or (each["of"] == of and each.get("out_of", out_of) == out_of):
                mark.typed, mark.comment, mark.files = (
                    each["points"],
                    each["comment"],
                    each.get("files"),
                )
                return mark
        said = (each for each in typed[:1] if each["points"] is not None or each["comment"])
        mark.before = next(said, None)
        return mark

    def doubts(self) -> Iterator[Doubt]:
        """Those about the notebook and its marks."""
        is_overridden = self.override.typed is not None
        for entry in self.entries:
            if entry.caveat:  # one answer serves for all who have this handout
                yield Doubt(entry.caveat, "", [self.id])
            if entry.fault and not is_overridden:
                yield self._doubt(entry.fault)
            yield from map(self._doubt, entry.problems)
            for name in entry.added:
                text = f"{name} came later than the hand-in's first version, and may hold answers."
                yield Doubt(text, entry.files.get(name, ""), [self.id])
        typed = [mark.files for mark in self.written.values() if mark.files is not None]
        for entry in self.beside:
            for name in entry.unread:
                if any(entry.files.get(name) not in files for files in typed):
                    text = (
                        f"{name} came from another member after you marked, and may hold answers."
                    )
                    yield Doubt(text, entry.files.get(name, ""), [self.id])
        if self.result is None and not self.entries[0].fault:
            yield self._doubt("Not marked yet: run `grade` again.", Closing.GRADE)
        was_aside = [self.saved.get(key, {}).get(ASIDE) for key in self.versions]
        if next((each for each in was_aside if each is not None), False):
            yield self._doubt("You set an earlier version aside. This one counts.")
        for mark in self.marks:
            if mark.before and (mark is self.override or not is_overridden):
                text = f"The hand-in or its sheet has changed since you marked {mark.part}."
                yield self._doubt(text, Closing.MARK, mark.part)
        if self.result and not is_overridden:
            yield from self._doubts_of_result(self.result)

    def _doubts_of_result(self, result: Result) -> Iterator[Doubt]:
        for check in result.checks:
            if check.doubt and (mark := self.checks.get(check.exercise)) and mark.typed is None:
                yield self._doubt(check.doubt, part=mark.part)
        for key, mark in self.written.items():
            answer = result.answers[key]
            may_be_in = f"The answer to exercise {key} may be in {', '.join(self.unread)}."
            text = answer.doubt or (may_be_in if self.unread and not answer.cells else "")
            if text and mark.typed is None and not mark.before:
                yield self._doubt(text, Closing.MARK, mark.part)
        if self.sheet and result.answers.keys() != self.sheet.by_hand.keys():
            text = "The sheet's exercises have changed since this was run. Your marks are kept."
            yield self._doubt(f"{text} Restore the sheet, or run `grade` again.", Closing.GRADE)
        parts = {mark.part for mark in self.marks} | {ASIDE}
        for key in self.versions:
            for part, each in self.saved.get(key, {}).items():
                if part not in parts and (each["points"] is not None or each["comment"]):
                    given = f"{each['points'] or 0:g} points. {each['comment']}".strip()
                    yield self._doubt(f"It no longer has {part}, to which you gave {given}")

    def _doubt(self, text: str, closing: Closing = Closing.ACCEPT, part: str = "") -> Doubt:
        return Doubt(text, self.id, [self.id], closing, part)
