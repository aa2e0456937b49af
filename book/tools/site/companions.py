"""What goes with a chapter or a sheet: its slides, its sheet and its download."""

from book.tools.content import Chapter, Course, Document
from book.tools.sheets.origin import Origin
from book.tools.site import slide_pdfs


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
