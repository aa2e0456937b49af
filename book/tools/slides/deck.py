"""A chapter's deck, made from its notebook.

Slides come from comments with text of their own (see `comments`), or from whole cells. A cell
of slide type "slide" starts a slide, "-" adds to it, "notes" goes to its speaker notes and "skip"
is left out. Of a Markdown cell, paragraphs and folds go to the notes and the rest is shown. Its
metadata may give a `headline`, and `labels` to stand above its equations in turn.
"""

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from nbformat import NotebookNode

from book.tools import STATIC, CourseError
from book.tools.content import Chapter, Course, equations, figures, markup
from book.tools.content.cells import has_tag
from book.tools.content.question import Question
from book.tools.rendering import assets, render
from book.tools.rendering.parser import PARSER
from book.tools.slides import parts
from book.tools.slides.comments import Writer
from book.tools.slides.parts import Slide
from kfutils.plots import scenes

TEMPLATES = Path(__file__).with_name("templates")
REVEAL = ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE")


def slides_of(
    notebook: NotebookNode,
    name: str,
    book_formulas: Mapping[str, str] | None = None,
    questions: Sequence[Question] = (),
) -> list[Slide]:
    """The title slide and then the others. `book_formulas` are other chapters' equations."""
    formulas = {**(book_formulas or {}), **dict(equations.numbered(notebook))}
    title = markup.without_slides(notebook.cells[0].source).partition("\n")[0]
    deck = [Slide(title.lstrip("# "))]
    for cell in notebook.cells:
        _add_cell(deck, cell)
        if cell.cell_type == "markdown":
            _add_comments(deck, cell, notebook, name, formulas, questions)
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
    questions: Sequence[Question],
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
            writer = Writer(notebook, formulas, deck[-1].open_vote, questions)
            made = writer.slides(headline, source, cell.get("attachments"))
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
    for token in PARSER.parse(text):
        if token.level == 0 and token.map and token.type != "heading_open":
            block = parts.text("\n".join(lines[slice(*token.map)]))
            slide.notes.append(block)
            if token.type == "math_block" and (label := next(labels, "")):
                slide.body.append(parts.div("label", parts.inline(label)))
            if shown and token.type != "paragraph_open":
                slide.body.append(block)


def _add_code(slide: Slide, cell: NotebookNode) -> None:
    if not has_tag(cell, "hide-input", "remove-input"):
        slide.body.append(parts.code(cell))
    for output in cell.outputs:
        (slide.notes if figures.note(output, "is_caption") else slide.body).append(
            parts.output(output)
        )


def copy_assets(folder: Path) -> None:
    assets.copy_maths(folder / "assets")
    reveal = (assets.package_file("sphinx_revealjs", f"_static/revealjs/{file}") for file in REVEAL)
    own = (TEMPLATES / file for file in ("deck.css", "scenes.css", "deck.js", "presenter.js"))
    for file in (*reveal, STATIC / "figures.js", *own):
        shutil.copy(file, folder / "assets")
    (folder / "assets/scenes.js").write_text(scenes.everything(), "utf-8")


def write_deck(chapter: Chapter, course: Course, folder: Path) -> Path:
    formulas = {number: each.formula for number, each in course.equations.items()}
    title, *slides = slides_of(chapter.notebook, chapter.file, formulas, chapter.questions)
    values = {"title": title, "slides": slides, "chapter": chapter, "book": course.title}
    page = folder / f"{chapter.name}.html"
    page.write_text(
        render.template(TEMPLATES / "deck.html", inline=parts.inline, **values), "utf-8"
    )
    return page


def write_decks(course: Course, folder: Path) -> list[Path]:
    copy_assets(folder)
    return [write_deck(chapter, course, folder) for chapter in course.chapters]
