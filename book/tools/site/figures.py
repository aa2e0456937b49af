"""The Sphinx extension that makes numbered figures of what `kfutils.plots` stored."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from book.tools.content import figures
from book.tools.content.cells import has_tag
from book.tools.rendering import assets

INLINE_PICTURE = re.compile(
    r'(<img src|<source media="[^"]*" srcset)="data:image/(png|webp);base64,([^"]+)"'
)


def figures_apart(cell: NotebookNode) -> list[NotebookNode]:
    """A caption applies to all of a cell's outputs, so a figure needs a cell of its own."""
    outputs = [
        output for output in cell.get("outputs", []) if not figures.note(output, "is_caption")
    ]
    removed = has_tag(cell, "remove-cell")
    if removed or not any(figures.note(output, "caption") for output in outputs):
        return [cell]
    cell.outputs, cells = outputs[:1], [cell]
    for index, output in enumerate(outputs[1:]):
        # MyST-NB drops a cell without source, outputs and all.
        more = nbformat.v4.new_code_cell("...", id=f"{cell.id}-{index}", outputs=[output])
        folded = has_tag(cell, "hide-cell")
        more.metadata.tags = ["remove-input", "hide-output"] if folded else ["remove-input"]
        cells.append(more)
    return cells


def as_figure(cell: NotebookNode, name: str) -> None:
    """Give a cell's picture a number, its caption and its alt text."""
    for output in cell.outputs:
        if caption := figures.note(output, "caption"):
            cell.metadata.setdefault("mystnb", {}).update(
                figure={"caption": caption, "name": name},
                image={"alt": figures.alt_text(output), "width": "100%"},
            )
            if figures.note(output, "scene"):
                output.data.pop("application/javascript", None)  # which is for JupyterLab
                output.data["text/html"] = assets.scene_html(output)
            elif figures.PLOTLY in output.data:
                output.data["text/html"] = assets.interactive_html(
                    output, assets.picture_html(output)
                )
                del output.data[figures.PLOTLY]
            else:
                output.data["text/html"] = assets.picture_html(output)
            output.metadata = {}


def pictures_to_files(
    app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any
) -> None:
    """Take the pictures out of the page, so that each is loaded only when the reader nears it."""

    def to_file(found: re.Match[str]) -> str:
        start, kind, picture = found[1], found[2], base64.b64decode(found[3])
        name = f"_images/{hashlib.sha256(picture).hexdigest()}.{kind}"
        Path(app.outdir, "_images").mkdir(exist_ok=True)
        Path(app.outdir, name).write_bytes(picture)
        return f'{start.replace("<img", '<img loading="lazy"')}="{values["pathto"](name, True)}"'

    if "body" in values:
        values["body"] = INLINE_PICTURE.sub(to_file, values["body"])


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_css_file("figures.css")
    app.connect("html-page-context", pictures_to_files)
    return {"parallel_read_safe": True}
