"""Turn a student's sheet into the two files to hand in."""

import itertools
import re
import tempfile
import unicodedata
from pathlib import Path

from nbformat import NotebookNode

from book.tools import ROOT, CourseError, browser, execution, notebooks, render, student
from book.tools.marking import reading, score
from book.tools.marking.sheet import load


def hand_in(sheet: str, names: list[str]) -> None:
    path = ROOT / "work" / f"sheet{int(sheet):02d}.ipynb" if sheet.isdecimal() else Path(sheet)
    team, notebook = team_name(names), _read(path)
    number = student.sheet_number(notebook)
    if number is None:
        raise CourseError(f"{path.name} is not one of the course's sheets.")
    load(number).provide()
    print(f"Running {path.name} as it was last saved, in an empty folder...", flush=True)
    result = score.mark(notebook, load(number), execution.SECONDS)
    print(*_verdicts(result, number), *result.doubts, *result.notes, sep="\n")
    notebook = result.notebook
    # The team is found even if the file is renamed.
    notebook.metadata.kfutils = {"format": student.FORMAT, "sheet": number, "team": team.split("-")}
    data = notebooks.to_bytes(notebook)
    notebooks.parse(data, "With its pictures and outputs, the notebook")  # as marking will

    folder, stem = path.parent / "hand-in", f"{team}-sheet{number:02d}"
    files = [folder / f"{stem}.ipynb", folder / f"{stem}.pdf"]
    folder.mkdir(exist_ok=True)
    _keep_earlier(files)
    files[0].write_bytes(data)
    try:
        print_to_pdf(notebook, stem, files[1])
    except CourseError as error:
        raise CourseError(f"{files[0]} is ready, but there is no PDF yet. {error}") from None
    print("Look at the PDF, and hand in both files:", *files, sep="\n")


def team_name(names: list[str]) -> str:
    names = [unicodedata.normalize("NFC", name).strip(" ,") for name in names]
    for name in names:
        if not name or re.search(r'^\.|[<>:"/\\|?*]', name) or not name.isprintable():
            raise CourseError(
                f"{name!r} cannot be part of a file name. Leave out a leading full stop, and "
                '< > : " / \\ | ? *'
            )
    team = "-".join(names)
    if len(team.encode()) > 200:
        raise CourseError("Together the names are too long for a file name. Shorten them.")
    return team


def _read(path: Path) -> NotebookNode:
    if not path.is_file():
        raise CourseError(f"There is no notebook at {path}.")
    with path.open("rb") as file:
        notebook = reading.parse(file.read(notebooks.MAX_BYTES + 1), path.name)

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


def _verdicts(result: score.Result, number: int) -> list[str]:
    lines = []
    for exercise in load(number).exercises:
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
    with browser.open_browser() as chromium, tempfile.TemporaryDirectory() as scratch:
        render.copy_maths(Path(scratch))
        source = Path(scratch, "page.html")
        html = render.template("page.html", title=title, cells=notebook.cells, assets=".")
        source.write_text(html, encoding="utf-8")
        page = chromium.new_page()
        page.goto(source.as_uri(), timeout=120_000)
        page.evaluate("() => MathJax.startup.promise.then(() => null)")
        for formula in page.locator("[data-mjx-error]").all():
            print(f"A formula is not valid LaTeX: {formula.get_attribute('data-mjx-error')}")
        margin = "18mm"
        page.pdf(
            path=path,
            format="A4",
            margin={"top": margin, "bottom": margin, "left": margin, "right": margin},
            print_background=True,
        )
