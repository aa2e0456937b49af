"""The Sphinx extension that turns our plain notebooks into the book's pages."""

import shutil
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from book.tools import downloads, figures, live, markup, notebooks, slide_pdfs, slides, student


def figures_apart(cell: NotebookNode) -> list[NotebookNode]:
    """A caption applies to all of a cell's outputs, so a figure needs a cell of its own."""
    outputs = [
        output for output in cell.get("outputs", []) if not figures.note(output, "is_caption")
    ]
    removed = "remove-cell" in cell.metadata.get("tags", [])
    if removed or not any(figures.note(output, "caption") for output in outputs):
        return [cell]
    cell.outputs, cells = outputs[:1], [cell]
    for index, output in enumerate(outputs[1:]):
        # MyST-NB drops a cell without source, outputs and all.
        more = nbformat.v4.new_code_cell("...", id=f"{cell.id}-{index}", outputs=[output])
        folded = "hide-cell" in cell.metadata.get("tags", [])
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
                output.data["text/html"] = figures.interactive_html(output)
                del output.data[figures.PLOTLY]
            output.metadata = {}


def repository(app: Sphinx) -> str:
    return downloads.repository_name(app.config.html_theme_options.get("repository_url"))


def companions(path: Path, launchers: dict[str, str]) -> str:
    """The links under a page's title."""
    if path.parent.name == "exercises":
        links = [f'<a href="../../sheets/{path.name}" download>Download the student notebook</a>']
    else:
        links = [f'<a href="../slides/{path.stem}.html">Lecture slides</a>']
        links.append(f'<a href="{slide_pdfs.print_view(path.stem)}">Slides as PDF</a>')
        if (path.parent / "exercises" / f"sheet{path.stem[:2]}.ipynb").exists():
            links.append(f'<a href="exercises/sheet{path.stem[:2]}.html">Exercise sheet</a>')
        links.append(f'<a href="../_sources/notebooks/{path.name}" download>Notebook</a>')
    links += [f'<a href="{url}">Open in {name}</a>' for name, url in launchers.items()]
    return f'<p class="companions">{"".join(links)}</p>'


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))
    if path.suffix != ".ipynb":
        return
    notebook = nbformat.reads(source[0], as_version=4)
    markup.remove_slides(notebook)
    if path.parent.name == "exercises":
        notebook = student.page(notebook, app.config.publish_solutions)
    if app.builder.format == "html":
        title, _, rest = notebook.cells[0].source.partition("\n")
        launchers = downloads.launch_links(f"{docname}.ipynb", repository(app))
        notebook.cells[0].source = f"{title}\n\n{companions(path, launchers)}\n{rest}"
        live.page.add_places(notebook, path)
    notebook.cells = [part for cell in notebook.cells for part in figures_apart(cell)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = markup.to_myst(cell.source)
        elif cell.cell_type == "code":
            cell.source = cell.source.removeprefix(notebooks.CHECK_OUTPUT)
            if app.builder.format == "latex" and "hide-input" in cell.metadata.get("tags", []):
                cell.metadata.tags = ["remove-input"]  # paper cannot fold
            as_figure(cell, f"figure-{path.stem}-{cell.id}")
    source[0] = nbformat.writes(notebook)


def add_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if 'class="interactive"' in context.get("body", ""):  # 5 MB, so only where it is needed
        app.add_js_file("plotly.min.js", loading_method="defer")


def finish_site(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format != "html":
        return
    root, site = Path(app.srcdir), Path(app.outdir)
    # Sphinx has copied each sheet's source for download, and a failed build may have too.
    shutil.rmtree(site / "_sources/notebooks/exercises", ignore_errors=True)
    if error is not None:
        return
    downloads.write_downloads(root, site, repository(app))
    shutil.copy(figures.package_file("plotly", "package_data/plotly.min.js"), site / "_static")
    slides.write_decks(root, site / "slides", app.config.html_title, keep_current=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("publish_solutions", True, "env", bool)
    app.setup_extension("book.tools.numbering")
    app.setup_extension("book.tools.listings")
    app.add_js_file("scrolling.js")
    app.setup_extension("book.tools.live")
    app.connect("source-read", prepare_notebook)
    app.connect("html-page-context", add_plotly)
    app.connect("build-finished", finish_site)
    return {"parallel_read_safe": True}
