"""A reveal.js deck for each chapter, made from the chapter's notebook.

Slides come from comments with text of their own (see `slide_markup`), or from whole cells. A cell
of slide type "slide" starts a slide, "-" adds to it, "notes" goes to its speaker notes and "skip"
is left out. Of a Markdown cell, paragraphs and folds go to the notes and the rest is shown. Its
metadata may give a `headline`, and `labels` to stand above its equations in turn.
"""

import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from nbformat import NotebookNode

from book.tools import (
    STATIC,
    CourseError,
    chapters,
    equations,
    figures,
    is_outdated,
    markup,
    notebooks,
    render,
)
from book.tools import slide_parts as parts
from book.tools.slide_markup import Writer
from book.tools.slide_parts import Slide

REVEAL = ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE")


def slides_of(
    notebook: NotebookNode, name: str, book_formulas: Mapping[str, str] | None = None
) -> list[Slide]:
    """The title slide and then the others. `book_formulas` are other chapters' equations."""
    formulas = {**(book_formulas or {}), **dict(equations.numbered(notebook))}
    title = markup.without_slides(notebook.cells[0].source).partition("\n")[0]
    deck = [Slide(title.lstrip("# "))]
    for cell in notebook.cells:
        _add_cell(deck, cell)
        if cell.cell_type == "markdown":
            _add_comments(deck, cell, notebook, name, formulas)
    for slide in deck[1:]:
        if not slide.body:
            raise CourseError(
                f'{name}: the slide "{slide.headline}" is empty. It needs text of its own, or a '
                "cell with an equation, a table, a list, a box, code or a figure."
            )
    return deck


def _add_comments(
    deck: list[Slide],
    cell: NotebookNode,
    notebook: NotebookNode,
    name: str,
    formulas: Mapping[str, str],
) -> None:
    if re.search(r"(?im)^\s*<!--\s*slide\b", markup.without_slides(cell.source)):
        raise CourseError(f'{name}: a slide must open with "<!-- slide: " and close with "-->".')
    for found in markup.SLIDE.finditer(cell.source):
        kind, headline, source = found[1], found[2].strip(), found[3] or ""
        try:
            if "-->" in cell.source[found.end() :].partition("<!--")[0]:
                raise CourseError('a slide ends at its first "-->". Write an arrow as →.')
            if "<!--" in source:
                raise CourseError('it is not closed with "-->".')
            made = Writer(notebook, formulas).slides(headline, source, cell.get("attachments"))
        except CourseError as error:
            raise CourseError(f'{name}, slide "{headline}": {error}') from None
        if kind.lower() == "title":
            subtitle = parts.div("subtitle", parts.inline(headline))
            deck[0] = Slide(deck[0].headline, [subtitle, *made[0].body], made[0].notes, "own")
        else:
            deck += made


def _add_cell(deck: list[Slide], cell: NotebookNode) -> None:
    marks = cell.metadata.get("slideshow", {})
    kind = marks.get("slide_type") or "notes"
    if kind in ("slide", "subslide"):
        deck.append(Slide(marks.get("headline", deck[-1].headline)))
    shown = kind not in ("notes", "skip")
    if cell.cell_type == "code" and shown:
        _add_code(deck[-1], cell)
    elif cell.cell_type == "markdown" and kind != "skip" and (shown or deck[-1].kind == "cells"):
        text = markup.without_slides(cell.source)
        _add_text(deck[-1], text, shown, iter(marks.get("labels", [])))


def _add_text(slide: Slide, text: str, shown: bool, labels: Iterator[str]) -> None:
    text = markup.FOLD.sub(r"(The book has a fold here: \1.)", text)
    lines = text.splitlines()
    for token in render.PARSER.parse(text):
        if token.level == 0 and token.map and token.type != "heading_open":
            block = parts.text("\n".join(lines[slice(*token.map)]))
            slide.notes.append(block)
            if token.type == "math_block" and (label := next(labels, "")):
                slide.body.append(parts.div("label", parts.inline(label)))
            if shown and token.type != "paragraph_open":
                slide.body.append(block)


def _add_code(slide: Slide, cell: NotebookNode) -> None:
    if not {"hide-input", "remove-input"} & set(cell.metadata.get("tags", [])):
        slide.body.append(parts.code(cell))
    for output in cell.outputs:
        (slide.notes if figures.note(output, "is_caption") else slide.body).append(
            parts.output(output)
        )


def copy_assets(folder: Path) -> None:
    assets = folder / "assets"
    render.copy_maths(assets)
    for file in REVEAL:
        shutil.copy(figures.package_file("sphinx_revealjs", f"_static/revealjs/{file}"), assets)
    for own in (
        STATIC / "figures.js",
        *(render.TEMPLATES / f"deck.{end}" for end in ("css", "js")),
    ):
        shutil.copy(own, assets)


def write_deck(path: Path, folder: Path, book: str, formulas: Mapping[str, str]) -> Path:
    title, *slides = slides_of(notebooks.read(path), path.name, formulas)
    page = folder / f"{path.stem}.html"
    values = {"title": title, "slides": slides, "chapter": path.stem, "book": book}
    page.write_text(render.template("deck.html", inline=parts.inline, **values), encoding="utf-8")
    return page


def write_decks(root: Path, folder: Path, book: str, keep_current: bool = False) -> list[Path]:
    copy_assets(folder)
    formulas = equations.of_chapters(chapters(root))
    paths = chapters(root)
    if keep_current:
        paths = [path for path in paths if is_outdated(folder / f"{path.stem}.html", path)]
    return [write_deck(path, folder, book, formulas) for path in paths]
