"""Add a collection of hand-ins to a marking folder, new or begun."""

import itertools
import re
from collections import Counter
from pathlib import Path

from book.tools import CourseError
from book.tools.content.files import fingerprint, write_whole
from book.tools.marking import entries, names
from book.tools.marking.collect import HandIn
from book.tools.marking.entries import Entry
from book.tools.marking.record import Record


def sheet_set(found: list[Entry]) -> int | None:
    """The sheet that most handed in. A folder of one's own may hold several."""
    counts = Counter(entry.sheet for entry in found if not entry.fault)
    number, count = max(counts.items(), key=lambda item: item[1], default=(None, 0))
    return number if any(entry.uploader for entry in found) or 2 * count > counts.total() else None


def begun_in(marks: Path) -> list[Record]:
    """The latest first."""
    classes = sorted(marks.glob("*/record/class.json"), key=lambda path: -path.stat().st_mtime)
    return [Record(path.parents[1]) for path in classes]


def folder_for(found: list[Entry], sheet: int | None, source: Path, marks: Path) -> Record:
    """The folder in which this class was marked before, if any. A zip's name does not tell."""
    places = {(entry.owner, clue) for entry in found for clue in (entry.work, entry.source)}
    for record in begun_in(marks):
        try:
            known, set_before = record.entries()
        except CourseError:
            continue
        alike = any((e.owner, clue) in places for e in known for clue in (e.work, e.source))
        if alike and set_before == sheet:
            return record
    numbered = (marks / f"{source.resolve().stem}-{i}" for i in itertools.count(1))
    return Record(next(folder for folder in numbered if not folder.exists()))


def merge(known: list[Entry], found: list[Entry], source: Path) -> list[Entry]:
    """What someone has handed in now replaces what they had. The others' hand-ins stay."""
    files, owners = {e.file for e in found}, {e.owner for e in found if e.uploader}
    copies = {(entry.owner, entry.work) for entry in found}
    whole_folder = str(source.resolve()) if source.is_dir() else None
    kept = []
    for old in known:
        if not (
            old.file in files
            or old.owner in owners
            or (old.owner, old.work) in copies
            or old.source == whole_folder
        ):
            kept.append(old)
        for new in found:
            # Marks pass to a new version, and not to another notebook that is still there.
            follows = old.work == new.work or (old.owner, old.work) not in copies
            if follows and new.owner == old.owner and new.sheet == old.sheet:
                chain = [old.work, *old.earlier, *new.earlier]
                new.earlier = [work for work in dict.fromkeys(chain) if work != new.work]
    return sorted(kept + found, key=lambda entry: entry.file.casefold())


def keep_files(entry: Entry, hand_in: HandIn, record: Record) -> None:
    """Copy what came with a notebook, or in its place, so that the marker can open it."""
    for file in hand_in.companions:
        name, suffix = names.uploader_of(file.path)[1], file.path.suffix.lower()
        if suffix in entries.KEPT:
            stem = re.sub(r"[^A-Za-z0-9]+", "-", file.path.stem)[-40:]
            copy = f"{fingerprint(str(file.path))}-{stem}{suffix}"
            try:
                write_whole(record.inside / "files" / copy, file.read())
                entry.files[name] = copy
            except CourseError as error:
                entry.notes.append(f"{name}: {error}")
