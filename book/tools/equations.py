r"""Equation numbers: `\tag{2.3}` last in a display gives one, and "(2.3)" refers to it."""

import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from nbformat import NotebookNode

from book.tools import markup, notebooks

DISPLAY = re.compile(r"\$\$(.+?)\$\$", re.DOTALL)
TAG = re.compile(r"\s*\\tag\{([^{}]+)\}")
REFERENCE = re.compile(r"(?<![\w\]])\(([1-9]\d?\.[1-9]\d?)\)")


def without_tag(tex: str) -> tuple[str, str]:
    """A formula and its number, which is "" if it has none, or one for each of several lines."""
    numbers = TAG.findall(tex)
    return (TAG.sub("", tex).strip(), numbers[0]) if len(numbers) == 1 else (tex.strip(), "")


def numbered(notebook: NotebookNode) -> Iterator[tuple[str, str]]:
    """The number and the formula of each numbered equation of a chapter's text."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for display in DISPLAY.findall(markup.without_slides(cell.source)):
                tex, number = without_tag(display)
                if number:
                    yield number, tex


def of_chapters(paths: Iterable[Path]) -> dict[str, str]:
    found = (_of_chapter(path, path.stat().st_mtime_ns) for path in paths)
    return {number: tex for pairs in found for number, tex in pairs}


@functools.cache
def _of_chapter(path: Path, changed: int) -> list[tuple[str, str]]:
    """Pages, listings and decks all ask, and reading every chapter takes a second."""
    return list(numbered(notebooks.read(path)))
