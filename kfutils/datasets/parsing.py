"""Have pandas parse a table's rows, and report all that do not fit in one message."""

import io
import re
import threading
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from kfutils.datasets import values
from kfutils.datasets.files import ReadError, warn
from kfutils.datasets.layout import Layout

Columns = dict[Any, pd.Series]  # by name or position, each indexed by line
_FILTERS = threading.Lock()  # two threads in catch_warnings would leave the filters changed
_CLOCK = re.compile(r"(t|time(stamp)?|date|year|day|step|seconds|zeit|jahr)(\b|_)", re.I)


def drop_misfits(layout: Layout, names: list[str]) -> dict[Any, str]:
    """Take out the rows that are too long or, where no header says what they lack, too short."""
    rows = layout.rows.loc[layout.rows["end"] > 0, ["fields", "end"]]
    width = len(names) or layout.fields
    if rows.empty:
        raise ReadError(f"There is no data below the column names {names}.")
    short = rows.index[rows["fields"] < min(rows["end"].max(), width)]
    long = rows.index[rows["end"] > width]
    wrong = long if names else long.union(short)
    if len(wrong) == len(rows):
        raise ReadError(f"No line has the {width} fields that most seem to have. Is it a table?")
    layout.rows = layout.rows.drop(wrong)
    if len(short) and names:
        warn(f"{len(short)} line(s), first line {short[0]}, end early and were filled with NaN.")
    elif short.tolist() == [rows.index[-1]]:
        layout.leave_out(short, "the cut-off end of the log")
        wrong = wrong[:-1]
    return {n: f"{x} field(s), but the table has {width}" for n, x in rows["fields"][wrong].items()}


def parse(layout: Layout, names: list[str], decimal: str | None, text: Collection[Any]) -> Columns:
    """Plain numbers come as numbers, and any other column as its cells that are not missing."""
    named = {i: values.as_text(name) for i, name in enumerate(names) if name}
    # Margins, and separators at the ends of lines, leave columns with neither name nor content.
    first = min(*named, layout.used[0]) if named else 0
    last = max([*named, layout.rows["end"].max() - 1])
    positions: dict[Any, int] = {}
    for i in range(first, last + 1):
        positions[f"{named[i]}.{i}" if named.get(i) in positions else named.get(i, i)] = i
    if unknown := [name for name in text if name not in positions]:
        raise ReadError(f"text names {unknown}, but the columns are {list(positions)}.")

    # A blank row would turn whole numbers into floats, though it may prove to be no time step.
    lines = layout.lines.reindex(layout.rows.index[~layout.rows["blank"]])
    fields = max(layout.rows["fields"].max(), last + 1)  # a first line of our own fixes them
    data = "\n".join([layout.sep.join(map(str, range(fields))), *lines.tolist()]).encode()
    mark = decimal or (min(layout.marks) if len(layout.marks) == 1 else None)
    mark = None if mark == layout.sep else mark
    table = _read_csv(data, layout, decimal=mark or ".")
    # 1.200 is in doubt unless some cell shows the decimal mark.
    in_doubt = mark is None and b"." in data
    if again := [i for x, i in positions.items() if x in text or _is_off(table[str(i)], in_doubt)]:
        table = table.assign(**_read_csv(data, layout, usecols=again, dtype=str))
    table.index = lines.index
    columns = {label: table[str(i)].rename(label) for label, i in positions.items()}
    return {label: _present(x, layout.gaps) for label, x in columns.items()}


def _read_csv(data: bytes, layout: Layout, **options: Any) -> pd.DataFrame:
    if np.lib.NumpyVersion(pd.__version__) < "3.1.0":  # its default was not exact
        options["float_precision"] = "round_trip"
    options |= {"sep": r"\s+" if layout.sep == " " else layout.sep}
    options |= {"skipinitialspace": b" " in data}  # it takes time
    options |= {"na_values": ["NaN", "NA", *layout.gaps], "keep_default_na": False}
    with _FILTERS, warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        return pd.read_csv(io.BytesIO(data), **options)


def _is_off(column: pd.Series, points_in_doubt: bool) -> bool:
    """Whether pandas may have changed the cells: a huge count as a float has lost digits."""
    if column.dtype.kind == "f":
        return points_in_doubt or column.max() > 2**53
    return column.dtype.kind != "i" and pd.api.types.infer_dtype(column) != "string"


def _present(column: pd.Series, gaps: Collection[str]) -> pd.Series:
    if column.dtype.kind != "O":
        return column
    column = column.dropna()
    raw = np.asarray(column).tolist()
    if (cells := list(map(str.strip, raw))) != raw:
        column = pd.Series(cells, column.index, name=column.name)
    return column[~np.fromiter(map(gaps.__contains__, map(str.lower, cells)), bool)]


def report(
    misfits: dict[Any, str], faults: Columns, passed: dict[str, Any], may_be_header: int | None
) -> None:
    """One message about all faults. Each cure mends all, and keeps what was `passed` already."""
    causes = dict(misfits)
    for label, bad in faults.items():
        like = "expected a number or date like the others, with the same decimal mark or zone"
        causes |= {n: f"{cell[:60]!r} in column {label!r}; {like}" for n, cell in bad.items()}
    cause = f"Line {min(causes)} has {causes[min(causes)]}. {len(causes):,} line(s) do not fit."
    if passed["skip_faults"]:
        return warn(f"{cause} What does not fit was left out.")
    marks = sorted({cell for bad in faults.values() for cell in bad})
    cures = {
        "header=True if it holds the names": list(causes) == [may_be_header],
        f"missing={[*passed['missing'], *marks]} for a gap": not misfits and len(marks) <= 5,
        f"skip_lines={sorted([*passed['skip_lines'], *causes])} to skip": len(causes) <= 10,
        "skip_faults=True to leave out what does not fit": True,
        f"text={[*passed['text'], *faults]} to keep text": not misfits,
    }
    raise ReadError(cause, f"Correct it, or pass {', or '.join(filter(cures.get, cures))}.")


def spacers(table: pd.DataFrame, layout: Layout) -> pd.Index:
    """The blank lines that are spacing, not time steps at which every value is missing."""
    rows = layout.rows
    first, last = rows.index[0], layout.filled()[-1]
    empty = rows.index[rows["end"] == 0]
    blank = rows.index[rows["blank"] & table.isna().all(axis=1)]  # and no time in front
    for name, column in table.items() if len(blank) and table.shape[1] > 1 else ():
        times = column.reset_index(drop=True).dropna()
        is_clock = times.dtype.kind == "M" or (times.dtype.kind in "if" and _CLOCK.match(str(name)))
        if is_clock and len(times) == len(table) - len(blank) > 2:
            steps = (times.diff() / times.index.diff()).iloc[1:]
            # If the clock went on, a row inside is a time step. Months differ by a tenth.
            went_on = steps.min() * 1.15 >= steps.max() and times.index.diff().max() > 1
            return blank[~((blank > column.first_valid_index()) & (blank < last) & went_on)]
    if blank.tolist() == [first] and not empty.equals(blank):
        warn(f"Line {first} was kept as a missing step. If it is units, pass skip_lines=[{first}].")
    # Beside several columns, a row of missing values would have had its separators.
    bare = empty[(rows["fields"][empty] < 2) & (table.notna().any().sum() > 1)]
    cure = "Pass empty_rows='keep' if they are time steps, or empty_rows='skip' if not."
    for fate, lines in {"skipped as spacing": bare, "kept as missing": empty.drop(bare)}.items():
        if len(inside := lines[lines < last]):
            warn(f"Empty rows ({len(inside)}, from line {inside[0]}) were {fate}. {cure}")
    return bare.union(empty[empty > last])
