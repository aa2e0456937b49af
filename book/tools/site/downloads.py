"""The files beside the pages: notebooks to download or to open on Colab and Binder, and decks."""

import shutil
from pathlib import Path

from sphinx.application import Sphinx

from book.tools.content import Course, notebooks, sources
from book.tools.rendering import assets
from book.tools.sheets.handout import handout
from book.tools.sheets.origin import Origin
from book.tools.sheets.standalone import standalone
from book.tools.site import context
from book.tools.slides import deck

BINDER_PYTHON = "python-3.12\n"  # Binder chooses among a few older versions


def write(course: Course, site: Path, origin: Origin | None, root: Path | None = None) -> None:
    """With the `root` of the sources, keep a deck that is newer than its chapter.

    Only the preview finds any such deck, as every other build starts from nothing.
    """
    deck.copy_assets(site / "slides")
    for chapter in course.chapters:
        if not root or _is_outdated(site / "slides" / f"{chapter.name}.html", root / chapter.path):
            deck.write_deck(chapter, course, site / "slides")
    for each in (*course.chapters, *course.background):
        # Whenever Sphinx writes a page, it puts the bare source here, slides and all.
        copy = site / "_sources" / each.path
        if not copy.exists() or copy.read_bytes() == each.data:
            notebooks.replace_file(copy, standalone(each.notebook, each.needs_torch, origin))
    for sheet in course.sheets:
        blank = handout(sheet, course, origin)
        for path in (site / "sheets" / sheet.file, site / "_sources" / sheet.path):
            notebooks.replace_file(path, blank)
    if origin:
        (site / "runtime.txt").write_text(BINDER_PYTHON)


def _is_outdated(made: Path, source: Path) -> bool:
    return not made.exists() or made.stat().st_mtime_ns <= source.stat().st_mtime_ns


def finish_site(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format != "html":
        return
    site = Path(app.outdir)
    # Sphinx has copied each sheet's source for download, and a failed build may have too.
    shutil.rmtree(site / "_sources" / sources.SHEETS, ignore_errors=True)
    if error is None:
        write(context.course_in(app.srcdir), site, context.origin(app), Path(app.srcdir))
        shutil.copy(assets.package_file("plotly", "package_data/plotly.min.js"), site / "_static")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", finish_site)
    return {"parallel_read_safe": True}
