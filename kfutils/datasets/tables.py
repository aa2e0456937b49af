"""Read a table as people and devices save it. We find its layout, and pandas parses it."""

import io
import os
import re
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from kfutils.datasets import cells, files, parsing, serial, tracks, values
from kfutils.datasets.files import MB, ReadError, warn
from kfutils.datasets.header import find_header
from kfutils.datasets.layout import Layout

MAX_BYTES = 1000 * MB


def read_table(
    path: str | os.PathLike[str] | bytes,
    *,
    sep: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_lines: Collection[int] = (),
    empty_rows: Literal["keep", "skip"] | None = None,
    missing: Collection[str | float] = (),
    dayfirst: bool | None = None,
    text: Collection[str | int] = (),
    sheet: str | int | None = None,
    tag: str | None = None,
    skip_faults: bool = False,
) -> pd.DataFrame:
    """Read a text table of up to 1 GB, or a workbook, into columns of numbers, dates and text.

    The format is detected. The file may be zipped, and a GPX file goes to :func:`read_track`.
    A guess comes with a warning. Where a file is ambiguous, the message names the argument to pass.

    Args:
        path: The file, or its content.
        sep: The character between columns; " " stands for any run of spaces.
        decimal: The decimal mark. The other one then groups thousands.
        encoding: The text encoding, such as "cp1250".
        header: Whether there is a row of column names. Without one, columns are 0, 1, ...
        skip_lines: Lines to leave out, counted from 1 as in an editor.
        empty_rows: Whether an empty row is a missing time step ("keep") or spacing ("skip").
        missing: Further marks of a missing value, such as [-999].
        dayfirst: Whether 01/02/2024 is the first of February.
        text: Columns to keep as text.
        sheet: A workbook's sheet or a zip's file, by name or by position from 0.
        tag: In a log with several kinds of rows, the cell that marks those to read, such as "GPS".
        skip_faults: Leave out the lines and cells that do not fit, with a warning.
    """
    lists = {"skip_lines": skip_lines, "missing": missing, "text": text}
    _check_options(
        sep, lists, decimal=decimal, header=header, dayfirst=dayfirst, empty_rows=empty_rows
    )
    with files.errors_about("" if isinstance(path, bytes) else f"{Path(path).name}:"):
        data: Any = path if isinstance(path, bytes) else files.read_bytes(path, MAX_BYTES)
        if data.startswith(files.ZIP):
            data = _unpack(data, sheet, skip_lines)
        if isinstance(data, pd.Series):
            lines, sep = data, values.CELL_END
        elif tracks.is_gpx(data):
            return tracks.parse(data)
        else:
            files.refuse_foreign(data)
            lines = cells.text_lines(files.decode(data, encoding), skip_lines)
        del data  # a large file is not kept twice
        lines, sep, stamps = serial.as_table(lines, sep, decimal, tag)

        layout = Layout(lines, sep, values.MISSING | {str(mark).lower() for mark in missing})
        span, others = layout.longest_block()
        top, names, units = find_header(layout, span, header)
        layout.keep_data(top, others)
        misfits = parsing.drop_misfits(layout, names)

        columns = parsing.parse(layout, names, decimal, text)
        if stamps is not None:
            stamps = stamps.reindex(layout.rows.index).dropna().astype(str)
            columns = {"stamp" if "time" in columns else "time": stamps} | columns
        faults = {}
        for label, x in columns.items():
            if label in text:
                columns[label] = x.map(values.as_text)
            elif x.dtype.kind == "O":
                columns[label] = values.convert(x, dayfirst, decimal, layout.marks, sep)
                if len(columns[label]) < len(x):
                    faults[label] = x.drop(columns[label].index).map(values.as_text)
        if misfits or faults:
            passed = lists | {"skip_faults": skip_faults}
            parsing.report(misfits, faults, passed, None if names else layout.filled()[0])

    table = _assemble(columns, layout, empty_rows, [x for x in missing if not isinstance(x, str)])
    if units:
        table.attrs["units"] = units
    numbers = list(range(table.shape[1]))
    if header is None and list(table) == numbers and table.iloc[0].dropna().tolist() == numbers:
        warn("The first row, 0, 1, ..., was read as data. If it holds names, pass header=True.")
    if not text and not any(dtype.kind in "ifM" for dtype in table.dtypes):
        warn("No column holds numbers or dates. If spaces separate the columns, pass sep=' '.")
    return table


def _check_options(sep: str | None, lists: dict[str, Any], **choices: Any) -> None:
    for name, value in choices.items():
        allowed = {"decimal": (".", ","), "empty_rows": ("keep", "skip")}.get(name, (True, False))
        # The type matters: pandas' header=0 equals False, and means the opposite.
        if value is not None and not (value in allowed and isinstance(value, str | bool)):
            raise ValueError(f"{name} is {value!r}; expected {allowed[0]!r} or {allowed[1]!r}.")
    for name, items in lists.items():
        if isinstance(items, str) or not isinstance(items, Collection):
            raise ValueError(f"{name} is {items!r}; expected a list, such as [{items!r}].")
    if sep is not None and len(sep) != 1:
        raise ValueError(f"sep is {sep!r}; expected one character.")


def _assemble(
    columns: parsing.Columns, layout: Layout, empty_rows: str | None, codes: list[float]
) -> pd.DataFrame:
    """One row for each time step. `codes` are numbers that stand for a gap."""
    columns = {label: x[~x.isin(codes)] if codes else x for label, x in columns.items()}
    rows = layout.rows.index[(layout.rows["end"] > 0) | (empty_rows != "skip")]
    if empty_rows is None:
        rows = rows.difference(parsing.spacers(pd.DataFrame(columns, rows, copy=False), layout))
    for label, x in columns.items():
        if x.dtype.kind == "i" and len(x) < len(rows) and x.abs().max() > 2**53:
            columns[label] = x.astype("Int64")  # with its gaps as NaN, it would lose digits
        named = re.search(r"(?<![a-z])(date|datum|time|zeit|day|month)", str(label), re.I)
        # Spreadsheets count days from 1900, so the years 1954 to 2091 lie in this range.
        if named and x.dtype.kind in "if" and 20_000 <= x.min() <= x.max() <= 70_000:
            cure = "For dates, use pd.to_datetime(column, unit='D', origin='1899-12-30')."
            warn(f"Column {label!r} seems to hold a spreadsheet's day numbers. {cure}")
    return pd.DataFrame(columns, rows, copy=False).reset_index(drop=True)


def _unpack(data: bytes, sheet: str | int | None, skip: Collection[int]) -> Any:
    """A workbook's lines, or the content of a zip's chosen or only file."""
    try:
        if "[Content_Types].xml" in zipfile.ZipFile(io.BytesIO(data)).namelist():
            files.unzip(data, cells.MAX_UNPACKED)  # openpyxl would unpack any amount
            return cells.sheet_lines(data, sheet, skip)
        found = files.unzip(data, MAX_BYTES)
    except ReadError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise ReadError(f"The file is not a readable xlsx workbook or zip ({error}).") from error
    if "mimetype" in found or not found:
        raise ReadError("This is an OpenDocument file, or an empty zip. Save it as xlsx or CSV.")
    # Apps put notes about the recording in a folder beside the table.
    top = [name for name in found if name.count("/") == min(x.count("/") for x in found)]
    chosen = top if sheet is None else [x for i, x in enumerate(found) if sheet in (i, x)]
    if len(chosen) != 1:
        raise ReadError(f"The zip holds {list(found)}.", f"Pass sheet={top[0]!r} or so.")
    if sheet is None and len(found) > 1:
        warn(f"Of {list(found)}, {top[0]!r} was read. To choose another, name it in sheet=.")
    data = found[chosen[0]]
    return _unpack(data, None, skip) if b"[Content_Types].xml" in data else data
