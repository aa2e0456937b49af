r"""Equation numbers: `\tag{2.3}` last in a display gives one. `references` finds their uses."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode

from book.tools.content import markup

DISPLAY = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)
TAG = re.compile(r"\s*\\tag\{([^{}]+)\}")
REFERENCE = re.compile(r"(?<![\w\]])\(([1-9]\d?\.[1-9]\d?)\)")


def without_tag(tex: str) -> tuple[str, str]:
    """A formula and its number, which is "" if it has none, or one for each of several lines."""
    numbers = TAG.findall(tex)
    return (TAG.sub("", tex).strip(), numbers[0]) if len(numbers) == 1 else (tex.strip(), "")


def without_punctuation(tex: str) -> str:
    """For a formula that is shown apart from the sentence that it ended."""
    return re.sub(r"(?<!\\)(?<!right)[.,;](?=\s*(\\end\{\w+\})?$)", "", tex)


def in_order(number: str) -> list[tuple[int, str]]:
    """The key by which 2.9 comes before 2.10."""
    return [(len(part), part) for part in number.split(".")]


def displays(notebook: NotebookNode) -> Iterator[str]:
    """Those of a chapter's text, and not of its slides."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield from DISPLAY.findall(markup.without_slides(cell.source))


def numbered(notebook: NotebookNode) -> Iterator[tuple[str, str]]:
    """The number and the formula of each numbered equation."""
    return ((number, tex) for tex, number in map(without_tag, displays(notebook)) if number)
