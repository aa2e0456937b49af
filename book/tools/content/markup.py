"""Upgrade the notebooks' plain Markdown to MyST.

Notebooks use only what JupyterLab and code hosts can show. Three patterns mean more in the book:

    <details><summary>Title</summary> ... </details>     a folded box
    > **Title.** Text                                    a box
    [Author (year)](../book/references.bib#key)          a citation

The comments `<!-- slide: ... -->` and `<!-- title: ... -->` are for the slides alone.
"""

import re

from nbformat import NotebookNode

FOLD = re.compile(r"<details>\s*<summary>(.*?)</summary>(.*?)</details>", re.DOTALL)
BOX = re.compile(r"^> \*\*(.+?)\.?\*\* ?(.*(?:\n>.*)*)", re.MULTILINE)
# JupyterLab needs this fold. The page hides all that follows the question, and paper cannot fold.
ANSWER = re.compile(
    r"(?s)(> \*\*Predict\.[^\n]*\n\n)<details>\s*<summary>Answer</summary>(.*?)</details>"
)
CITATION = re.compile(r"\[[^\[\]]+\]\([./a-z]*references\.bib#(\w+)\)")
LOCAL_LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((?!https?:)[^()\s]+\.(?:ipynb|md|bib)[^()\s]*\)")
SLIDE = re.compile(r"<!--\s*(slide|title)\s*:([^\n]*?)(\n.*?)?-->\n*", re.DOTALL | re.IGNORECASE)


def without_slides(text: str) -> str:
    return SLIDE.sub("", text).rstrip() if SLIDE.search(text) else text


def remove_slides(notebook: NotebookNode) -> None:
    """Take out the slides' text, and the cells that held nothing else."""
    for cell in list(notebook.cells):
        if cell.cell_type == "markdown" and SLIDE.search(cell.source):
            cell.source = without_slides(cell.source)
            if not cell.source:
                notebook.cells.remove(cell)


def box(title: str, body: str, kind: str) -> str:
    return f"`````{{admonition}} {title}\n:class: {kind}\n\n{body.strip()}\n`````"


def to_myst(text: str) -> str:
    text = ANSWER.sub(r"\1\2", text)
    text = FOLD.sub(lambda found: box(found[1], found[2], "dropdown note"), text)
    text = BOX.sub(lambda found: box(found[1], re.sub(r"(?m)^> ?", "", found[2]), "tip"), text)
    return CITATION.sub(r"{cite:t}`\1`", text)


def without_local_links(text: str) -> str:
    """For text that leaves the book, where links to its other pages would lead nowhere."""
    return LOCAL_LINK.sub(r"\1", text)
