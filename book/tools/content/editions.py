"""The record of every version of a sheet that has been released, which students may still hold."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from book.tools import CourseError

RECORD = "book/tools/content/released_sheets.json"


@dataclass(frozen=True)
class Citation:
    """An equation as an edition cites it. `today` is "" once it has left the book."""

    number: str
    today: str
    formula: str


@dataclass(frozen=True)
class Edition:
    """
    Attributes:
        version: As printed under the handout's title. Handouts of format 1 have none.
        exercises: For each, its function with the arguments, its check's points, and its points
            by hand.
        cells: The id, type and text of each cell that no earlier edition had.
    """

    version: str
    exercises: Mapping[str, Sequence[object]]
    citations: tuple[Citation, ...]
    cells: Sequence[Sequence[str]]


def read(root: Path) -> dict[int, tuple[Edition, ...]]:
    """By sheet, the oldest first."""
    path = root / RECORD
    try:
        record = json.loads(path.read_bytes()) if path.exists() else {}
        return {int(sheet): tuple(map(_edition, rows)) for sheet, rows in record.items()}
    except (ValueError, TypeError, KeyError) as error:
        raise CourseError(f"{path} is damaged: {error}") from None


def _edition(row: dict) -> Edition:
    citations = tuple(Citation(**each) for each in row["citations"])
    return Edition(row["version"], row["exercises"], citations, row["cells"])


def to_bytes(record: Mapping[int, Sequence[Edition]]) -> bytes:
    rows = {sheet: [asdict(each) for each in record[sheet]] for sheet in sorted(record)}
    return (json.dumps(rows, indent=1, ensure_ascii=False) + "\n").encode()
