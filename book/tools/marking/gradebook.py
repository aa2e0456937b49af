"""Fill in Moodle's grading worksheet or Canvas's gradebook, and change nothing else in it."""

import csv
import html
import io
import re
from dataclasses import dataclass
from pathlib import Path

from book.tools import CourseError
from book.tools.content.files import read_up_to
from book.tools.marking.spelling import spellings

MAX_BYTES = 20_000_000
NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
PARTICIPANT = re.compile(r"[^\d@]*[^\W\d][^\d@]*?(\d+)")  # "Participant 12345", in any language
TIME = re.compile(r"-|(?=.*\d{4}).{8,60}")
ASSIGNMENT = re.compile(r"(.*) \((\d+)\)")
# How Moodle's status "Draft (not submitted)" starts, in the languages that we have seen.
DRAFT = re.compile(
    r"(Draft|Entwurf|Borrador|Brouillon|Bozza|Rascunho|Kladwerk|下書き|草稿|مسودة) ?[(（]"
)
OUR_END = "End of the marking."  # what the teacher adds after it in Moodle is kept
EXPECTED = (
    "Expected Moodle's grading worksheet (first column: Participant 12345) or Canvas's "
    "gradebook (first columns: Student, ID), as a CSV file."
)


@dataclass(frozen=True)
class Person:
    """`details` are the row's other cells about them: a student number, a login, a status."""

    id: str
    name: str
    row: int
    details: tuple[str, ...] = ()

    def answers_to(self, key: str) -> bool:
        """Whether this is their student number, login or address."""
        known = {part for cell in self.details for part in (cell, cell.partition("@")[0])}
        return bool(_plain(key)) and _plain(key) in map(_plain, known)

    def has_another_number(self, key: str) -> bool:
        numbers = [cell for cell in self.details if cell.isdecimal() and len(cell) > 3]
        return key.isdecimal() and bool(numbers) and not self.answers_to(key)

    @property
    def has_draft(self) -> bool:
        return any(map(DRAFT.match, self.details))


def _plain(key: str) -> str:
    """A spreadsheet drops a number's leading zeros, and may group its digits or add ".0"."""
    if re.fullmatch(r"\d[\d\s.,']*", key := key.strip()):
        key = re.sub(r"[.,]00?$|\D", "", key)
    return key.casefold().lstrip("0")


def read_file(path: Path) -> bytes:
    return read_up_to(path, MAX_BYTES, "worksheet or gradebook")


def _decode(data: bytes) -> str:
    if len(data) > MAX_BYTES:
        raise CourseError(f"The gradebook is larger than the limit of {MAX_BYTES // 10**6} MB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CourseError(f"This is a zip or a spreadsheet's own format. {EXPECTED}")
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
    except UnicodeError:  # Excel has saved it
        return data.decode("cp1252", "replace")


def _number(text: str) -> float | None:
    text = text.strip()
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


class Gradebook:
    """`column` is None while it is unclear which of Canvas's `assignments` is meant."""

    def __init__(self, data: bytes, sheet: int | None = None, assignment: str = "") -> None:
        text = _decode(data)
        self.mark = "\ufeff" if text.startswith("\ufeff") else ""
        text = re.sub(r"\Asep=.\r?\n", "", text.removeprefix("\ufeff"))
        self.newline = "\r\n" if "\r\n" in text else "\n"
        self.column: int | None = None
        self.comments: int | None = None
        self.maximum: float | None = None
        self.assignments: dict[int, str] = {}
        self.decimal, self.is_blind = ".", False
        csv.field_size_limit(MAX_BYTES)  # Moodle includes what students typed as online text
        for self.delimiter in ",;\t":
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=self.delimiter))
            self.rows = [row for row in rows if any(map(str.strip, row))]
            self.header = [cell.strip() for cell in self.rows[0]] if self.rows else []
            for row in self.rows:
                row += [""] * (len(self.header) - len(row))
            if len(self.header) > 2 and "ID" in map(str.upper, self.header[1:3]):
                self.platform = "Canvas"
                self._read_canvas(sheet, assignment)
                break
            if len(self.header) > 2 and any(
                PARTICIPANT.fullmatch(r[0].strip()) for r in self.rows[1:]
            ):
                self.platform = "Moodle"
                self._read_moodle()
                break
        else:
            raise CourseError(f"The gradebook was not recognised. {EXPECTED}")
        ids = [person.id for person in self.people]
        if twice := [each for each in ids if ids.count(each) > 1]:
            raise CourseError(f"The gradebook has two rows with the identifier {twice[0]}.")

    def _column(self, index: int) -> list[str]:
        return [row[index].strip() for row in self.rows[1:]]

    def _titled(self, title: str) -> int | None:
        titles = [cell.casefold() for cell in self.header]
        return titles.index(title) if title in titles else None

    def _read_moodle(self) -> None:
        """The titles are translated, so where they are not English the columns' contents tell."""
        if "scale" in map(str.casefold, self.header):
            raise CourseError("The assignment is graded on a scale. Set its grade type to Point.")
        constant = [
            index
            for index in range(2, len(self.header))
            if len(set(self._column(index))) == 1 and _number(self._column(index)[0])
        ]
        maximum = self._titled("maximum grade") or next(reversed(constant), None)
        self.column = self._titled("grade") or (maximum and maximum - 1)
        grades = self._column(self.column) if self.column else ["none"]
        if self.column is None or any(each.strip("-") and _number(each) is None for each in grades):
            raise CourseError(
                "The worksheet has no column of grades in points, followed by the maximum grade. "
                "Download it again, and give it here as it is."
            )
        if maximum:
            self._set_maximum(self._column(maximum)[0])
        self.comments = self._titled("feedback comments")
        if not self._titled("grade"):  # they follow the time of the grade, if they are switched on
            later = range(self.column + 2, len(self.header))
            times = [i for i in later if all(map(TIME.fullmatch, self._column(i)))]
            if times and "".join(self.header[times[-1] + 1 : times[-1] + 2]):
                self.comments = times[-1] + 1
        self.people, self.is_blind = [], self._has_no_names()
        for index, row in enumerate(self.rows[1:], 1):
            found = PARTICIPANT.fullmatch(row[0].strip())
            if not found:
                raise CourseError(
                    f"Row {index + 1} of the worksheet has no identifier: {row[0]!r}."
                )
            name = row[0] if self.is_blind else row[1]
            details = tuple(cell.strip() for cell in row[2 - self.is_blind : self.column])
            self.people.append(Person(found[1], name.strip(), index, details))

    def _has_no_names(self) -> bool:
        """With blind marking the second column is the status, or repeats the identifier."""
        assert self.column is not None
        seconds = self._column(1)
        if self.header[1].casefold() in ("status", "grade") or self.column < 3:
            return True
        numbers = [re.findall(r"\d+$", cell) for cell in self._column(0)]
        is_numbered = numbers == [re.findall(r"\d+$", cell) for cell in seconds]
        return is_numbered or (len(seconds) > 3 and 2 * len(set(seconds)) <= len(seconds))

    def members_of(self, group: str) -> list[Person]:
        """Those whom Moodle lists in this group. A folder's name may lack some signs."""
        if self.platform != "Moodle":
            return []
        start, titled = 2 - self.is_blind, self._titled("group")
        places = [titled] if titled else range(start, self.column or 0)
        cells = {(i, cell) for i in places for cell in self._column(i)}
        alike = {each for each in cells if each[1] == group} or {
            each for each in cells if spellings(each[1]) & spellings(group)
        }
        if len(alike) != 1:
            return []
        ((place, name),) = alike
        return [each for each in self.people if self.rows[each.row][place].strip() == name]

    def _read_canvas(self, sheet: int | None, wanted: str) -> None:
        place = 1 if self.header[1].upper() == "ID" else 2  # after a last and a first name
        ids = {i: row[place].strip() for i, row in enumerate(self.rows[1:], 1)}
        if odd := [(i, text) for i, text in ids.items() if text and not text.isdecimal()]:
            raise CourseError(
                f"Row {odd[0][0] + 1} of the gradebook has the ID {odd[0][1]!r}, which a "
                "spreadsheet may have changed. Export it again, and give it here as it is."
            )
        keys = [
            i for i, title in enumerate(self.header) if re.search(r"^SIS |^Integration ID", title)
        ]
        self.people = [
            Person(ids[i], ", ".join(row[:place]).strip(), i, tuple(row[k].strip() for k in keys))
            for i, row in enumerate(self.rows)
            if ids.get(i)
        ]
        self.assignments = {i: t for i, t in enumerate(self.header) if ASSIGNMENT.fullmatch(t)}
        if not self.assignments and (section := self._titled("section")):
            self.assignments = {i: t for i, t in enumerate(self.header) if i > section and t}
        if not self.assignments:
            raise CourseError("The gradebook has no assignment. Create it in Canvas, then export.")
        titles = {i: re.sub(r" \(\d+\)$", "", title) for i, title in self.assignments.items()}
        if wanted:
            key = wanted.strip().casefold()
            fits = [i for i in titles if key in (titles[i].casefold(), self.header[i].casefold())]
        else:
            # "Quiz 3" is not sheet 3, so a bare number decides nothing.
            pattern = rf"(?i)\bsheet[ _#-]*0*{sheet}(?!\d)"
            fits = [i for i in titles if re.search(pattern, titles[i])]
            if len(titles) == 1 and not re.search(
                r"(?i)\bsheet[ _#-]*\d", "".join(titles.values())
            ):
                fits = list(titles)
        if len(fits) == 1:
            self.column = fits[0]
            possible = [self.rows[i][self.column] for i in ids if not ids[i]]
            for text in possible:  # "Points Possible", and not a row such as "Manual Posting"
                if re.search(r"\d", text):
                    self._set_maximum(text)
        elif wanted:
            raise CourseError(f"The gradebook has no single assignment {wanted!r}. {self.choices}")

    @property
    def choices(self) -> str:
        return f"Its assignments are: {'; '.join(self.assignments.values())}."

    def _set_maximum(self, text: str) -> None:
        if _number(text) is None:
            raise CourseError(f"The gradebook's maximum is {text!r}; expected a number like 24.00.")
        self.maximum, self.decimal = _number(text), "," if "," in text else "."

    def grade_of(self, person: Person) -> str:
        return self.rows[person.row][self.column or 0].strip()

    def fill(self, person: Person, points: float, out_of: float, comment: str) -> None:
        """Scaled to the platform's maximum, since Moodle skips a grade that is out of range."""
        assert self.column is not None
        grade = points * (self.maximum or out_of) / out_of
        row = self.rows[person.row]
        row[self.column] = f"{grade:.2f}".replace(".", self.decimal)
        if self.comments is not None:  # Moodle reads them as HTML
            theirs = re.sub(
                rf"(?s)Sheet \d+: [\d.]+ of [\d.]+ points.*?({OUR_END}|$)", "", row[self.comments]
            )
            row[self.comments] = f"{theirs.strip()} {html.escape(comment, quote=False)}".strip()

    def clear(self, person: Person) -> None:
        assert self.column is not None
        self.rows[person.row][self.column] = ""

    def to_bytes(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerows(self.rows)
        return (self.mark + text.getvalue()).encode()
