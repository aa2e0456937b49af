"""What a student gets back: a page, or for Canvas a notebook."""

import itertools
import re
from pathlib import PurePosixPath

from nbformat import v4

from book.tools.content import notebooks
from book.tools.marking import TEMPLATES
from book.tools.marking.entries import Entry
from book.tools.marking.works import Mark, Work
from book.tools.rendering import render

VERDICTS = {"correct": "**Correct.**", "wrong": "**Not correct.**"}


def rows(work: Work) -> list[tuple[str, Mark, str]]:
    """For each part of each exercise its title, its mark, and what was found."""
    if not work.result or not work.sheet:
        return []
    found = []
    for key in work.sheet.exercises:
        for check in (each for each in work.result.checks if each.exercise == key):
            mark, text = work.checks[key], "**Not attempted.**"
            if check.verdict in VERDICTS:
                text = f"{VERDICTS[check.verdict]} {check.message}"
            text = (
                f"{text}\n\n{check.doubt}"
                if mark.points == check.points
                else "Marked by your teacher."
            )
            found.append((f"{key}, code", mark, text.strip()))
        if mark_by_hand := work.written.get(key):
            is_blank = not mark_by_hand.points and not work.result.answers[key].cells
            found.append((f"{key}, written", mark_by_hand, "No answer was found." * is_blank))
    return found


def as_page(entry: Entry, work: Work) -> str:
    title = entry.team + (f": sheet {entry.sheet}" if entry.sheet else "")
    values = {"entry": entry, "work": work, "rows": rows(work)}
    return render.template(TEMPLATES / "feedback.html", title=title, **values)


def as_notebook(entry: Entry, work: Work) -> bytes:
    total = f"You have **{work.total:g} of {work.override.out_of:g}** points."
    parts = ["# Feedback", total, entry.fault, work.override.comment]
    for title, mark, text in rows(work):
        points = "no points yet" if mark.points is None else f"{mark.points:g}"
        parts += [f"### {title}: {points} of {mark.out_of:g}", text, mark.comment]
    # Jupyter shows HTML, and a check's message may quote the student's own output.
    summary = re.sub(r"<(?=[A-Za-z/!?])", "< ", "\n\n".join(filter(None, parts)))
    notebook = v4.new_notebook(cells=[v4.new_markdown_cell(summary, id="feedback")])
    if work.result:
        notebook.metadata = work.result.notebook.metadata
        notebook.cells += [cell for cell in work.result.notebook.cells if cell.id != "feedback"]
    return notebooks.to_bytes(notebook)


def page_names(entries: list[Entry]) -> list[str]:
    pages: dict[str, str] = {}
    for entry in entries:
        stem = PurePosixPath(entry.file).stem
        if entry.uploader and entry.uploader.prefix.endswith("/"):
            stem = f"{entry.uploader.name}_{entry.uploader.id}_{stem}"
        stem = re.sub(r"[^\w -]", "_", stem)[:60]
        names = (f"{stem}-{i}.html" if i > 1 else f"{stem}.html" for i in itertools.count(1))
        name = next(name for name in names if name.casefold() not in pages)
        pages[name.casefold()] = name
    return list(pages.values())
