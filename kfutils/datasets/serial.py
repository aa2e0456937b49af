"""Lines as devices print them: with a time, a label, a tag or notes in front of the values."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import pandas as pd

from kfutils.datasets.cells import Lines, join, mostly, separator, split, typical
from kfutils.datasets.files import ReadError, warn
from kfutils.datasets.values import CLOCK, DATE, is_value

_LABEL = r"[^\W\d][^:=,;|\t]{0,40}?[:=]\s*"
_TAG = re.compile(r"\W?[A-Za-z]").match
# A time that the table's own separator follows is a column like any other.
_STAMP = re.compile(
    rf"(?P<frame>\[ *)?(?P<time>(?>{DATE.pattern}|{CLOCK.pattern}|[\d.]+(?=\] *\S|: | ?->)))"
    rf"(?(frame)\]:?|( *-?>|: | - |[\s,;](?=\s*{_LABEL}[-+.\d])| (?= *[-+.\d]+[,;])"
    r"|\t(?=[-\d]*\.\d+,[-\d]*\.))) ?",
    re.I,
)
# Numbers in a wrapping: (1, 2) or <1,2> or 1,2; or b'12\r\n', and 1.5 V, 2 A without a header.
_WRAPPED = re.compile(
    r"(?a)(?:[<(\[](?=.*,)|(?=[^.]*\.[^,]*,[^.]*\.[^;]*;)|b')([-+\d., ]+)(?:[>)\];]|[\\rn]*')\s*"
)
_UNITS = re.compile(r"(?<=\d) ?[^\d\s,;.:\"+-]+(?=[\s,;]|$)", re.ASCII)
_WITH_UNITS = re.compile(rf"(-?[\d.]+{_UNITS.pattern}[\s,;]*)+", re.ASCII)


def as_table(
    lines: Lines, sep: str | None, decimal: str | None, tag: str | None
) -> tuple[Lines, str, pd.Series | None]:
    """The lines as plain cells, their separator, and any times that stood in front of them."""
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines.get(1, "")):
        lines, sep = lines.iloc[1:], sep or declared[1]
    if lines.empty:
        raise ReadError("The file holds no data.")
    stamps = None
    if mostly([_STAMP.match(line) for line in typical(lines)]):
        parts = pd.DataFrame(map(_cut_stamp, lines.tolist()), lines.index, dtype=object)
        stamps, lines = parts[0], parts[1]
    lines = _unwrap(lines)
    if not sep and (labelled := _from_labels(lines, decimal)) is not None:
        lines, sep = labelled, "\t"
    sep = sep or separator(lines, decimal)
    return _tagged(lines, tag, sep) if tag else _one_kind(lines, sep), sep, stamps


def _cut_stamp(line: str) -> tuple[str | None, str]:
    match = _STAMP.match(line)
    return (match["time"], line[match.end() :]) if match else (None, line)


def _unwrap(lines: Lines) -> Lines:
    sample = typical(lines)
    if mostly([_WRAPPED.fullmatch(line) for line in sample]):
        return lines.map(lambda x: match[1] if (match := _WRAPPED.fullmatch(x)) else x)
    if all(map(_WITH_UNITS.fullmatch, [lines.iloc[0], *sample])):
        units = _UNITS.findall(sample[0])  # a line in other units must not pass for the same
        return lines.map(lambda x: _UNITS.sub("", x) if _UNITS.findall(x) == units else x)
    return lines


def _from_labels(lines: Lines, decimal: str | None) -> Lines | None:
    """Lines such as ``ax:0.1, ay:0.2`` as a header and rows. A row ends where a label recurs."""
    number = rf"[-+]?(?>\d*[{decimal or '.'}]?\d+(?:e[-+]?\d+)?|nan\b|inf\b)(?!:|[-.]\d)"
    labelled = re.compile(rf"\W*([\d.]+\W+)?({_LABEL})+[(\[]?{number}", re.I).match
    pairs = re.compile(rf"(?:({_LABEL})[(\[]?|(?<![^\s,;|/]))({number})[^\s,;|/]*", re.I).findall
    if not mostly([labelled(line) for line in typical(lines)]):
        return None
    leader = [label for label, _ in pairs(typical(lines.iloc[:200])[0])[:1]]
    rows: dict[Any, dict[str, str]] = {}
    row: dict[str, str] = {}
    for n, line in lines.items():
        found = pairs(line) if labelled(line) else []
        # In "23 C  humidity: 40", the label begins after the unit.
        names = [re.split(r"  +|\] ", label.rstrip(":= \t"))[-1] for label, _ in found]
        if found and (not rows or names[0] in row or found[0][0] in leader):
            row = rows[n] = {}
        for i, (name, (_, value)) in enumerate(zip(names, found, strict=True)):
            row[f"{names[0]}.{i}" if name in row or (i and not name) else name] = value
    # A label that comes only once is a message, or the cut-off start of the capture.
    counts = Counter(name for row in rows.values() for name in row)
    if rare := [name for name, count in counts.items() if count == 1 and len(rows) > 2]:
        warn(f"The labels {rare[:5]} come only once, and were left out.")
    names = [name for name in counts if name not in rare]
    table = {n: [row.get(name, "") for name in names] for n, row in rows.items()}
    return join({0: names} | {n: row for n, row in table.items() if any(row)}, "\t")


def _tagged(lines: Lines, tag: str, sep: str) -> Lines:
    """The rows with this tag, and the lines without numbers, among which is their header."""
    has_tag = re.compile(rf"(?<![\w.]){re.escape(tag)}(?![\w.])").search
    has_number = re.compile(r"\b\d").search
    if not any(map(has_tag, lines)):
        raise ReadError(f"No row has the tag {tag!r}.")
    lines = lines.drop([n for n, name in _tag_headers(lines, sep).items() if name != tag])
    return lines[[bool(has_tag(x) or (x and not has_number(x))) for x in lines]]


def _tag_headers(lines: Lines, sep: str) -> dict[Any, str]:
    """The early lines that name the columns of one kind of row, as "# Fix,ms,lat" does, by line."""
    early = {n: split(x.lstrip("#/ "), sep) for n, x in lines.iloc[:200].items() if x[:1] != '"'}
    headers = {n: row for n, row in early.items() if len(row) > 1 and not any(map(is_value, row))}
    tags = {row[0] for row in headers.values() if _TAG(row[0])}
    if len(tags) < 2 or not any(row[0] in tags for n, row in early.items() if n not in headers):
        return {}
    starts = tuple(tag + sep for tag in tags)
    used = {x.partition(sep)[0] for x in lines.drop(list(headers)).tolist() if x.startswith(starts)}
    return {n: row[0] for n, row in headers.items() if row[0] in used}


def _names_nothing(first: list[str], tags: Collection[str]) -> bool:
    """Whether the first line is no header for all rows: it has values, or is that of one tag."""
    return any(map(is_value, first)) or first[0].lstrip("#/ ") in tags


def _one_kind(lines: Lines, sep: str) -> Lines:
    """The lines without notes beside them. A log with several kinds of rows is refused."""
    rows = [split(line, sep) for line in typical(lines)]
    first = split(lines.iloc[0], sep)
    kinds = Counter((x, len(row)) for row in rows for x in [*filter(_TAG, row[:2])][:1])
    widths = dict(kind for kind, count in kinds.most_common(12) if count > 1)
    is_tagged = len(set(widths.values())) > 1 and kinds.total() > 0.9 * len(rows)
    is_tagged = is_tagged and (len(first) < max(widths.values()) or _names_nothing(first, widths))
    if len(set((headers := _tag_headers(lines, sep)).values())) > 1:
        is_tagged, widths = (
            True,
            {tag: len(split(lines[n].lstrip("#/ "), sep)) for n, tag in headers.items()},
        )
    if is_tagged:
        told = ", ".join(f"rows {tag!r} have {width} fields" for tag, width in widths.items())
        cure = " or ".join(f"tag={tag!r}" for tag in widths)
        raise ReadError(f"The log mixes kinds of rows: {told}.", f"To pick one, pass {cure}.")
    # An oscilloscope writes its settings beside the first rows, and then an empty column.
    gap = next((i for i, cell in enumerate(rows[-1]) if cell), 0) - 1
    if 2 <= gap < len(first) - 1 and first[0][:1].isalpha() and not first[gap]:
        warn(f"The first {gap} columns were taken for notes beside the table and left out.")
        return lines.map(lambda line: line.split(sep, gap + 1)[-1])
    return lines
