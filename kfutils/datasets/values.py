"""Turn columns of text into numbers, dates or text. A cell that does not fit is dropped."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from kfutils.datasets.files import ReadError, warn

STORED = "\x02"  # ends a workbook's own number, whose point is decimal whatever its text cells use
CELL_END = "\x01"  # separates the cells in a workbook's lines
MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat", "<na>", "null"}
    | {"none", "missing", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?"}
    | {"#null!", "#wert!", "#zahl!", "#bezug!"}
)
# Full-width characters, the typographic minus, and the spaces and apostrophes that group digits.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= str.maketrans("−–\xa0\u202f\u2009’", "--   '")
_DIGITS = (
    r"(?i)[-+]?(((\d+|[1-9]\d?\d?([{1} ']\d\d\d)+)([{0}]\d*)?|[{0}]\d+)(e[-+]?\d+)?|inf(inity)?)"
)
_NUMBER = {mark: re.compile(_DIGITS.format(mark, group)) for mark, group in (".,", ",.")}
_ONES = bytes.maketrans(b"023456789", b"1" * 9)
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH = f"({MONTHS})[a-z]*"
_YEAR_LAST = re.compile(r"(\d\d?)(?P<mark>[-/.])(\d\d?)(?P=mark)(\d{4}|\d\d)\b")
CLOCK = re.compile(r"\d+:\d\d(:\d\d([.,:]\d+(?![.\d]))?|\.\d+)?( ?[ap]m)?", re.I)
_DOTTED = r"(\d\d?)\.(\d\d)\.(\d\d)"  # a clock time in Finland or Denmark, or a date
DATE = re.compile(
    rf"({_YEAR_LAST.pattern}|\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{4}}-(0\d|1[012])"
    rf"|\d\d?[- ]{_MONTH}[- ]\d\d(\d\d)?|{_MONTH}( \d\d?,?)? \d{{4}})"
    rf"([T ,]+({CLOCK.pattern}|{_DOTTED})( ?(?P<zone>Z|UTC|GMT|[-+]\d\d(:?\d\d)?))?)?",
    re.I,
)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return bool(marks(cell) or DATE.fullmatch(cell))


@lru_cache(10_000)
def marks(cell: str) -> str:
    """The decimal marks with which a cell is a number."""
    if cell.isdecimal() or cell.endswith(STORED):
        return ".,"
    return "".join(mark for mark, number in _NUMBER.items() if number.fullmatch(_plain(cell)))


def _plain(cell: str) -> str:
    # Accountants write a negative number in brackets, or with the sign last.
    return re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell.translate(_PLAIN))


def as_text(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.rstrip(STORED))


def convert(
    cells: pd.Series, dayfirst: bool | None, decimal: str | None, shown: set[str], sep: str
) -> pd.Series:
    """Numbers or dates, if at least half of the cells are such. `shown`: the table's marks."""
    # With all digits as 1, a long column has few forms, which are quick to examine.
    ones = "\0".join(np.asarray(cells).tolist()).encode().translate(_ONES).decode()
    forms = pd.Series(ones.split("\0")[: len(cells)], cells.index, object)
    counts: dict[Any, int] = forms.value_counts().to_dict()
    if 2 * sum(counts[form] for form in filter(marks, counts)) >= len(cells):
        return _numbers(cells, decimal, shown, sep)
    if 2 * sum(counts[form] for form in filter(is_value, counts)) < len(cells):
        return cells if ones.isascii() and STORED not in ones else cells.map(as_text)
    is_dotted = all(re.fullmatch(_DOTTED, form) for form in filter(is_value, counts))
    if is_dotted and (clock := _as_clock(cells)) is not None:
        return clock
    if any(re.search(rf"\d[T ,]+{_DOTTED}", form) for form in counts):
        cells = cells.str.replace(rf"(?<=[T ,]){_DOTTED}", r"\1:\2:\3", regex=True)
    dates = {form: match["zone"] for form in counts if (match := DATE.fullmatch(form))}
    zoned = [form for form, zone in dates.items() if zone]  # these become UTC
    if len(fitting := zoned or list(dates)) < len(counts):
        cells = cells[forms.isin(fitting)]
    if any(re.search(":11:11[,:]", form) for form in dates):
        cells = cells.str.replace(r"(:\d\d:\d\d)[,:]", r"\1.", regex=True)
    if any(map(_YEAR_LAST.match, dates)):
        cells = _year_first(cells, dayfirst)
    style = "mixed" if re.search("(?i)[am,]|utc|" + _MONTH, " ".join(dates)) else "ISO8601"
    return pd.to_datetime(cells, format=style, errors="coerce", utc=bool(zoned)).dropna()


def _as_clock(cells: pd.Series) -> pd.Series | None:
    """Cells such as 18.00.01 as 18:00:01, if they cannot be dates. One faulty date is no proof."""
    parts = cells.str.extract(f"^{_DOTTED}$").dropna().astype(int)
    h, m, s = (parts[i] for i in range(3))
    no_date = (h == 0) | (m == 0) | (m > 12)
    ticks = max(m.diff().ne(0).sum(), s.diff().ne(0).sum()) > h.diff().ne(0).sum()
    if (parts > [24, 59, 60]).any(axis=None) or no_date.mean() <= (0 if ticks else 0.5):
        return None
    return cells[parts.index].str.replace(".", ":", regex=False)


def _numbers(cells: pd.Series, decimal: str | None, shown: set[str], sep: str) -> pd.Series:
    allowed = cells.map({cell: marks(cell) for cell in cells.unique()})
    own = allowed[allowed.isin([".", ","])].tolist()[:1] or list(shown)
    mark = decimal or (own[0] if len(own) == 1 else _usual_mark(cells[allowed != ""], sep))
    cells = cells[allowed.isin([mark, ".,"])]
    table = str.maketrans(mark, ".", ".,' ".replace(mark, ""))
    plain = [x[:-1] if x.endswith(STORED) else _plain(x).translate(table) for x in cells.tolist()]
    try:
        return pd.Series([int(cell) for cell in plain], cells.index, "int64")
    except (ValueError, OverflowError):
        return pd.Series([float(cell) for cell in plain], cells.index)


def _usual_mark(cells: pd.Series, sep: str) -> str:
    """The mark that goes with the separator, unless a cell such as 1.200 leaves it in doubt."""
    usual, other = (",", ".") if sep == ";" else (".", ",")
    for mark, group in ((other, usual), (usual, other)):
        marked = cells[[mark in cell and cell[-1] != STORED for cell in cells.tolist()]]
        if marked.empty:
            continue
        line, cell = marked.index[0], marked.iloc[0]
        doubt = f"On line {line}, the {mark!r} in {cell!r} could mark decimals or thousands."
        cure = f"Pass decimal={mark!r} for decimals or decimal={group!r} for thousands."
        if mark == other or sep == CELL_END:  # in a workbook, no mark is usual
            raise ReadError(doubt, cure)
        if cells.str.fullmatch(r"\d\d\d").any():  # beside 963, 1.120 may well be a thousand
            warn(f"{doubt} It was read as decimals. {cure}")
    return usual


def _year_first(cells: pd.Series, dayfirst: bool | None) -> pd.Series:
    """Dates such as 13/05/24 as 2024-05-13. Left to itself, pandas swaps day and month by row."""
    days = pd.Series([cell.partition(" ")[0] for cell in cells.tolist()], cells.index)
    found = {n: m for n, day in days.drop_duplicates().items() if (m := _YEAR_LAST.match(day))}
    telling = [int(m[1]) > 12 for m in found.values() if max(int(m[1]), int(m[3])) > 12]
    is_told = dayfirst is not None
    dayfirst = telling[0] if telling and not is_told else dayfirst
    iso = {}
    for n, m in found.items():
        if dayfirst is None and m[2] != "." and int(m[1]) != int(m[3]):
            cause = f"On line {n}, {m[0]!r} could have the day or the month first."
            raise ReadError(cause, "Pass dayfirst=True or dayfirst=False.")
        day, month = (m[3], m[1]) if dayfirst is False else (m[1], m[3])
        year = m[4] if len(m[4]) == 4 else ("20" if m[4] < "69" else "19") + m[4]
        iso[m.string] = f"{year}-{month if int(month) < 13 else '?'}-{day}{m.string[m.end() :]}"
    # In a log, the day changes more often than the year.
    short = [m for m in found.values() if len(m[4]) == 2 and "01" <= m[4] <= "31"]
    is_year_first = len({m[4] for m in short}) > len({m[1] for m in short})
    dotted = [m for m in found.values() if re.fullmatch(_DOTTED, m.string) and int(m[1]) < 24]
    hours, minutes, seconds = ({m[i] for m in dotted} for i in (1, 3, 4))
    # Monthly dates mostly fall on the first.
    ticks = len(seconds) > len(hours) or (len(minutes) > len(hours) == 1 and hours - {"1", "01"})
    ticks = ticks or seconds == {"00"}
    if not is_told and ticks and len(dotted) == len(found) and days.tolist() == cells.tolist():
        warn(
            f"{dotted[0][0]!r} could be a date or a clock time, and was read as a date with the "
            f"year last. For a time, pass text={[cells.name]}, and replace its dots by colons."
        )
    elif dayfirst is not False and is_year_first:
        warn(f"{short[0][0]!r} was read with the year last. Otherwise pass text={[cells.name]}.")
    pairs = zip(days.tolist(), cells.tolist(), strict=True)
    return pd.Series([iso.get(day, day) + cell[len(day) :] for day, cell in pairs], cells.index)
