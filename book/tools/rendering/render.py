"""Notebook cells as HTML, for the slides, the hand-ins and the feedback.

Much of this is written by students, so HTML in a cell or an output is only ever shown as text.
"""

import re
from pathlib import Path
from typing import Any

import jinja2
import pygments
from markupsafe import Markup
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from book.tools.content import figures, markup
from book.tools.content.notebooks import without_colors
from book.tools.rendering.assets import TEMPLATES
from book.tools.rendering.parser import PARSER, picture_of

CODE_STYLE = HtmlFormatter(style="default", nobackground=True)


def markdown(text: str, attachments: dict[str, Any] | None = None, is_ours: bool = False) -> Markup:
    """Only the course's own text, `is_ours`, may link to anything but the web."""
    settings = {"attachments": attachments or {}, "is_ours": is_ours}
    return Markup(PARSER.render(markup.without_local_links(text), settings))


def message(text: str) -> Markup:
    """Plain text, in which only backticks mean something."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>{}</code>").format(p) if i % 2 else p for i, p in parts)


def code(source: str) -> Markup:
    return Markup(pygments.highlight(source, PythonLexer(), CODE_STYLE))


def output(item: NotebookNode) -> Markup:
    data = item.get("data", {})
    if picture := picture_of(data, figures.alt_text(item)):
        return picture
    if text := data.get("text/markdown") or data.get("text/latex"):
        kind = "caption" if figures.note(item, "is_caption") else "result"
        return Markup('<div class="{}">{}</div>').format(kind, markdown(text))
    if item.output_type == "error":
        text = "\n".join(item.traceback[-2:]) or f"{item.ename}: {item.evalue}"
    text = text or item.get("text") or data.get("text/plain") or "[output that cannot be shown]"
    return Markup('<pre class="output">{}</pre>').format(without_colors(text))


def cell(item: NotebookNode) -> Markup:
    if item.cell_type == "markdown":
        text = re.sub(r"(?s)<details>\s*<summary>Hint</summary>.*?</details>", "", item.source)
        return markdown(text, item.get("attachments"))
    return code(item.source) + Markup().join(map(output, item.get("outputs", [])))


def template(path: Path, **values: Any) -> str:
    """A template may use those beside it, and those of this folder."""
    loader = jinja2.FileSystemLoader([path.parent, TEMPLATES])
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    pages.globals.update(
        cell=cell,
        message=message,
        markdown=markdown,
        code_style=Markup(CODE_STYLE.get_style_defs(".highlight")),
    )
    return pages.get_template(path.name).render(values)
