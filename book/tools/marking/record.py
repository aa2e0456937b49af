"""A marking folder: what `grade` found, in `record`, and what the marker typed, in marks.json.

`grade` never writes marks.json and the page never writes the entries, so both may run at once.
"""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any

import nbformat
from filelock import FileLock

from book.tools import CourseError
from book.tools.content import Course, Sheet
from book.tools.content.files import fingerprint, sha256, write_whole
from book.tools.marking import names
from book.tools.marking.entries import Entry, digest
from book.tools.marking.gradebook import Gradebook
from book.tools.sheets.members import Member
from book.tools.sheets.score import Answer, Check, Result

FORMAT = 2  # every later release must read this one and those before it


def _read(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        data: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = data["format"] > FORMAT
    except (ValueError, TypeError, KeyError) as error:
        raise CourseError(f"{path} is damaged, and was left as it is: {error}") from None
    if is_newer:
        raise CourseError(f"{path} comes from a newer release of the course. Update yours.")
    return data


def _write(path: Path, data: dict[str, Any]) -> None:
    text = json.dumps(data | {"format": FORMAT}, indent=1, ensure_ascii=False)
    write_whole(path, text.encode(errors="replace"))


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder, self.inside = folder, folder / "record"
        self._sheets: dict[str, Sheet] = {}
        self._results: dict[str, tuple[int, Result, str]] = {}

    def exists(self) -> bool:
        return (self.inside / "class.json").is_file()

    def entries(self) -> tuple[list[Entry], int | None]:
        """Also the sheet that the class was set."""
        data = _read(self.inside / "class.json")
        entries = [Entry(**each) for each in data.get("entries", [])]
        for entry, each in zip(entries, data.get("entries", []), strict=True):
            entry.uploader = each["uploader"] and names.Uploader(**each["uploader"])
            entry.declared = [Member(**member) for member in each.get("declared", [])]
        return entries, data.get("sheet")

    def save_entries(self, entries: list[Entry], sheet: int | None) -> None:
        rows = [dataclasses.asdict(entry) for entry in entries]
        _write(self.inside / "class.json", {"sheet": sheet, "entries": rows})

    def result(self, work: str) -> tuple[Result | None, str]:
        """Also the `conditions` under which it was marked."""
        path = self.inside / "results" / f"{work}.json"
        if not path.exists():
            return None, ""
        changed = path.stat().st_mtime_ns
        if work not in self._results or self._results[work][0] != changed:
            data = nbformat.from_dict(_read(path))
            answers = {exercise: Answer(**each) for exercise, each in data.answers.items()}
            checks = [Check(**each) for each in data.checks]
            result = Result(data.notebook, checks, answers, data.notes)
            self._results[work] = changed, result, data.conditions
        return self._results[work][1:]

    def save_result(self, work: str, result: Result, conditions: str) -> None:
        data = vars(result) | {
            "checks": [vars(check) for check in result.checks],
            "answers": {exercise: vars(answer) for exercise, answer in result.answers.items()},
        }
        _write(self.inside / "results" / f"{work}.json", data | {"conditions": conditions})

    def save_sheet(self, sheet: Sheet) -> None:
        """The folder keeps each sheet that it marks by, so that a later edit cannot upset it."""
        path = self.inside / "sheets" / f"{digest(sheet.data)}.json"
        if not path.exists():
            _write(
                path,
                {"page": sheet.page, "number": sheet.number, "file": sheet.data.decode("latin-1")},
            )

    def sheet(self, entry: Entry, course: Course) -> Sheet | None:
        """The one that marks this entry. Format 1 kept none, and goes by the course's."""
        now = next((each for each in course.sheets if each.number == entry.sheet), None)
        if entry.against and entry.against not in self._sheets:
            path = self.inside / "sheets" / f"{entry.against}.json"
            if not (data := nbformat.from_dict(_read(path))):
                raise CourseError(f"{path} is missing. Run `grade` again.")
            source, editions = data.file.encode("latin-1"), now.editions if now else ()
            self._sheets[entry.against] = Sheet(data.page, source, data.number, editions)
        return self._sheets.get(entry.against, now)

    def gradebook(self, sheet: int | None) -> Gradebook | None:
        path = self.inside / "gradebook.csv"
        assignment = self.settings().get("assignment", "")
        return Gradebook(path.read_bytes(), sheet, assignment) if path.exists() else None

    def save_gradebook(self, table: bytes | None, assignment: str = "") -> None:
        """Either may be new. The column that was chosen stays, as long as the table has it."""
        path = self.inside / "gradebook.csv"
        table = table if table is not None or not path.exists() else path.read_bytes()
        if table is not None:
            Gradebook(table, assignment=assignment)  # a wrong file is refused
            if not assignment:
                with contextlib.suppress(CourseError):
                    Gradebook(table, assignment=(before := self.settings().get("assignment", "")))
                    assignment = before
            self.remember(assignment="")  # so that no interruption leaves a column that is gone
            write_whole(path, table)
        self.remember(assignment=assignment)

    def state(self) -> str:
        """Changes with anything that the grades depend on."""
        paths = [
            self.folder / "marks.json",
            self.inside / "class.json",
            self.inside / "gradebook.csv",
        ]
        results = sorted(
            (path.name, path.stat().st_mtime_ns) for path in self.inside.glob("results/*.json")
        )
        digests = [sha256(path.read_bytes()) if path.exists() else "" for path in paths]
        return fingerprint(digests, results, self.settings().get("assignment", ""))

    def locked(self) -> FileLock:
        """Two commands may have the folder open."""
        return FileLock(self.inside / "lock", is_singleton=True)

    def marks(self) -> dict[str, Any]:
        """The marker's "marks" by work and part, choices for "people", and "closed" doubts."""
        return {"marks": {}, "people": {}, "closed": {}} | _read(self.folder / "marks.json")

    def save_marks(self, marks: dict[str, Any]) -> None:
        _write(self.folder / "marks.json", marks)

    def settings(self) -> dict[str, Any]:
        return _read(self.inside / "settings.json")

    def remember(self, **settings: Any) -> None:
        with self.locked():
            _write(self.inside / "settings.json", self.settings() | settings)
