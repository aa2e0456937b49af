"""The Sphinx extension that turns our plain notebooks into the book's pages."""

from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from book.tools.content import Chapter, Course, Document, figures, markup, notebooks, sources
from book.tools.content.cells import has_tag
from book.tools.live import page as live
from book.tools.rendering import assets
from book.tools.sheets import student
from book.tools.sheets.origin import Origin
from book.tools.site import context, slide_pdfs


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
            if figures.PLOTLY in output.data:
                output.data["text/html"] = assets.interactive_html(output)
                del output.data[figures.PLOTLY]
            output.metadata = {}


def companions(document: Document, course: Course, origin: Origin | None) -> str:
    """The links under a page's title."""
    if isinstance(document, Chapter):
        links = [f'<a href="../slides/{document.name}.html">Lecture slides</a>']
        links.append(f'<a href="{slide_pdfs.print_view(document.name)}">Slides as PDF</a>')
        if sheet := course.sheet_of(document):
            links.append(f'<a href="exercises/{sheet.name}.html">Exercise sheet</a>')
        links.append(f'<a href="../_sources/{document.path}" download>Notebook</a>')
    else:
        address = f"../../sheets/{document.file}"
        links = [f'<a href="{address}" download>Download the student notebook</a>']
    launchers = origin.launch_links(document.path) if origin else {}
    links += [f'<a href="{url}">Open in {name}</a>' for name, url in launchers.items()]
    return f'<p class="companions">{"".join(links)}</p>'


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    path, course = Path(app.env.doc2path(docname)), context.course_in(app.srcdir)
    if path.suffix != ".ipynb":
        return
    document = course.at(docname)  # None for a notebook that is neither chapter nor sheet
    notebook = document.copy() if document else notebooks.read(path)
    markup.remove_slides(notebook)
    if docname.startswith(f"{sources.SHEETS}/"):  # by its place, so that no solution can slip out
        notebook = student.page(notebook, app.config.publish_solutions)
    if document and app.builder.format == "html":
        title, _, rest = notebook.cells[0].source.partition("\n")
        links = companions(document, course, context.origin(app))
        notebook.cells[0].source = f"{title}\n\n{links}\n{rest}"
        live.add_places(notebook, document)
    notebook.cells = [part for cell in notebook.cells for part in figures_apart(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = markup.to_myst(cell.source)
        elif cell.cell_type == "code":
            cell.source = cell.source.removeprefix(notebooks.CHECK_OUTPUT)
            if app.builder.format == "latex" and has_tag(cell, "hide-input"):
                cell.metadata.tags = ["remove-input"]  # paper cannot fold
            as_figure(cell, f"figure-{path.stem}-{cell.id}")
    source[0] = nbformat.writes(notebook)


def add_plotly(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    if 'class="interactive"' in values.get("body", ""):  # 5 MB, so only where it is needed
        app.add_js_file("plotly.min.js", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("publish_solutions", True, "env", bool)
    app.add_js_file("scrolling.js")
    app.connect("source-read", prepare_notebook)
    app.connect("html-page-context", add_plotly)
    return {"parallel_read_safe": True}
