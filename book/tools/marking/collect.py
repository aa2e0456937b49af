"""Find the hand-ins in a folder or zip. Nothing is unpacked to disk, and nothing is changed."""

import contextlib
import functools
import io
import itertools
import time
import unicodedata
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.marking import names

MAX_FILES = 5000
MAX_INNER_ZIP_BYTES = 100_000_000
CLUTTER = {".ipynb_checkpoints", "__macosx", ".ds_store", "thumbs.db", "desktop.ini", ".git"}
DAMAGED = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class HandIn:
    """A file by its place in the collection. `fault` says why it cannot be marked."""

    path: PurePosixPath
    open: Callable[[], IO[bytes]]
    fault: str = ""
    companions: tuple[HandIn, ...] = ()  # such as its PDF, or a photo of a derivation
    time: float = 0  # when it was last changed, if that is known
    age: int = 0  # 1 for a file of an earlier upload, which the marking folder has kept

    def read(self, limit: int = notebooks.MAX_BYTES) -> bytes:
        if self.fault:
            raise CourseError(self.fault)
        try:
            with self.open() as file:
                data = file.read(limit + 1)
        except DAMAGED as error:
            raise CourseError(f"The file cannot be read: {error}") from None
        if len(data) > limit:
            raise CourseError(f"The file is larger than the limit of {limit // 10**6} MB.")
        return data


@contextlib.contextmanager
def hand_ins(source: Path, skip: Sequence[Path] = ()) -> Iterator[list[HandIn]]:
    """Every notebook, and every other file that seems to stand in for one, apart from `skip`."""
    with contextlib.ExitStack() as stack:
        if source.is_dir():
            inside = [path.resolve() for path in skip if source.resolve() in path.resolve().parents]
            paths = (
                path
                for path in source.rglob("*")
                if path.is_file() and not any(map(path.resolve().is_relative_to, inside))
            )
            files = [_on_disk(path, source) for path in itertools.islice(paths, MAX_FILES + 1)]
        elif not source.is_file():
            raise CourseError(f"There is no folder or zip at {source}.")
        elif source.suffix.lower() == ".ipynb":
            # A platform's folder says whose it is.
            whose = names.MOODLE.match(source.parent.name)
            files = [_on_disk(source, source.parent.parent if whose else source.parent)]
        else:
            try:
                files = _in_zip(stack.enter_context(zipfile.ZipFile(source)), PurePosixPath())
            except DAMAGED as error:
                raise CourseError(f"{source} is not a folder or a readable zip: {error}") from None
        _check_count(files, source)
        files = [inner for file in files if _wanted(file) for inner in _opened(file)]
        _check_count(files, source)
        found = _to_mark(sorted(filter(_wanted, files), key=lambda file: file.path))
        if not found:
            raise CourseError(f"There are no notebooks in {source}.")
        yield found


def _check_count(files: list[HandIn], source: Path) -> None:
    if len(files) > MAX_FILES:
        raise CourseError(f"{source} holds more than the limit of {MAX_FILES} files.")


def _path(name: str) -> PurePosixPath:
    name = unicodedata.normalize("NFC", name).replace("\\", "/")  # macOS splits off accents
    return PurePosixPath("".join(c if c.isprintable() else " " for c in name).lstrip("/"))


def _on_disk(path: Path, folder: Path) -> HandIn:
    name = _path(path.relative_to(folder).as_posix())
    return HandIn(name, lambda: path.open("rb"), time=path.stat().st_mtime)


def _in_zip(archive: zipfile.ZipFile, place: PurePosixPath) -> list[HandIn]:
    files = []
    for entry in archive.infolist():
        name = entry.filename
        if not entry.flag_bits & 0x800:  # macOS writes UTF-8 without saying so
            with contextlib.suppress(UnicodeError):
                name = name.encode("cp437").decode()
        # Python unpacks the rarer methods without any bound.
        usual = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        fault = "" if usual else "The zip uses an unusual compression. Unpack it first."
        if not name.endswith(("/", "\\")):
            opening = functools.partial(archive.open, entry)
            files.append(HandIn(place / _path(name), opening, fault, time=_time(entry)))
    return files


def _time(entry: zipfile.ZipInfo) -> float:
    return time.mktime((*entry.date_time, 0, 0, -1))


def _opened(file: HandIn) -> list[HandIn]:
    """The contents of a zip that a team made of its own files, or else the file itself."""
    if file.path.suffix.lower() != ".zip":
        return [file]

    def archive() -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(file.read(MAX_INNER_ZIP_BYTES)))

    def reopened(index: int) -> IO[bytes]:  # so that only one team's zip is in memory at a time
        return _in_zip(archive(), file.path)[index].open()

    try:
        inner = _in_zip(archive(), file.path)
    except (CourseError, *DAMAGED) as error:
        return [HandIn(file.path, file.open, f"The zip cannot be read: {error}")]
    return [
        replace(each, open=functools.partial(reopened, index), time=file.time)
        for index, each in enumerate(inner)
    ]


def _wanted(file: HandIn) -> bool:
    parts = {part.lower() for part in file.path.parts}
    return not parts & CLUTTER and not file.path.name.startswith("._")


def _to_mark(files: list[HandIn]) -> list[HandIn]:
    books = [file for file in files if ".ipynb" in file.path.name.lower()]
    books = [file for file in books if file.path.suffix.lower() not in (".pdf", ".html")]
    folders = Counter(file.path.parent for file in books)
    owners: dict[object, list[int]] = defaultdict(list)
    for index, book in enumerate(books):
        for clue in _clues(book)[:2]:
            owners[clue].append(index)
        if book.path.parent.parts and folders[book.path.parent] == 1:  # a team's own folder
            owners[book.path.parent].append(index)
    companions: dict[int, list[HandIn]] = defaultdict(list)
    strays: dict[object, HandIn] = {}
    for file in sorted(set(files) - set(books), key=lambda file: file.path):
        found = next((owners[clue] for clue in _clues(file) if clue in owners), [])
        for index in found:
            companions[index].append(file)
        if not found or file.fault:
            fault = file.fault or "This is not a notebook, and none came with it."
            first = strays.setdefault(_clues(file)[0], replace(file, fault=fault))
            strays[_clues(file)[0]] = replace(first, companions=(*first.companions, file))
    books = [replace(book, companions=tuple(companions[i])) for i, book in enumerate(books)]
    return books + list(strays.values())


def _clues(file: HandIn) -> list[object]:
    """What a file may share with the notebook that it came with."""
    uploader, _ = names.uploader_of(file.path)
    if uploader:
        return [uploader.key]
    stem = file.path.stem.casefold().partition(".ipynb")[0]
    return [(file.path.parent, stem), stem, *file.path.parents]
