"""The Sphinx extension that turns our plain notebooks into the book's pages."""

from pathlib import Path

import nbformat
from sphinx.application import Sphinx

from book.tools.content import Chapter, markup, notebooks, sources
from book.tools.content.cells import has_tag
from book.tools.live import page as live
from book.tools.sheets import student
from book.tools.site import context, derivations, questions
from book.tools.site.companions import companions
from book.tools.site.figures import as_figure, figures_apart


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    path, course = Path(app.env.doc2path(docname)), context.course_in(app.srcdir)
    if path.suffix != ".ipynb":
        return
    document = course.at(docname)  # None for a notebook that is neither chapter nor sheet
    notebook = document.copy() if document else notebooks.read(path)
    if isinstance(document, Chapter):
        questions.place(notebook, document, on_paper=app.builder.format != "html")
        if app.builder.format == "html":  # on paper, the text's own derivation will do
            derivations.fold_from_slides(notebook, course.formula)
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
            cell.source = markup.to_myst(derivations.in_text(cell.source))
        elif cell.cell_type == "code":
            cell.source = cell.source.removeprefix(notebooks.CHECK_OUTPUT)
            if app.builder.format == "latex" and has_tag(cell, "hide-input"):
                cell.metadata.tags = ["remove-input"]  # paper cannot fold
            as_figure(cell, f"figure-{path.stem}-{cell.id}")
    source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("publish_solutions", True, "env", bool)
    app.add_js_file("scrolling.js")
    app.connect("source-read", prepare_notebook)
    return {"parallel_read_safe": True}
