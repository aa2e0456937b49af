"""Cut a text file or a workbook into numbered lines, and find what separates their cells."""

import csv
import io
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from kfutils.datasets.files import MB, ReadError, check_size, warn
from kfutils.datasets.values import CELL_END, CLOCK, DATE, MISSING, STORED, is_value

LIMITS = {"rows": 30_000_000, "columns": 100_000, "cells": 10_000_000}  # cells: of a workbook
MAX_UNPACKED = 100 * MB  # of a workbook
Lines = pd.Series  # of text, by line number as an editor or a spreadsheet shows it
_RULE = re.compile(r"```\w*|\W*(----|===|-\|-)\W*", re.ASCII)
_OPEN_QUOTE = re.compile(r'(?!#)(.*[,;\t|])? *"([^"]|"")*$')
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?\s*")
_ZEROS = bytes.maketrans(b"123456789.+", b"0" * 11)


def check_limits(**counts: int) -> None:
    for unit, count in counts.items():
        check_size(count, LIMITS[unit], "The table", unit)


def text_lines(text: str, skip: Collection[int]) -> Lines:
    """The lines, without padding, a terminal's colours, and rules drawn around the table."""
    text = text.replace("\0", "").replace(STORED, "")
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)
    for end in ("\r\n", "\r\n", "\n\r", "\r"):  # the second round is for \r\r\n
        text = text.replace(end, "\n") if "\r" in text else text
    check_limits(rows=text.count("\n"))
    lines = pd.Series(np.fromiter(text.split("\n"), object), dtype=object, copy=False)
    lines.index += 1
    lines = lines if lines.iloc[-1] else lines.iloc[:-1]
    rules = [n for n in (*lines.index[:100], *lines.index[-9:]) if _RULE.fullmatch(lines[n])]
    if rules or skip:
        lines = lines.drop([*rules, *skip], errors="ignore")
    if '"' not in text:
        return lines
    # A quoted cell may hold line breaks. Its lines become one.
    unpaired = iter(lines.index[[line.count('"') % 2 == 1 for line in lines]])
    for first in unpaired:
        if _OPEN_QUOTE.match(lines[first]):
            last = next(unpaired, None)
            if last is None:
                cure = f"Pass skip_lines={[*skip, first]}."
                raise ReadError(f"Line {first} never closes a quote.", cure)
            lines[first] = "\n".join(lines.loc[first:last])
            lines.loc[first + 1 : last] = None
    return lines.dropna()


def sheet_lines(data: bytes, wanted: str | int | None, skip: Collection[int]) -> Lines:
    """The rows of the wanted sheet, or of the only visible one that holds numbers."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
    sheets = {
        sheet.title: _filled_cells(sheet, formulas[sheet.title], skip)
        for index, sheet in enumerate(book)
        if wanted in (index, sheet.title) or (wanted is None and sheet.sheet_state == "visible")
    }
    # One number or date does not turn a sheet of notes into a table.
    rows = {name: {n for (n, _), x in s.items() if is_value(x)} for name, s in sheets.items()}
    tables = [name for name in sheets if len(rows[name]) > 1] or list(filter(sheets.get, sheets))
    if len(tables) > 1:
        raise ReadError(f"The sheets {tables} all hold data.", f"Pass sheet={tables[0]!r} or so.")
    if not tables:
        raise ReadError(f"There is no sheet {wanted!r} with data, only {book.sheetnames}.")
    found = sheets[tables[0]]
    numbers = [n for n in range(1, max(n for n, _ in found) + 1) if n not in skip]
    columns = range(min(i for _, i in found), max(i for _, i in found) + 1)
    check_limits(cells=len(numbers) * len(columns))
    return join({n: [found.get((n, i), "") for i in columns] for n in numbers}, CELL_END)


def _filled_cells(sheet: Any, formulas: Any, skip: Collection[int]) -> dict[tuple[int, int], str]:
    """The text of a sheet's cells, by row and column."""
    sheet.reset_dimensions()  # some programs store a wrong size
    formulas.reset_dimensions()
    found, count = {}, 0
    for n, (row, typed) in enumerate(zip(sheet.rows, formulas.values, strict=True), 1):
        count += len(row) or 1
        check_limits(cells=count)
        for i, (cell, formula) in enumerate(zip(row, typed, strict=True)):
            if formula and cell.value is None and cell.data_type == "n":
                raise ReadError(f"Row {n} has a formula with no result. Save it in Excel.")
            if cell.value is not None and n not in skip:
                found[n, i] = str(cell.value) + (STORED if isinstance(cell.value, float) else "")
    return found


def join(rows: dict[int, list[str]], sep: str) -> Lines:
    quoted = ([x and '"' + x.replace('"', '""') + '"' for x in row] for row in rows.values())
    return pd.Series(map(sep.join, quoted), list(rows), object)


def split(line: str, sep: str) -> list[str]:
    line = " ".join(line.split()) if sep == " " else line
    row = next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    return [cell.strip() for cell in row] or [""]


def shapes(lines: Lines) -> pd.Series:
    """The same number for all lines that differ only in their numerals and padding."""
    texts = lines.tolist()
    outlines = []
    for start in range(0, len(texts), 1000):
        block = texts[start : start + 1000]
        # "12.5,  -3" becomes "0000,  -0", and then "0, 0". A regular expression is far slower.
        chars = np.frombuffer("\0".join([*block, "", ""]).encode().translate(_ZEROS), np.uint8)
        this, following = chars[:-1], chars[1:]
        in_numeral = ((this == ord("0")) | (this == ord("-"))) & (following == ord("0"))
        in_padding = (this == ord(" ")) & (following == ord(" "))
        joined = this.compress(~(in_numeral | in_padding)).tobytes()
        first = joined[: joined.index(0)]
        all_alike = joined == (first + b"\0") * len(block)  # the usual case, and a quick one
        outlines += [first] * len(block) if all_alike else joined.split(b"\0")[:-1]
    return pd.Series(pd.factorize(np.fromiter(outlines, object))[0], lines.index, "int32")


def typical(lines: Lines) -> list[str]:
    """A sample of the table's lines: those whose shape recurs, or else the later ones."""
    picks = np.random.default_rng(0).choice(len(lines), min(len(lines), 200), replace=False)
    sample = lines.iloc[np.sort(picks)].astype(object)
    sample = sample[sample.str.match(r'(?!"?#\s)\W*\w')]  # neither empty nor a comment
    has_digit = sample.str.contains(r"\d")
    if has_digit.mean() > 0.1:
        sample = sample[has_digit]
    recurs = shapes(sample).duplicated(keep=False)
    found = sample[recurs] if mostly(recurs) else sample.tail(max((len(sample) + 1) // 2, 4))
    return found.tolist() or [max(lines)]


def mostly(found: Collection[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def separator(lines: Lines, decimal: str | None) -> str:
    sample = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in typical(lines)]
    for sep in "\t;|":
        if mostly([sep in line for line in sample]):
            return sep
    # One value beside a word, as in "12 cm", makes two columns only if there is no header.
    least = 1 if _spaced_values(lines.iloc[0]) else 2
    if mostly([_spaced_values(line) >= least for line in sample]):
        if all(map(is_value, sample)):
            cause = f"The spaces in {sample[0][:60]!r} could separate columns or thousands."
            raise ReadError(cause, "Pass sep=' ' for columns or sep=';' for thousands.")
        return " "
    # What remains is commas between columns, or one column with decimal commas.
    if decimal == "." or any(map(_has_columns, sample)):
        return ","
    filled = [line for line in lines if line.strip() and not line.startswith("#")]
    first = next((i for i, x in enumerate(filled) if "," in x and not _has_columns(x)), None)
    if first is None or any(map(_has_columns, filled[max(first - 1, 0) :])):
        return ","
    doubt = f"{filled[first]!r} could be two columns, or one number with a decimal comma."
    if not decimal and first == 0:
        raise ReadError(doubt, "Pass sep=',' or decimal=','.")
    if not decimal:
        warn(f"{doubt} It was read as one number. Pass sep=',' or decimal=','.")
    return ";"


def _has_columns(line: str) -> bool:
    return "," in line and not _DECIMAL_COMMA.fullmatch(line)


def _spaced_values(line: str) -> int:
    """How many values the line has, if spaces separate its cells."""
    fields = line.split(maxsplit=100)[:100]
    has_commas = any("," in x and (x[-1] == "," or not is_value(x)) for x in fields)
    if len(fields) < 2 or DATE.fullmatch(line) or has_commas:
        return 0
    return sum(bool(x.lower() in MISSING or is_value(x) or CLOCK.fullmatch(x)) for x in fields)
