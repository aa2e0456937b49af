"""What a slide is made of, as HTML: text, equations, and a chapter's figures, tables and code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from markupsafe import Markup
from nbformat import NotebookNode

from book.tools.content import equations, figures, markup, notebooks
from book.tools.content.cells import has_tag
from book.tools.rendering import assets, render
from book.tools.rendering.parser import PARSER

FENCE_OR_DISPLAY = re.compile(r"(?ms)^```.*?^```|^\$\$(.+?)\$\$")


@dataclass
class Slide:
    headline: str
    body: list[Markup] = field(default_factory=list)
    notes: list[Markup] = field(default_factory=list)
    kind: str = "cells"  # or "own" text, which may come as a "question" and then "solved"
    open_vote: Markup | None = None  # what the next slide repeats, with the right option marked


def div(kind: str, content: Markup) -> Markup:
    return Markup('<div class="{}">{}</div>').format(kind, content)


def inline(text: str) -> Markup:
    return Markup(PARSER.renderInline(text, {"attachments": {}, "is_ours": True}))


def formula(tex: str) -> Markup:
    return Markup(r"\(\displaystyle {}\)").format(tex)


def number_of(number: str) -> Markup:
    return Markup('<span class="number">({})</span>').format(number) if number else Markup()


def equation(tex: str, number: str = "") -> Markup:
    return div("equation", Markup(r"<div>\[{}\]</div>{}").format(tex, number_of(number)))


def text(source: str, attachments: dict[str, dict[str, str]] | None = None) -> Markup:
    """Markdown, with each equation's number set beside it as in the book."""
    shown, start = Markup(), 0
    for found in FENCE_OR_DISPLAY.finditer(source):
        if found[1]:
            shown += render.markdown(source[start : found.start()], attachments, is_ours=True)
            shown += equation(*equations.without_tag(found[1]))
            start = found.end()
    return shown + render.markdown(source[start:], attachments, is_ours=True)


def code(cell: NotebookNode) -> Markup:
    return render.code(cell.source.removeprefix(notebooks.CHECK_OUTPUT))


def output(item: NotebookNode, still: bool = False) -> Markup:
    data = item.get("data", {})
    if figures.note(item, "scene") and not still:
        return div("figure scene", Markup(assets.scene_html(item)))
    if figures.PLOTLY in data and not still:  # its still is for printing
        return div("figure live", Markup(assets.interactive_html(item)) + render.output(item))
    return div("figure", render.output(item)) if "image/png" in data else render.output(item)


def exhibits(notebook: NotebookNode, kind: str) -> Iterator[tuple[str, Markup]]:
    """Each figure, still, table, code cell or printed output, after the text to find it by."""
    for cell in notebook.cells:
        if kind == "code" and cell.cell_type == "code":
            if not has_tag(cell, "remove-cell"):
                yield cell.source, code(cell)
        elif kind == "table" and cell.cell_type == "markdown":
            for table in re.findall(r"(?m)(?:^\|.*\n?){3,}", markup.without_slides(cell.source)):
                yield table, render.markdown(table, is_ours=True)
        for item in cell.get("outputs", []):
            data, caption = item.get("data", {}), figures.note(item, "caption")
            if caption:
                if kind in ("figure", "still"):
                    yield caption, output(item, still=kind == "still")
            elif kind == "table" and data.get("text/markdown", "").startswith("|"):
                yield data["text/markdown"], output(item)
            elif kind == "output" and (printed := item.get("text") or data.get("text/plain")):
                yield printed, output(item)
