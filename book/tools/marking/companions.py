"""The files that come with a notebook: its photos, its print-out, and whatever else."""

import re
from pathlib import PurePosixPath

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.marking import names
from book.tools.marking.collect import HandIn
from book.tools.sheets import reading


def name_of(file: HandIn) -> str:
    return names.uploader_of(file.path)[1]


def attach_photos(notebook: NotebookNode, hand_in: HandIn) -> tuple[list[HandIn], list[str]]:
    """Put the photos into the cells that point to them. Returns those, and the names not found."""
    used: list[HandIn] = []

    def picture(address: str) -> bytes | None:
        wanted = PurePosixPath(re.split(r"[/\\]", address)[-1].casefold())
        copy = rf"{re.escape(wanted.stem)}((-\d+| ?\(\d+\))*){re.escape(wanted.suffix)}"
        alike = [(f, re.fullmatch(copy, name_of(f).casefold())) for f in hand_in.companions]
        # The latest upload, and in that the very name before a copy such as scan-1.jpg.
        ranked = [(-file.age, not found[1], found[1], file) for file, found in alike if found]
        if not ranked:
            return None
        file = max(ranked, key=lambda each: each[:3])[-1]
        try:
            data = file.read(reading.PICTURE_BYTES)
        except CourseError:
            return None
        used.append(file)
        return data

    texts = (cell for cell in notebook.cells if cell.cell_type == "markdown")
    return used, [name for cell in texts for name in reading.attach_pictures(cell, picture)]


def unread(hand_in: HandIn, used: list[HandIn]) -> list[str]:
    """The files that may hold answers. That is all of them, but for one print-out an upload."""
    found, printed = [], set()
    for file in hand_in.companions:
        if file.age not in printed and _is_print_out(file, hand_in):
            printed.add(file.age)
        elif file not in used:
            found.append(name_of(file))
    return found


def _is_print_out(file: HandIn, notebook: HandIn) -> bool:
    """A scan may have the notebook's name too, so a browser must have made it."""
    stem = names.stem(name_of(file))
    is_named_so = re.search(r"-sheet\d\d$", stem) or (
        stem == names.stem(name_of(notebook)) and not notebook.fault
    )
    if not is_named_so or file.path.suffix.lower() != ".pdf":
        return False
    try:
        data = file.read()
    except CourseError:
        return False
    is_empty = b"stream" not in data and len(data) < 1000
    is_chromiums = b"Skia/PDF" in data and re.search(rb"/Creator \((Chromium|Mozilla)", data)
    is_untouched = b"/Ink" not in data and data.count(b"%%EOF") == 1
    return is_empty or bool(is_chromiums and is_untouched)
