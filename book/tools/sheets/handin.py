"""Turn a student's sheet into the two files to hand in."""

import itertools
from dataclasses import asdict
from pathlib import Path

from nbformat import NotebookNode

from book.tools import ROOT, CourseError
from book.tools.content import Course, Sheet, notebooks, read_course
from book.tools.rendering.typesetting import typeset_page
from book.tools.sheets import execution, fitting, members, reading, score
from book.tools.sheets.identity import identity_of


def hand_in(sheet: str, names: list[str], course: Course | None = None) -> None:
    course = course or read_course()
    path = _in_work(course, int(sheet)) if sheet.isdecimal() else Path(sheet)
    team, notebook = members.from_words(names), _read(path)
    identity = identity_of(notebook)
    if identity is None:
        raise CourseError(f"{path.name} is not one of the course's sheets.")
    ours, caveat = fitting.fit(identity, notebook, course.sheet(identity.sheet))
    score.provide(ours)
    print(f"Running {path.name} as it was last saved, in an empty folder...", flush=True)
    result = score.mark(notebook, ours, execution.SECONDS)
    print(
        *_verdicts(result, ours), *filter(None, [caveat]), *result.doubts, *result.notes, sep="\n"
    )
    notebook = result.notebook
    name = members.team_name(team)  # "team" is for the earlier releases' marking
    stamp = {"members": list(map(asdict, team)), "team": name.split("-")}
    notebook.metadata.kfutils = identity.stamp() | stamp
    print(f"Handed in by: {'; '.join(map(str, team))}")
    data = notebooks.to_bytes(notebook)
    notebooks.parse(data, "With its pictures and outputs, the notebook")  # as marking will

    folder, stem = path.parent / "hand-in", f"{name}-{ours.name}"
    files = [folder / f"{stem}.ipynb", folder / f"{stem}.pdf"]
    folder.mkdir(exist_ok=True)
    _keep_earlier(files)
    files[0].write_bytes(data)
    try:
        print_to_pdf(notebook, stem, files[1])
    except CourseError as error:
        raise CourseError(f"{files[0]} is ready, but there is no PDF yet. {error}") from None
    print("Look at the PDF, and hand in both files:", *files, sep="\n")


def _in_work(course: Course, number: int) -> Path:
    for sheet in course.sheets:
        if sheet.number == number:
            return ROOT / "work" / sheet.file
    raise CourseError(f"There is no notebook for sheet {number}: the course has no such sheet.")


def _read(path: Path) -> NotebookNode:
    notebook = reading.parse(notebooks.data_of(path), path.name)

    def picture(address: str) -> bytes | None:
        try:
            with (path.parent / address).open("rb") as file:
                return file.read(reading.PICTURE_BYTES + 1)
        except OSError, ValueError:
            return None

    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (lost := reading.attach_pictures(cell, picture)):
            raise CourseError(
                f"The picture {lost[0]} cannot be included. It must be a PNG, JPEG or GIF file "
                "on this computer, named by its path from the notebook."
            )
    return notebook


def _verdicts(result: score.Result, sheet: Sheet) -> list[str]:
    lines = []
    for exercise in sheet.exercises:
        parts = [
            f"{check.verdict}, {check.points:g} of {check.out_of:g} points"
            + (" (it only calls kfutils)" if check.mistake == score.READY_MADE else "")
            for check in result.checks
            if check.exercise == exercise
        ]
        if answer := result.answers.get(exercise):
            has_text = any(cell.cell_type == "markdown" for cell in answer.cells)
            found = "a written answer" if has_text else "code, and no written answer"
            parts.append(f"found {found}" if answer.cells else "no written answer")
        lines.append(f"Exercise {exercise}: {'; '.join(parts)}")
    return lines


def _keep_earlier(files: list[Path]) -> None:
    if existing := [file for file in files if file.exists()]:
        folders = (files[0].with_name(f"earlier-{i}") for i in itertools.count(1))
        folder = next(each for each in folders if not each.exists())
        folder.mkdir()
        for file in existing:
            file.rename(folder / file.name)
        print(f"Your previous hand-in is now in {folder}")


def print_to_pdf(notebook: NotebookNode, title: str, path: Path) -> None:
    with typeset_page(title, notebook.cells) as page:
        for formula in page.locator("[data-mjx-error]").all():
            print(f"A formula is not valid LaTeX: {formula.get_attribute('data-mjx-error')}")
        margin = "18mm"
        page.pdf(
            path=path,
            format="A4",
            margin={"top": margin, "bottom": margin, "left": margin, "right": margin},
            print_background=True,
        )
