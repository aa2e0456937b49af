"""Tell a table's rows from the titles, messages and totals around them.

The table is the longest block of rows with one shape.
"""

import re
from collections.abc import Collection
from itertools import groupby
from statistics import mode

import pandas as pd

from kfutils.datasets.cells import Lines, check_limits, shapes, split, typical
from kfutils.datasets.files import SHEET_ERROR, ReadError, warn
from kfutils.datasets.values import is_value, marks

_TOTAL = re.compile(
    r"(?i)\W*(grand )?(totals?|sum|summe|gesamt|mean|average)[:\"]*([,;|\t\x01]| +\d)"
)


class Layout:
    """What a typical row of the table looks like, and how each line compares with it.

    Attributes:
        fields: How many fields a row has, and `width`: how many up to the last that is used.
        used: The columns that hold anything, and `valued`: those of numbers or dates.
        marks: The decimal marks that the numbers show.
        rows: A description of each line that is not among the `comments`.
    """

    def __init__(self, lines: Lines, sep: str, gaps: Collection[str]) -> None:
        self.lines, self.sep, self.gaps = lines, sep, gaps
        sample = [split(line, sep) for line in typical(lines)]
        self.fields = mode(map(len, sample))
        check_limits(columns=self.fields)
        columns = list(zip(*(row for row in sample if len(row) == self.fields), strict=True))
        self.used = [i for i, column in enumerate(columns) if any(column)] or [0]
        self.width = self.used[-1] + 1
        self.valued = self._valued(columns)
        self.marks = {marks(cell) for i in self.valued for cell in columns[i]} & {".", ","}
        shape = shapes(lines)  # a long log has few, and one line of each speaks for all
        described = pd.DataFrame([self._describe(n) for n in shape.drop_duplicates().index])
        described = described.astype(dict.fromkeys(["fields", "end", "values", "words"], "int32"))
        rows = described.take(shape.to_numpy()).set_axis(lines.index).assign(shape=shape)
        self.comments = rows.index[rows["comment"]]
        self.rows = rows[~rows["comment"]]
        if not self.rows["end"].any():
            raise ReadError("The file holds no data.")

    def cells(self, line: int) -> list[str]:
        return split(self.lines[line], self.sep)

    def filled(self) -> pd.Index:
        return self.rows.index[self.rows["end"] > 0]

    def leave_out(self, lines: Collection[int], what: str) -> None:
        if lines := [n for n in lines if any(self.cells(n))]:
            which = f"{len(lines):,} line(s), first line {lines[0]}, {self.cells(lines[0])[:4]},"
            warn(f"{which} were taken for {what} and left out.")

    def longest_block(self) -> tuple[pd.Index, pd.Index]:
        """The lines up to the table's first good row, and those of other tables and notes."""
        rows, lines = self.rows, self.rows.index
        has_values, has_words = rows["values"] > 0, rows["words"] > 0
        fits = (rows["fields"] == self.fields) | (rows["end"] == self.width)
        good = has_values & ~has_words & fits
        start = next((n for n in lines[good] if any(map(is_value, self.cells(n)))), None)
        if start is None or not has_words.loc[start:].any():
            return self.lines.loc[: start or self.filled()[0]].index, lines[:0]
        good &= lines >= start
        # Words after an empty line open a section. A header that differs opens another table.
        is_text = has_words & (~has_values | (lines > lines[good][-1]))
        section = (is_text & (rows["end"].shift() == 0)).cumsum()
        is_header = is_text & (rows["words"] > max(len(self.used) / 2, 1))
        headers = self.lines[lines[is_header & ~good.shift(fill_value=False)]]
        table = pd.Series(headers.factorize()[0], headers.index).reindex(lines).ffill().fillna(-1)
        in_longest = table == table[good].mode().iloc[-1]
        start = lines[good & in_longest][0]
        foreign = ~in_longest | ~section.isin(section[good & in_longest].unique())
        others = lines[foreign & (good | (lines > start))]
        return self.lines.loc[max(others[others < start], default=-1) + 1 : start].index, others

    def keep_data(self, top: int, others: pd.Index) -> None:
        """Reduce `rows` to those below line `top`, without the `others`, messages and a total."""
        above, rows = self.rows.loc[:top], self.rows.loc[top + 1 :]
        # Loggers print their header again after a restart, and messages at any time.
        is_repeat = rows["shape"].isin(above["shape"])
        is_message = (rows["values"] == 0) & (rows["fields"] < self.width)
        stray = (rows["words"] > 0) & (is_repeat | is_message)
        self.leave_out(others.union(rows.index[stray]), "a footnote, a message or another table")
        stray |= rows.index.isin(others)
        is_gap_above = stray.shift(-1, fill_value=False) & (rows["end"] == 0)
        self.rows = rows[~stray & ~is_gap_above]
        filled = self.filled()
        is_total = (_TOTAL.match(self.lines[n]) for n in reversed(filled))
        if next(is_total, None) and not any(is_total):
            warn(f"Line {filled[-1]} was taken for a summary and left out.")
            self.rows = self.rows.drop(filled[-1])

    def _is_word(self, cell: str) -> bool:
        is_numeral = not cell.strip("0123456789.+-")
        return not (is_numeral or cell.lower() in self.gaps or is_value(cell))

    def _valued(self, columns: list[tuple[str, ...]]) -> list[int]:
        """The columns with at least as many numbers and dates as words."""
        # Typical rows favour those codes that look like numbers, as 1234 among 1A3F and BEEF.
        # So the longest unbroken run of rows has a say too, but for its first: that may be names.
        middle = self.lines.iloc[max(len(self.lines) // 2 - 100, 0) :].head(200)
        rows = (split(line, self.sep) for line in middle if not line.startswith("#"))
        runs = groupby(rows, lambda row: any(row) and len(row) == self.fields)
        run = max((list(run) for fits, run in runs if fits), key=len, default=[])[1:]
        return [
            i
            for i in self.used
            if sum(map(self._is_word, columns[i])) <= sum(map(is_value, columns[i]))
            and not self._are_codes([row[i] for row in run])
        ]

    def _are_codes(self, column: list[str]) -> bool:
        """Whether words and whole numbers mix in a way that settings or messages would not."""
        numbers = [i for i, cell in enumerate(column) if is_value(cell)]
        if not numbers or not all(column[i].isalnum() for i in numbers):
            return False
        words = [i for i, cell in enumerate(column) if self._is_word(cell) and " " not in cell]
        codes = {column[i] for i in words if re.search(r"\d", column[i])}
        is_mixed = bool(codes) or any(numbers[0] < i < numbers[-1] for i in words)
        have_one_length = len(codes) > 1 and len(set(map(len, column))) == 1
        return have_one_length or (is_mixed and len(words) > len(numbers))

    def _describe(self, line: int) -> dict[str, int]:
        row = self.cells(line)
        end = max((i for i, cell in enumerate(row, 1) if cell), default=0)
        no_text = (*range(self.used[0]), *self.valued)  # the margin, and the columns of values
        cells = [row[i] for i in no_text if i < end and row[i]]
        words = sum(map(self._is_word, row if len(row) == 1 < self.width else cells))
        values = max(len(cells) - words, 0)
        # Beside values, ### is a number too wide for its cell, and #7 may be a label.
        is_cell = values and re.match("##+$" if 0 in self.valued else r"##+$|#\w", row[0])
        return {
            "fields": len(row),
            "end": end,  # of the filled fields
            "values": values,  # or marks of a gap
            "words": words,  # where no text belongs
            "blank": set(row) <= {"", "-", "--"},
            "comment": row[0].startswith("#") and not (is_cell or SHEET_ERROR.match(row[0])),
        }
