"""Write the files that are made from the marks, without losing an edit to one of them."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence

from book.tools import CourseError
from book.tools.content.files import sha256, write_whole
from book.tools.marking.record import Record


def as_text(value: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, also after splitting at ";"."""
    return re.sub(r"(^|;)(?=\s*[=+\-@])", r"\1'", value)


def table(columns: Sequence[str], rows: Iterable[dict[str, str | float | None]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for row in rows:
        cells = {key: value for key, value in row.items() if value is not None}
        writer.writerow(
            {k: as_text(v) if isinstance(v, str) else f"{v:g}" for k, v in cells.items()}
        )
    # The byte-order mark tells Excel that the accents are UTF-8.
    return text.getvalue().encode("utf-8-sig", "replace")


def replace(record: Record, name: str, data: bytes | None) -> list[str]:
    """Write a file, or with None remove it. One that the marker has edited is set aside."""
    path, said = record.folder / name, []
    written = record.settings().get("written", {})
    try:
        is_table = path.suffix == ".csv" and path.exists()
        if is_table and sha256(path.read_bytes()) != written.get(name):
            copies = (path.with_stem(f"{path.stem}-edited-{i}") for i in itertools.count(1))
            copy = path.rename(next(each for each in copies if not each.exists()))
            said.append(f"Your edits of {path.name} are kept in {copy.name}, and are not read.")
        if data is None:
            path.unlink(missing_ok=True)
        else:
            write_whole(path, data)
    except PermissionError:
        raise CourseError(
            f"{path} cannot be replaced. Close it in the program that has it open, and try again. "
            "Your marks are saved."
        ) from None
    if path.suffix == ".csv" and data is not None:
        record.remember(written=written | {name: sha256(data)})
    return said


UPLOADS = ("moodle-grades.csv", "canvas-grades.csv", "feedback.zip", "README.txt")


def withdraw_uploads(record: Record) -> None:
    """After a change they are out of date, and must not be uploaded."""
    for name in UPLOADS:
        with contextlib.suppress(CourseError):  # the page will not offer it, at least
            replace(record, f"upload/{name}", None)
