"""Read the course from its folder. Only this file knows where notebooks lie and how they are named.

A notebook belongs to the course if _toc.yml lists it, or if it has a regular name with a number
that is still free. So a copy that an editor has left beside a chapter does no harm.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from book.tools import ROOT, CourseError
from book.tools.content import editions, notebooks
from book.tools.content.course import Course
from book.tools.content.document import Chapter, Document
from book.tools.content.sheet import Sheet

CHAPTERS, SHEETS, BACKGROUND = "notebooks", "notebooks/exercises", "notebooks/background"
QUESTIONS = "book/questions"
PAGES = (f"{CHAPTERS}/**/*.ipynb", "book/*.md")  # patterns for every page's source
# Beside the notebooks, a bracketed number means an equation in these files.
CITING = ("book/textbook.md", "kfutils/**/*.py")


def read_course(root: Path = ROOT) -> Course:
    settings, listed = _yaml(root / "_config.yml"), list(_pages_in(_yaml(root / "_toc.yml")))
    released = editions.read(root)
    chapters = [
        Chapter(page, notebooks.data_of(root / f"{page}.ipynb"), number, _questions(root, number))
        for page, number in _members(root, CHAPTERS, r"(\d+)_.+", listed)
    ]
    sheets = []
    for page, number in _members(root, SHEETS, r"sheet(\d+)", listed):
        if number is None:
            raise CourseError(f"{page}.ipynb needs a name such as sheet03.ipynb, to be a sheet.")
        data = notebooks.data_of(root / f"{page}.ipynb")
        sheets.append(Sheet(page, data, number, released.get(number, ())))
    background = [
        Document(page, notebooks.data_of(root / f"{page}.ipynb"))
        for page in listed
        if page.startswith(f"{BACKGROUND}/") and (root / f"{page}.ipynb").exists()
    ]
    title = str(settings.get("title", ""))
    repository = (settings.get("repository") or {}).get("url") or ""
    return Course(title, tuple(chapters), tuple(sheets), str(repository), tuple(background))


def _questions(root: Path, chapter: int | None) -> Path | None:
    path = root / QUESTIONS / f"chapter{chapter or 0:02d}.py"
    return path if path.exists() else None


def _members(
    root: Path, folder: str, regular: str, listed: list[str]
) -> Iterator[tuple[str, int | None]]:
    """Each page with its number: the listed ones in their order, and then the others."""
    numbers = {}
    for path in sorted((root / folder).glob("*.ipynb"), key=lambda path: path.stem):
        found = re.fullmatch(regular, path.stem)
        numbers[f"{folder}/{path.stem}"] = int(found[1]) if found else None
    taken: set[int | None] = {None}
    for page in dict.fromkeys([*listed, *numbers]):
        if page in numbers and (page in listed or numbers[page] not in taken):
            taken.add(numbers[page])
            yield page, numbers[page]


def _pages_in(contents: Any) -> Iterator[str]:
    if isinstance(contents, dict):
        for key, value in contents.items():
            if key in ("root", "file"):
                yield str(value).removesuffix(".ipynb")
            else:
                yield from _pages_in(value)
    elif isinstance(contents, list):
        for each in contents:
            yield from _pages_in(each)


def _yaml(path: Path) -> dict[str, Any]:
    try:
        found = yaml.safe_load(path.read_bytes()) if path.exists() else None
    except yaml.YAMLError as error:
        raise CourseError(f"{path.name} is not valid YAML: {error}") from None
    if not isinstance(found, dict | None):
        raise CourseError(f"{path.name} must hold lines of the form `name: value`.")
    return found or {}
