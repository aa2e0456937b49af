"""Write the table of marks, the feedback pages, and the files that go back to the platform."""

import csv
import hashlib
import io
import itertools
import re
import zipfile
from pathlib import Path, PurePosixPath

from book.tools import CourseError
from book.tools.content import Course, Sheet
from book.tools.content.files import write_whole
from book.tools.marking import TEMPLATES, mistakes
from book.tools.marking.entries import Entry
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing, Work
from book.tools.marking.typeset import Typesetter
from book.tools.rendering import render

LOOK = "Look at this one:"


def write(record: Record, course: Course) -> list[str]:
    """Bring every file up to date with the marks, and say what is ready to upload."""
    standing, folder = Standing(record, course), record.folder
    typesetter = Typesetter(record.inside / "formulas.json")
    pages = dict(zip(page_names(standing.entries), standing.entries, strict=True))
    texts = {
        f"feedback/{name}": feedback(entry, standing.works[entry.work], course)
        for name, entry in pages.items()
    }
    texts["mistakes.html"] = render.template(
        TEMPLATES / "mistakes.html",
        title="The most frequent mistakes",
        tallies=mistakes.count(standing),
    )
    texts["written.html"] = render.template(
        TEMPLATES / "written.html", title="Written answers", standing=standing
    )
    for text in texts.values():
        typesetter.expect(text)
    typesetter.draw()
    (folder / "feedback").mkdir(exist_ok=True)
    for name in set(record.settings().get("pages", [])) - set(pages):
        (folder / "feedback" / name).unlink(missing_ok=True)  # of a hand-in that was replaced
    record.remember(pages=list(pages))
    for name, text in texts.items():
        (folder / name).write_bytes(typesetter.standalone(text).encode(errors="replace"))
    paths = {entry.file: folder / "feedback" / name for name, entry in pages.items()}
    return (
        _write_table(standing, record) + _fill_in(standing, record) + _zip(standing, paths, record)
    )


def feedback(entry: Entry, work: Work, course: Course) -> str:
    title = entry.team + (f": sheet {entry.sheet}" if entry.sheet else "")
    sheet = course.sheet(work.sheet) if work.result else None
    return render.template(
        TEMPLATES / "feedback.html", title=title, entry=entry, work=work, sheet=sheet
    )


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


def as_text(value: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, also after splitting at ";"."""
    return re.sub(r"(^|;)(?=\s*[=+\-@])", r"\1'", value)


def _replace(record: Record, name: str, data: bytes) -> list[str]:
    """A table that the marker has edited is set aside, and not overwritten."""
    path, said = record.folder / name, []
    written = record.settings().get("written", {})
    try:
        if path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() != written.get(name):
            copies = (path.with_stem(f"{path.stem}-edited-{i}") for i in itertools.count(1))
            copy = path.rename(next(each for each in copies if not each.exists()))
            said.append(f"Your edits of {path.name} are kept in {copy.name}, and are not read.")
        write_whole(path, data)
    except PermissionError:
        raise CourseError(f"{path} cannot be written. Close it in your spreadsheet.") from None
    record.remember(written=written | {name: hashlib.sha256(data).hexdigest()})
    return said


def _write_table(standing: Standing, record: Record) -> list[str]:
    found = {(work.sheet, exercise) for work in standing.works.values() for exercise in work.checks}
    columns = [
        *("team", "sheet", *(f"ex. {exercise}" for _, exercise in sorted(found))),
        *("checked points", "checked out of", "points by hand", "by hand out of"),
        *("problems", "file", "feedback", "total", "total out of", "uploaded by", "id", "notes"),
    ]
    text = io.StringIO()
    table = csv.DictWriter(text, columns)
    table.writeheader()
    for entry, page in zip(standing.entries, page_names(standing.entries), strict=True):
        work, uploader = standing.works[entry.work], entry.uploader
        numbers = {f"ex. {exercise}": mark.points for exercise, mark in work.checks.items()}
        numbers |= {"sheet": entry.sheet, "points by hand": work.by_hand, "total": work.total}
        if work.result:
            given = standing.course.sheet(work.sheet)
            numbers |= {"checked points": work.checked, "checked out of": given.checked_out_of}
            numbers |= {"by hand out of": given.by_hand_out_of, "total out of": given.out_of}
        texts = {
            "team": entry.team,
            "problems": " ".join([LOOK, *work.problems]) if work.problems else "",
            "file": entry.file,
            "feedback": f"feedback/{page}",
            "uploaded by": uploader.name if uploader else "",
            "id": uploader.id if uploader else "",
            "notes": " ".join(work.notes),
        }
        table.writerow(
            {column: f"{number:g}" for column, number in numbers.items() if number is not None}
            | {column: as_text(text) for column, text in texts.items()}
        )
    # The byte-order mark tells Excel that the accents are UTF-8.
    return _replace(record, "marks.csv", text.getvalue().encode("utf-8-sig", "replace"))


def _summary(work: Work, given: Sheet) -> str:
    parts = [f"Sheet {given.number}: {work.total:g} of {given.out_of:g} points."]
    for exercise in given.exercises if work.override.typed is None else []:
        marks = [each[exercise] for each in (work.checks, work.written) if exercise in each]
        points, out_of = sum(mark.points or 0 for mark in marks), sum(mark.out_of for mark in marks)
        comments = " ".join(mark.comment for mark in marks).strip()
        parts.append(
            f"{exercise}: {points:g}/{out_of:g}" + (f" ({comments})." if comments else ".")
        )
    return as_text(" ".join(" ".join([*parts, work.override.comment]).split()))


def _is_ready(standing: Standing, work: Work | None) -> bool:
    return work is not None and standing.is_gradable(work) and work.total is not None


def _fill_in(standing: Standing, record: Record) -> list[str]:
    book = standing.gradebook
    if book is None or standing.sheet is None:
        return []
    if book.column is None:
        return [f"Choose the gradebook's column on the page, or with --assignment. {book.choices}"]
    given, said, filled = standing.course.sheet(standing.sheet), [], 0
    for person, work in standing.people.items():
        if work and work.total is not None and _is_ready(standing, work):
            before = book.grade_of(person)
            if before.upper() == "EX":  # Canvas's word for excused
                said.append(f"{person.name} is excused in the gradebook, and stays so.")
                continue
            book.fill(person, work.total, given.out_of, _summary(work, given))
            filled += 1
            if before.strip("-") and before != book.grade_of(person):
                said.append(f"{person.name} had {before}, and gets {book.grade_of(person)}.")
    name = f"upload/{book.platform.lower()}-grades.csv"
    said += _replace(record, name, book.to_bytes())
    without = sum(work is None for work in standing.people.values())
    said.insert(
        0,
        f'{name} has grades for {filled} of {len(book.people)} people, under "'
        f'{book.header[book.column]}". Without a hand-in: {without}. Still to mark or to look at: '
        f"{len(book.people) - filled - without}.",
    )
    if book.maximum and book.maximum != given.out_of:
        said.insert(1, f"The sheet's {given.out_of:g} points are scaled to {book.maximum:g}.")
    return said


def _recipients(standing: Standing) -> tuple[dict[str, Entry], list[str]]:
    """Whose feedback goes under which of the platform's names, and who has no such name."""
    uploads = {
        entry.owner: (entry.uploader.prefix, entry)
        for entry in standing.entries
        if entry.uploader and standing.uploads.get(entry.owner) is standing.works[entry.work]
    }
    book = standing.gradebook
    if book is None:
        return dict(uploads.values()), []
    recipients, unreached = {}, []
    for person, work in standing.people.items():
        if work is None:
            continue
        prefix, entry = uploads.get(f"{book.platform} {person.id}", ("", None))
        if book.platform == "Moodle" and entry not in work.entries:
            # A member of a team or of a group has no folder in the download.
            name = re.sub(r"[\W_]+", " ", person.name).strip()
            prefix = f"{name}_{person.id}_assignsubmission_file_/"
        if prefix:
            recipients[prefix] = entry if entry and entry in work.entries else work.entries[0]
        elif uploads:
            unreached.append(person.name)
    return recipients, unreached


def _zip(standing: Standing, pages: dict[str, Path], record: Record) -> list[str]:
    recipients, unreached = _recipients(standing)
    ready = {p: e for p, e in recipients.items() if _is_ready(standing, standing.works[e.work])}
    path, data = record.folder / "upload" / "feedback.zip", io.BytesIO()
    if not ready:
        path.unlink(missing_ok=True)
        return []
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for prefix, entry in ready.items():
            archive.write(pages[entry.file], f"{prefix}feedback.html")
    write_whole(path, data.getvalue())
    said = [f"upload/feedback.zip has the feedback for {len(ready)} of {len(recipients)} people."]
    if standing.gradebook is None:
        said.append("If students work in teams or groups, give the gradebook before you upload it.")
    if unreached:
        said.append(
            "Canvas takes feedback only for those who uploaded a file. These get the grade, and "
            f"must ask their team for the feedback: {'; '.join(unreached)}."
        )
    return said
