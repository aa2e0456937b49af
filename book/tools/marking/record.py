"""A marking folder: what `grade` found, in `record`, and what the marker typed, in marks.json.

`grade` never writes marks.json and the page never writes the entries, so both may run at once.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

import nbformat

from book.tools import CourseError
from book.tools.content.files import write_whole
from book.tools.marking import names
from book.tools.marking.entries import Entry
from book.tools.sheets.score import Answer, Check, Result

FORMAT = 1  # every later release must read it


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
        self._results: dict[str, tuple[int, Result, str]] = {}

    def exists(self) -> bool:
        return (self.inside / "class.json").is_file()

    def entries(self) -> tuple[list[Entry], int | None]:
        """Also the sheet that the class was set."""
        data = _read(self.inside / "class.json")
        entries = [
            Entry(**each | {"uploader": each["uploader"] and names.Uploader(**each["uploader"])})
            for each in data.get("entries", [])
        ]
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

    def marks(self) -> dict[str, Any]:
        """ "marks" by work and part, and under "people" the work of those matched by the marker."""
        return {"marks": {}, "people": {}} | _read(self.folder / "marks.json")

    def save_marks(self, marks: dict[str, Any]) -> None:
        _write(self.folder / "marks.json", marks)

    def settings(self) -> dict[str, Any]:
        return _read(self.inside / "settings.json")

    def remember(self, **settings: Any) -> None:
        _write(self.inside / "settings.json", self.settings() | settings)
