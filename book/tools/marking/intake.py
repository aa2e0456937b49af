"""Add a collection of hand-ins to a marking folder, new or begun."""

import io
import itertools
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path, PurePosixPath

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.content.files import write_whole
from book.tools.marking import companions, entries, names
from book.tools.marking.collect import HandIn
from book.tools.marking.entries import Entry
from book.tools.marking.record import Record

SAME_TIME = 60  # seconds; a platform dates its zip's files as it packs them


def sheet_set(found: list[Entry]) -> int | None:
    """The sheet that most handed in. A folder of one's own may hold several."""
    counts = Counter(entry.sheet for entry in found if not entry.fault)
    counts = counts or Counter(entry.sheet for entry in found if entry.sheet and entry.uploader)
    number, count = max(counts.items(), key=lambda item: item[1], default=(None, 0))
    return number if any(entry.uploader for entry in found) or 2 * count > counts.total() else None


def begun_in(marks: Path) -> list[Record]:
    """The latest first."""
    classes = sorted(marks.glob("*/record/class.json"), key=lambda path: -path.stat().st_mtime)
    return [Record(path.parents[1]) for path in classes]


def folder_for(found: list[Entry], sheet: int | None, source: Path, marks: Path) -> Record:
    """The folder in which this class was marked before, if any. A zip's name does not tell."""

    def clues(entry: Entry) -> set[tuple[str, str]]:
        return {(entry.owner, each) for each in (entry.content or entry.work, entry.source)}

    places = set().union(*map(clues, found))
    for record in begun_in(marks):
        try:
            known, set_before = record.entries()
        except CourseError:
            continue
        if set_before == sheet and any(places & clues(entry) for entry in known):
            return record
    numbered = (marks / f"{source.resolve().stem}-{i}" for i in itertools.count(1))
    return Record(next(folder for folder in numbered if not folder.exists()))


def with_earlier_files(files: list[HandIn], known: list[Entry], record: Record) -> list[HandIn]:
    """A later file of another kind adds to a hand-in. Only a notebook replaces a notebook."""
    merged = []
    for file in files:
        before = [each for each in known if _is_from(each, file)]
        kept = {name: copy for each in before for name, copy in each.files.items()}
        again = {companions.name_of(each).casefold() for each in file.companions}
        older = (
            _stored(PurePosixPath(name), record.inside / "files" / copy)
            for name, copy in kept.items()
            if name.casefold() not in again
        )
        file = replace(file, companions=(*file.companions, *older))
        books = [_notebook_of(each, record) for each in before if not each.is_stray]
        carried = [replace(each, companions=file.companions) for each in books if each]
        merged += carried if carried and Entry(str(file.path)).is_stray else [file]
    return merged


def _is_from(entry: Entry, file: HandIn) -> bool:
    uploader, name = names.uploader_of(file.path)
    if uploader:
        return entry.owner == uploader.key
    is_there = PurePosixPath(entry.file).parent == file.path.parent
    is_alike = bool(entry.members) and names.stem(entry.name) == names.stem(name)
    return not entry.uploader and is_there and is_alike


def _stored(path: PurePosixPath, copy: Path, time: float = 0) -> HandIn:
    return HandIn(path, lambda: copy.open("rb"), time=time, age=1)


def _notebook_of(entry: Entry, record: Record) -> HandIn | None:
    path = PurePosixPath(entry.file)
    if entry.copy:
        return _stored(path, record.inside / "files" / entry.copy, entry.time)
    result = record.result(entry.work)[0]  # format 1 kept the notebook only as it ran
    data = notebooks.to_bytes(result.notebook) if result else b""
    return HandIn(path, lambda: io.BytesIO(data), age=1) if data else None


def keep_files(entry: Entry, hand_in: HandIn, record: Record) -> None:
    """Copy a hand-in's files, for the marker to open and for a later upload to add to."""

    def keep(file: HandIn) -> str:
        data, stem = file.read(), re.sub(r"[^A-Za-z0-9]+", "-", file.path.stem)[-40:]
        suffix = re.sub(r"[^a-z0-9.]", "", file.path.suffix.lower())[:10]
        copy = record.inside / "files" / f"{entries.digest(data)}-{stem}{suffix}"
        if not copy.exists():
            write_whole(copy, data)
        return copy.name

    for file in hand_in.companions:
        try:
            entry.files[companions.name_of(file)] = keep(file)
        except CourseError as error:
            entry.notes.append(f"{companions.name_of(file)}: {error}")
    try:
        entry.copy = "" if entry.is_stray else keep(hand_in)
    except CourseError:  # its fault says why
        entry.copy = ""


def merge(known: list[Entry], found: list[Entry], record: Record) -> list[Entry]:
    """What someone has handed in now replaces what they had. The others' hand-ins stay."""
    for new in found:
        mine = [old for old in known if old.owner == new.owner]
        if twin := next((old for old in mine if _is_same(old, new)), None):
            new.work, new.time = twin.work, twin.time  # a new download does not make it newer
        new.added = [name for name in new.unread if mine and _is_added(name, new, mine, record)]
    present = {(entry.owner, entry.work) for entry in found}
    kept = []
    for old in known:
        if (old.owner, old.work) in present:  # its marks pass to no other notebook
            heirs = [new for new in found if (new.owner, new.work) == (old.owner, old.work)]
        else:
            heirs = [new for new in found if _follows(new, old)]
        for new in heirs:
            chain = [old.work, *old.earlier, *new.earlier]
            new.earlier = [work for work in dict.fromkeys(chain) if work != new.work]
            named = [member.name for member in old.declared] or old.members
            dropped = named * (old.claim != new.claim and old.owner == new.owner)
            new.named_before = list(dict.fromkeys([*old.named_before, *dropped]))
        if not heirs:
            kept.append(old)
    return sorted(kept + found, key=lambda entry: entry.file.casefold())


def _is_same(old: Entry, new: Entry) -> bool:
    if old.work == new.work or old.claim != new.claim or bool(old.fault) != bool(new.fault):
        return old.work == new.work
    # These keep the id that a folder of format 1 gave them.
    is_alike = old.content == new.content and (new.content or old.file == new.file)
    return bool(is_alike) and not (
        new.fault and old.time and (old.copy, old.files) != (new.copy, new.files)
    )


def _is_added(name: str, new: Entry, mine: list[Entry], record: Record) -> bool:
    def data(entry: Entry) -> bytes | None:
        path = record.inside / "files" / entry.files.get(name, "")
        return path.read_bytes() if path.is_file() else None

    before = [old for old in mine if name in old.files or name in old.unread]
    return all(name in old.added or data(old) != data(new) for old in before)


def _follows(new: Entry, old: Entry) -> bool:
    """Unless it is surely the next version, both stay and the marker is asked."""
    if new.uploader or old.uploader:
        if new.owner != old.owner:
            return False
    elif new.content and (new.content, new.source) == (old.content, old.source):
        return True  # the marker has renamed it
    elif new.file != old.file or not _is_surely_the_same_team(new, old):
        return False
    if new.is_carried or (not old.fault and (new.fault or new.sheet != old.sheet)):
        return old.is_stray or (new.is_carried and new.file == old.file)
    return new.work not in old.earlier and order(new, old) >= 0


def _is_surely_the_same_team(new: Entry, old: Entry) -> bool:
    """Without a platform, a file of the same name in another collection may be a namesake's."""
    if new.declared and old.declared:
        return not set(new.declared).isdisjoint(old.declared)
    return new.source == old.source or new.is_carried


def order(one: Entry, other: Entry) -> int:
    """1 if `one` is known to be the later, -1 if `other` is, and otherwise 0."""
    serials = [each.uploader.serial if each.uploader else 0 for each in (one, other)]
    if serials[0] != serials[1]:
        return 1 if serials[0] > serials[1] else -1
    if one.time and other.time and abs(one.time - other.time) > SAME_TIME:
        return 1 if one.time > other.time else -1
    return 0
