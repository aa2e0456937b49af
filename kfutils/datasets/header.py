"""Find a table's header: the nearest line above its rows that fits them."""

import re
from itertools import takewhile
from typing import NamedTuple

import pandas as pd

from kfutils.datasets.cells import mostly, split
from kfutils.datasets.files import ReadError, warn
from kfutils.datasets.layout import Layout
from kfutils.datasets.values import is_value

_UNIT = re.compile(
    r"[\[(].*[\])]|[^\[( ]*[/°%²^].*|[numµμkMh]?(s|m|V|A|g|Pa|Hz|N|K|C|W|T|bar|rad)|ft|UTC|TS|RN"
    r"|(?i:(milli|micro)?(sec|second|volt|amp|ampere|meter|metre|degree)s?|deg ?\w?|sequence"
    r"|(minute|hour|day|count|gram|newton|watt|pascal)s?|inches|feet|celsius|percent|pp[mb]|rpm)"
)
NAMES, SHORT_WORDS, CHANNEL_NUMBERS, UNITS, UNFIT = range(5)  # lines as a header, best first
Rows = dict[int, list[str]]  # cells, by line number


class Header(NamedTuple):
    """The data begin below line `top`. A table without a header has no `names`."""

    top: int
    names: list[str]
    units: dict[str, str] | None = None


def find_header(layout: Layout, span: pd.Index, header: bool | None) -> Header:
    """The header among the lines in `span`, which ends on the table's first good row."""
    found = _guess(layout, span, wanted=header is not False)
    if found.names or (found.top <= 0 and not header):
        return found
    below = layout.rows.loc[found.top + 1 :]
    first = below.index[below["end"] > 0][0]
    return Header(first, layout.cells(first)) if header else Header(first - 1, [])


def _guess(layout: Layout, span: pd.Index, wanted: bool) -> Header:
    start = span[-1]
    first = layout.cells(start)
    above = layout.rows.loc[span[0] : start - 1]
    wordy = {n: layout.cells(n) for n in above.index[above["words"] > 0]}
    is_numbered = first == ["", *map(str, range(len(first) - 1))]  # as pandas writes it
    if (is_numbered and not wordy) or not any(map(is_value, first)):
        return Header(start, first) if wanted else Header(start - 1, [])

    mixed = [n for n, row in wordy.items() if any(map(is_value, " ".join(row).split()))]
    ranks = {n: rank for n, row in wordy.items() if (rank := _rank(layout, row)) < UNFIT}
    if layout.width == 1:  # below a name, "about 3" is a faulty value
        ranks = {n: rank for n, rank in ranks.items() if n not in mixed or n == min(ranks)}
    nearest = max((n for n in ranks if ranks[n] != CHANNEL_NUMBERS), default=span[0] - 1)
    # Settings such as "Rate,100" come in numbers. A single such line may be a faulty row.
    below = [n for n in mixed if n > nearest]
    settings = below if len({wordy[n][0] for n in mixed}) > 1 and 0 in layout.valued else []
    top = max([nearest, *(n for n in wordy if n not in below), *settings])
    if nearest not in ranks or settings:
        cut = above[(above["end"] > 0) & (above["fields"] != layout.fields)]
        layout.leave_out(cut.index[cut["values"] > 0].union(settings), "notes above the table")
        comments = span.intersection(layout.comments)
        names = _in_comment(layout, comments, first) if wanted else []
        return Header(max([top, *cut.index, *(comments[:1] if names else [])]), names)

    run = list(takewhile(ranks.__contains__, range(nearest, nearest - 4, -1)))
    best = min(run, key=lambda n: (ranks[n], -len(set(wordy[n][: layout.width]) - {""})))
    # pandas writes a line for each level of the names, and one more for that of the index.
    has_levels = len(run) > 1 and top == nearest + 1 and wordy[top][1:] == [""] * (layout.width - 1)
    best = run[1] if has_levels else best
    if not wanted:
        return Header(best - 1, [])
    under = [row for n, row in wordy.items() if best < n <= top]
    if rest := [wordy[n] for n in run[1:2] if n < best] + under:
        cure = "If that marks a gap, name its words in missing=."
        warn(f"Line {best} was taken for the names, and {rest} was left out. {cure}")
    names, units = wordy[best], None
    if under and _rank(layout, under[0]) in (UNITS, SHORT_WORDS):
        units = dict(zip(names, under[0], strict=False))
    if has_levels:
        levels = zip(names[1:], under[0][1:], strict=False)
        names = [under[1][0], *(f"{a} {b}" if names.count(a) > 1 else a for a, b in levels)]
    return Header(top, _fitted(layout, names, above.loc[top + 1 :], list(wordy)), units)


def _rank(layout: Layout, row: list[str]) -> int:
    filled = [row[i] for i in layout.used if i < len(row) and row[i]]
    is_prose = len(row) < layout.width and re.search(r"[:!]|\.\.\.", "".join(row))
    is_title = 2 * len(filled) <= len(layout.used) and not any(row[layout.width - 1 :])
    if is_prose or is_title:
        return UNFIT
    if mostly([_UNIT.fullmatch(cell) for cell in filled]):
        return UNITS
    if numbers := [row[i] for i in layout.valued if i < len(row) and is_value(row[i])]:
        return CHANNEL_NUMBERS if max(map(len, numbers)) == 1 else UNFIT
    short = (_UNIT.fullmatch(x) or re.fullmatch("(?![txyz]$).{,3}", x) for x in filled)
    return SHORT_WORDS if all(short) else NAMES


def _fitted(layout: Layout, names: list[str], between: pd.DataFrame, wordy: list[int]) -> list[str]:
    """The names, if there are enough for the rows. `between`: rows up to the first good one."""
    if layout.sep == " " and len(names) > layout.fields:  # a unit belongs to the name before it
        names = re.split(r" (?![\[(])", " ".join(names))
    cause = f"The header has {len(names)} names and the rows {layout.fields} fields."
    if layout.sep == " " and len(names) != layout.fields:
        warn(f"{cause} The columns were numbered.")
        return []
    if len(names) < layout.width and len(names) not in between["fields"].tolist():
        raise ReadError(cause, f"Correct it, or pass skip_lines={wordy} to do without.")
    return names


def _in_comment(layout: Layout, comments: pd.Index, first: list[str]) -> list[str]:
    """The names in a comment, where np.savetxt and many loggers put them."""
    rows = [split(layout.lines[n].lstrip("# "), layout.sep) for n in comments]
    if layout.sep != " " or first[0] in "01":  # a counter may be named #
        rows += [row for row in map(layout.cells, comments[-1:]) if row[0] == "#"]
    rows = [x for x in rows if len(x) == layout.fields > 1 and all(x[:-1]) and ":" not in x[0]]
    nearest_first = [row for row in reversed(rows[-2:]) if _rank(layout, row) < UNFIT]
    names = min(nearest_first, key=lambda row: _rank(layout, row) == UNITS, default=[])
    if names and layout.sep == " " and len(comments) > 1:
        warn(f"The comment {names} was taken for the names. If it is not, pass header=False.")
    return names
