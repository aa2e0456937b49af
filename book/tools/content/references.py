r"""Find and change the references to equations, in Markdown, in Python and in figures' captions.

A reference is a number in brackets, as in "by (2.3)". In code, only comments and strings hold any,
and in a formula only `\tag`, `\text` and `\overset` do: elsewhere (2.3) is a plain number.
Until it is renumbered, a new equation may go by a name, as in `\tag{2.gain}` and "(2.gain)".
"""

import io
import re
import tokenize
from collections.abc import Callable
from typing import Any

from nbformat import NotebookNode

from book.tools.content import equations, figures

Change = Callable[[str], str]
LABEL = r"[1-9]\d?\.(?:[1-9]\d?|[A-Za-z]\w*)"
_BRACKETED = rf"(?<![\w\]])\((?P<bracketed>{LABEL})\)"
_IN_MARKDOWN = re.compile(
    rf"""(?P<fenced>^[ \t]*```(?s:.*?)```)
    | `[^`\n]*`
    | (?P<formula>\$\$(?s:.*?)\$\$ | (?<!\\)\$(?:[^$\n]|\n(?!\n))*\$)
    | @derive(?P<derivation>(?s:.*?))(?=\n[ \t]*[\n@]|-->|\Z)
    | \\tag\{{(?P<tag>[^{{}}]+)\}}
    | @equation:?[ ]+(?P<shown>{LABEL})
    | {_BRACKETED}""",
    re.MULTILINE | re.VERBOSE,
)
_IN_FORMULA = re.compile(
    r"\\tag\{(?P<tag>[^{}]+)\}|\\(?:text\w*|overset|underset|stackrel)\{(?P<words>[^{}]*)\}"
)
_LINE = re.compile(r"((?:\\.|[^%\n])+)(.*)")
_TEXT_TOKENS = (tokenize.COMMENT, tokenize.STRING, tokenize.FSTRING_MIDDLE)


def in_words(text: str, change: Change) -> str:
    return re.sub(_BRACKETED, lambda found: f"({change(found[1])})", text)


def in_markdown(text: str, change: Change) -> str:
    def line(found: re.Match[str]) -> str:
        """Of a slide's derivation: a formula or a reference, and after % its reason."""
        is_reference = re.fullmatch(_BRACKETED, found[1].strip())
        tex = in_words(found[1], change) if is_reference else _IN_FORMULA.sub(changed, found[1])
        return tex + in_markdown(found[2], change)

    def changed(found: re.Match[str]) -> str:
        kind = found.lastgroup
        if kind is None:
            return found[0]
        if kind == "fenced":
            new = re.sub("#.*", lambda comment: in_words(comment[0], change), found[kind])
        elif kind == "derivation":
            new = _LINE.sub(line, found[kind])
        elif kind == "formula":
            new = _IN_FORMULA.sub(changed, found[kind])
        else:
            new = in_words(found[kind], change) if kind == "words" else change(found[kind])
        start, end = (place - found.start() for place in found.span(kind))
        return found[0][:start] + new + found[0][end:]

    return _IN_MARKDOWN.sub(changed, text)


def in_python(source: str, change: Change, kinds: tuple[int, ...] = _TEXT_TOKENS) -> str:
    if not re.search(_BRACKETED, source):
        return source
    lines, spans = io.StringIO(source).readlines(), []
    try:
        tokens = tokenize.generate_tokens(iter(lines).__next__)
        spans = [(token.start, token.end) for token in tokens if token.type in kinds]
    except (tokenize.TokenError, SyntaxError):  # such as a cell with a shell command
        return re.sub("#.*", lambda comment: in_words(comment[0], change), source)

    def changed(row: int, line: str) -> str:
        def one(found: re.Match[str]) -> str:
            is_text = any(start <= (row, found.start()) < end for start, end in spans)
            return f"({change(found[1])})" if is_text else found[0]

        return re.sub(_BRACKETED, one, line)

    return "".join(changed(row, line) for row, line in enumerate(lines, 1))


def in_cell(cell: NotebookNode, change: Change) -> None:
    """Change a cell in place, with its slide's headline and its figures' captions."""
    cell.source = (in_python if cell.cell_type == "code" else in_markdown)(cell.source, change)
    places: list[tuple[Any, str]] = [
        (cell.metadata.get("slideshow", {}), key) for key in ("headline", "labels")
    ]
    for output in cell.get("outputs", []):
        notes = output.get("metadata", {})
        places += [(notes.get("kfutils", {}), "caption"), (notes.get("image/png", {}), "alt")]
        if figures.note(output, "is_caption"):
            places += [(output.data, kind) for kind in output.data]
    for holder, key in places:
        if isinstance(value := holder.get(key), list):
            holder[key] = [in_markdown(each, change) for each in value]
        elif value:
            holder[key] = in_markdown(value, change)


def cited(text: str, is_code: bool = False) -> list[str]:
    """The equations that a text refers to, in the book's order."""
    found: set[str] = set()

    def note(number: str) -> str:
        found.add(number)
        return number

    (in_python if is_code else in_markdown)(text, note)
    return sorted(found, key=equations.in_order)
