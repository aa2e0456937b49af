"""What goes with a chapter or a sheet: its slides, its sheet and its download."""

from book.tools.content import Chapter, Course, Document
from book.tools.sheets.origin import Origin
from book.tools.site import slide_pdfs


def companions(document: Document, course: Course, origin: Origin | None) -> str:
    """The links under a page's title. A chapter's take one line, and a menu holds the rest."""
    launchers = origin.launch_links(document.path) if origin else {}
    elsewhere = "".join(f'<a href="{url}">Open in {name}</a>' for name, url in launchers.items())
    if not isinstance(document, Chapter):
        blank = f'<a href="../../sheets/{document.file}" download>Download the blank notebook</a>'
        return f'<div class="companions">{blank}{elsewhere}</div>'
    links = f'<a href="../slides/{document.name}.html">Slides</a>'
    if sheet := course.sheet_of(document):
        links += f'<a href="exercises/{sheet.name}.html">Exercises</a>'
    more = (
        f'<a href="{slide_pdfs.print_view(document.name)}">Slides as PDF</a>'
        f'<a href="../_sources/{document.path}" download>Notebook as in the book</a>{elsewhere}'
    )
    menu = f'<details class="more"><summary>More</summary><div class="menu">{more}</div></details>'
    return f'<div class="companions">{links}{menu}</div>'
