"""Read from a file's path who uploaded it, and which team and sheet it claims."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

MOODLE = re.compile(r"(?P<name>.*?)_(?:(?P<id>\d+)_)?assignsubmission_[a-z]+(?:_|$)")
CANVAS = re.compile(r"(?P<name>.*?)(?P<late>_LATE|_late)?_(?P<id>\d+)_(?P<file>\d+)_(?=.)")
ANONYMOUS = re.compile(r"(?P<name>)(?P<late>LATE_)?(?P<id>anon_[A-Za-z0-9]+)_(?P<file>\d+)_(?=.)")
# Browsers and platforms add "(1)" or "-1" to the name of a second copy.
COPY = r"(?:[-_ ]*\(?\d{1,3}\)?){0,3}"
FILE_NAME = re.compile(rf"(?i)(?P<team>.+)-sheet(?P<sheet>\d\d){COPY}\.ipynb.*")


@dataclass
class Uploader:
    """`prefix` starts the name of a file that is to reach them. They may be a group."""

    platform: str
    id: str
    name: str
    prefix: str
    late: bool = False
    serial: int = 0  # grows with each upload

    @property
    def key(self) -> str:
        return f"{self.platform} {self.id or self.name}"

    @property
    def is_anonymous(self) -> bool:
        return self.id.startswith("anon_")


def _is_from_canvas(found: re.Match[str]) -> bool:
    """And not a name such as sheet_3_2026_final or Li_03_12_new, which a student made up.

    Canvas runs a name's words together, so "sheet" inside a word is part of someone's name.
    """
    name, shortest = found["name"], min(len(found["id"]), len(found["file"]))
    is_title = re.search(r"(?i)^$|(^|[\W_])(sheet|exercise|homework)\d*($|[\W_])", name)
    return not is_title and (shortest > 2 or name == name.lower())


def uploader_of(path: PurePosixPath) -> tuple[Uploader | None, str]:
    """Also the name that the student gave the file."""
    for index, part in enumerate(path.parts):
        is_folder = index < len(path.parts) - 1
        if found := MOODLE.match(part):
            prefix = found[0] + ("/" if is_folder and found[0] == part else "")
            uploader = Uploader("Moodle", found["id"] or "", found["name"], prefix)
        elif is_folder and not part.lower().endswith(".zip"):
            continue
        elif (found := ANONYMOUS.match(part)) or (
            (found := CANVAS.match(part)) and _is_from_canvas(found)
        ):
            late, serial, name = bool(found["late"]), int(found["file"]), found["name"]
            uploader = Uploader("Canvas", found["id"], name or found["id"], found[0], late, serial)
        else:
            continue
        return uploader, path.name if is_folder else part[found.end() :]
    return None, path.name


def stem(name: str) -> str:
    """What a notebook, its print-out and their later copies have in common."""
    bare = PurePosixPath(name).stem.casefold()
    return re.sub(r"(\.ipynb|[-_ ]+\(?\d\)?)+$", "", bare)
