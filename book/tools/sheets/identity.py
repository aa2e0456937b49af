"""What a handout says about itself, and how that is read back from a student's notebook.

It says it twice: in its metadata, and under its title, since some editors drop the metadata.
Handouts of format 1 say at most their sheet's number, so their sheet is inferred.
"""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nbformat import NotebookNode

from book.tools import CourseError

FORMAT = 2  # of the handouts' metadata and cell names; marking must read every earlier one
CITING = " The equations that it cites are printed at the end."
# Editors may wrap the lines, or change the stars. The browser uses this pattern too.
PRINTED = re.compile(
    r"[*_]?Sheet (\d{1,3}), version ([0-9a-f]{8}), [\d.]+ points?\. Exercises:"
    rf"((?: \d+\.\w+ \(\d+(?:\.\d+)? points?\)[,.])*)(?:{CITING})?[*_]?".replace(" ", r"\s+")
)
_SIGNS = re.compile(r"""(?m)(?:\bcheck\(\s*["']|^#+ *Exercise )(\d{1,2})\.\w""")


@dataclass(frozen=True)
class Identity:
    """`points` are by exercise. Those of format 1 have neither these nor a `version`."""

    sheet: int
    version: str = ""
    points: Mapping[str, float] = field(default_factory=dict)

    def stamp(self) -> dict[str, Any]:
        """For the notebook's metadata, under "kfutils"."""
        if not self.version:
            return {"format": 1, "sheet": self.sheet}
        exercises = [{"id": key, "points": points} for key, points in self.points.items()]
        return {
            "format": FORMAT,
            "sheet": self.sheet,
            "version": self.version,
            "exercises": exercises,
        }

    def sentence(self, cites: bool) -> str:
        total = _amount(sum(self.points.values()))
        start = f"Sheet {self.sheet}, version {self.version}, {total}."
        return f"*{start} Exercises: {listed(self.points)}.{CITING * cites}*"


def _amount(points: float) -> str:
    return f"{points:g} point{'s' * (points != 1)}"


def listed(points: Mapping[str, float]) -> str:
    return ", ".join(f"{key} ({_amount(each)})" for key, each in points.items())


def identity_of(notebook: NotebookNode) -> Identity | None:
    """Which sheet a student's notebook was made from, if it shows."""
    text = "\n".join(cell.source for cell in notebook.cells)
    stamped, held = _stamped(notebook), Counter(map(int, _SIGNS.findall(text)))
    claims = [stamped] if stamped and stamped.version else []
    claims += map(_from_sentence, PRINTED.finditer(text))
    if not claims:
        # A student may paste one sheet into a copy of another.
        is_another = held and (stamped is None or stamped.sheet not in held)
        return Identity(held.most_common(1)[0][0]) if is_another else stamped
    fitting = [claim for claim in claims if claim.sheet in held or not held]
    if not fitting:
        other = held.most_common(1)[0][0]
        raise CourseError(
            f"The notebook says that it is sheet {claims[0].sheet}, but holds the exercises of "
            f"sheet {other}. Copy the answers into a fresh sheet {other}."
        )
    if len(sheets := {claim.sheet for claim in fitting}) > 1:
        numbers = " and ".join(map(str, sorted(sheets)))
        raise CourseError(f"The notebook holds the sheets {numbers}. Each needs its own notebook.")
    return fitting[0]


def _stamped(notebook: NotebookNode) -> Identity | None:
    stamp = notebook.metadata.get("kfutils")
    if not isinstance(stamp, dict) or not isinstance(stamp.get("sheet"), int):
        return None
    if stamp.get("format") not in range(1, FORMAT + 1):
        raise CourseError("The sheet comes from a newer release of the course. Update yours.")
    if stamp["format"] == 1:
        return Identity(stamp["sheet"])
    try:
        points = {str(each["id"])[:20]: float(each["points"]) for each in stamp["exercises"]}
        return Identity(stamp["sheet"], str(stamp["version"])[:8], points)
    except KeyError, TypeError, ValueError, OverflowError:
        return Identity(stamp["sheet"])  # the sentence may still be whole


def _from_sentence(found: re.Match[str]) -> Identity:
    pairs = re.findall(r"(\S+)\s+\(([\d.]+)", found[3])
    return Identity(int(found[1]), found[2], {key: float(points) for key, points in pairs})
