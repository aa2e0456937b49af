"""From dates, clock times and counts to seconds."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from kfutils.datasets import values
from kfutils.datasets.files import warn
from kfutils.maths.linalg import Array

_PER_SECOND = {"ns": 1e9, "us": 1e6, "ms": 1e3, "s": 1}
_PER_SECOND |= {"min": 1 / 60, "h": 1 / 3600, "d": 1 / 86400, "year": 1 / 31_557_600}
_WORDS = {"ns": "nano.*|nsecs?", "us": "micro.*|[uµμ]s(ecs?)?", "ms": "milli.*|msecs?"}
_WORDS |= {"s": "secs?|seconds?", "min": "minutes?", "h": "hours?", "d": "days?", "year": "years"}
_MONTHS = {name: i for i, name in enumerate(values.MONTHS.split("|"), 1)}


def to_seconds(column: Any, unit: str | None = None) -> Array:
    """Dates, clock times or counts as seconds from the first, (T,). A missing time gives NaN.

    Args:
        column: The times, such as a column from :func:`read_table`. A clock may pass midnight.
        unit: Of a count: "s", "ms", "us", "ns", "min", "h", "d" or "year". By default the column's
            name tells it, as in ``time (ms)``. Otherwise it is guessed, with a warning if in doubt.
    """
    if (unit := unit and re.sub("[µμ]", "u", unit)) not in (None, *_PER_SECOND):
        raise ValueError(f"unit is {unit!r}; expected one of {list(_PER_SECOND)}.")
    if np.ndim(column) != 1:
        raise ValueError(f"column has shape {np.shape(column)}; expected (T,).")
    # As objects, whole numbers keep their digits beside a gap.
    given = pd.Series(column, dtype=object if isinstance(column, list | tuple) else None)
    times = given.reset_index(drop=True).dropna()
    if times.dtype.kind not in "ifmM" or not len(times):
        times = _from_text(pd.Series([str(x).strip() for x in times], times.index, object))
    passed = times - times.iloc[0]
    if times.dtype.kind in "mM":
        passed, unit = passed / pd.Timedelta(seconds=1), "s"
    # A float near 1.7e9 resolves microseconds. What lies below is noise from rounding.
    elif times.dtype.kind == "f" and times.min() > 1e6:
        passed = passed.round(int(np.floor(-np.log10(np.spacing(times.max())))))
    passed = passed.astype(float).reindex(range(len(given)))
    name = f"{given.name} {getattr(column, 'attrs', {}).get('units', {}).get(given.name, '')}"
    return passed.to_numpy() / _PER_SECOND[unit or _unit(name, times.max(), passed)]


def join_times(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table, in which a time that is spread over columns is one column of dates.

    It joins ``year``, ``month`` (or ``quarter``), ``day``, ``hour``, ``minute`` and ``second``, as
    far as they go without a break, and also a date with an ``hour``. It joins a count of seconds
    with its fraction too, as in ``stamp.secs`` and ``stamp.nsecs``.
    """
    for whole in list(table):
        stem = re.sub("(?i)sec(ond)?s?$", "", str(whole))
        pattern = re.compile(rf"{re.escape(stem)}(n|nano|u|micro)sec(ond)?s?", re.I)
        for part in table if stem != str(whole) else ():
            match = pattern.fullmatch(str(part))
            unit: Any = "ns" if match and match[1][0] in "nN" else "us"
            if (
                match
                and _counts(table[whole], np.inf)
                and _counts(table[part], _PER_SECOND[unit] - 1)
            ):
                time = pd.to_datetime(table[whole], unit="s") + pd.to_timedelta(table[part], unit)
                return _joined(table, [whole, part], time)
    names = {str(name).lower(): name for name in table}
    if "max" not in names:  # beside which min is a minimum
        names = {
            {"mon": "month", "min": "minute", "sec": "second"}.get(key, key): x
            for key, x in names.items()
        }
    used, day = _days(table, names)
    for unit, most in {"hour": 24, "minute": 59, "second": 61}.items():
        if unit not in names or not _counts(table[names[unit]], most, whole=unit != "second"):
            break
        used, day = [*used, names[unit]], day + pd.to_timedelta(table[names[unit]], unit)
    return _joined(table, used, day) if len(used) > 1 else table.copy()


def _counts(column: pd.Series, most: float, whole: bool = True) -> bool:
    if column.dtype.kind not in "if":
        return False
    numbers = column.dropna()
    return bool(numbers.between(0, most).all() and not (whole and (numbers % 1).any()))


def _days(table: pd.DataFrame, names: dict[str, Any]) -> tuple[list[Any], Any]:
    """The columns that tell the day, and the days."""
    if dates := [x for x in table if table[x].dtype.kind == "M"]:
        is_day = (table[dates[0]].dropna().dt.normalize() == table[dates[0]].dropna()).all()
        return (dates[:1], table[dates[0]]) if is_day else ([], pd.NaT)
    period = next((x for x in ("month", "quarter") if x in names), None)
    if "year" not in names or not period or not _counts(table[names["year"]], 9999):
        return [], pd.Timestamp(0)
    used = [names[x] for x in ("year", period, "day") if x in names]
    months = table[names[period]]
    if months.dtype.kind not in "if":  # Jan, January or Q1
        short = months.str.strip().str[:3].str.lower()
        months = short.map(_MONTHS if period == "month" else {f"q{i}": i for i in range(1, 5)})
    months = months if period == "month" else 3 * months - 2
    parts = {"year": table[used[0]], "month": months, "day": table[used[2]] if used[2:] else 1}
    return used, pd.to_datetime(pd.DataFrame(parts), errors="coerce")


def _joined(table: pd.DataFrame, used: list[Any], time: pd.Series) -> pd.DataFrame:
    if time.isna().mean() > 0.5:  # the names meant something else
        return table.copy()
    rest = table.drop(columns=used)
    rest.insert(0, ", ".join(map(str, used)), time)
    return rest


def _from_text(cells: pd.Series) -> pd.Series:
    cells = cells[~cells.str.lower().isin(values.MISSING)]
    cells = cells.str.replace(r"^(\d\d?)\.(\d\d)\.(\d\d[.,]\d+)$", r"\1:\2:\3", regex=True)
    parts = cells.str.extract(r"(?i)^(\d+):(\d\d)(?::(\d\d))?(?:[.,:](\d+))? ?(?:([ap])m)?$")
    if len(parts := parts.dropna(subset=0)) > len(cells) / 2:
        h, m, s = parts[[0, 1, 2]].fillna("0").astype(int).to_numpy(np.int64).T
        h = np.where(parts[4].isna(), h, h % 12 + 12 * parts[4].isin(["p", "P"]))
        # Two fields with a fraction, as in 59:58.3, are minutes and seconds.
        turn = 3600 if parts[2].isna().all() and parts[3].notna().any() else 86400
        whole = 60 * h + m if turn == 3600 else 3600 * h + 60 * m + s
        steps = np.diff(whole, prepend=whole[0])
        whole += turn * np.cumsum(1 * (steps < -turn / 2) - (steps > 0.99 * turn))
        fraction = (1e9 * ("0." + parts[3].fillna("0")).astype(float)).round()
        times = pd.to_timedelta(10**9 * whole + fraction.astype(np.int64))
    elif cells.str.fullmatch(r"[-+]?\d+(\.\d*)?").all():
        times = cells.map(Decimal)
    else:
        times = values.convert(cells, None, None, set(), ",")
        if times.dtype.kind == "O" and len(times) and not times.equals(cells[times.index]):
            return _from_text(times.reindex(cells.index).fillna(cells))  # a clock that had dots
        times = times.iloc[: 0 if times.dtype.kind == "O" else None]
    if len(bad := cells.drop(times.index)) or not len(times):
        like = "expected times such as 2024-05-13 10:00:00, 10:00:00 or 1.5"
        raise ValueError(f"The column holds {bad.tolist()[:3] or 'no times'}; {like}.")
    return times


def _unit(name: str, largest: float, passed: pd.Series) -> str:
    words = re.findall(r"[^\W\d_]+", re.sub("([a-z])([A-Z])", r"\1 \2", name).lower())
    if named := [x for x in _WORDS if any(re.fullmatch(f"{x}|{_WORDS[x]}", y) for y in words)]:
        return named[0]
    step, units = passed.dropna().drop_duplicates().diff().abs().median(), ("s", "ms", "us", "ns")
    since_1970 = [x for x in units if 3e8 < float(largest) / _PER_SECOND[x] < 4e9]
    since_start = [x for x in units if largest > 1e7 and step <= _PER_SECOND[x]]
    if (unit := [*since_1970, *since_start, "s"][0]) != "s" or step >= 5:
        guess = f"Times were taken to be in {unit}, and so {step / _PER_SECOND[unit]:g} s apart."
        warn(f"{guess} If not, pass {' or '.join(f'unit={x!r}' for x in units if x != unit)}.")
    return unit
