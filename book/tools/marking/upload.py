"""The files that go back to the platform: its table of grades, and the zip of feedback."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath

from book.tools.marking import feedback, outputs
from book.tools.marking.entries import Entry
from book.tools.marking.gradebook import OUR_END, Gradebook, Person
from book.tools.marking.names import Uploader
from book.tools.marking.standing import Standing
from book.tools.marking.works import Work

GRADES_FIRST = (
    "In Moodle, upload the grades first and the feedback after them. For a later upload, download "
    'the worksheet again, or tick "Allow updating records that have been modified more recently".'
)


def write(standing: Standing, page_of: Callable[[Entry], bytes]) -> list[str]:
    """Returns what there is to say about the files, which is also in their README.txt."""
    files: dict[str, bytes] = {}
    said = _grades(standing, files) + _feedback(standing, page_of, files)
    count, book = len(standing.open_doubts), standing.gradebook
    held = [person.name for person in standing.placements if standing.outcome(person).doubts]
    said.append(f"Open doubts: {count}." + f" Left blank for that: {'; '.join(held)}." * bool(held))
    if book and book.platform == "Moodle":
        said.append(GRADES_FIRST)
    if files:
        doubts = (
            f"- {describe(standing, doubt.works)}{doubt.text}" for doubt in standing.open_doubts
        )
        files["README.txt"] = "\n".join([*said, *doubts, ""]).encode(errors="replace")
    for name in outputs.UPLOADS:
        said += outputs.replace(standing.record, f"upload/{name}", files.get(name))
    return said


def describe(standing: Standing, works: list[str]) -> str:
    if len(works) > 3:
        return f"{len(works)} hand-ins: "
    names = dict.fromkeys(standing.works[key].name for key in works)
    return f"{', '.join(names)}: " if names else ""


def _grades(standing: Standing, files: dict[str, bytes]) -> list[str]:
    book = standing.record.gradebook(standing.sheet)  # a copy of our own, to fill in
    if book is None:
        return []
    if standing.sheet is None:
        return ["The hand-ins are of several sheets. Name the one that was set with --sheet."]
    if book.column is None:
        return [f"Choose the gradebook's column on the page, or with --assignment. {book.choices}"]
    said, filled = [], 0
    for person, found in standing.placements.items():
        outcome, before = standing.outcome(person), book.grade_of(person).strip("-")
        if before.upper() == "EX":  # Canvas's word for excused
            said += [f"{person.name} is excused in the gradebook, and stays so."] * bool(found.work)
        elif found.work and outcome.points is not None:
            book.fill(
                person,
                outcome.points,
                found.work.override.out_of,
                _summary(found.work, standing.sheet),
            )
            filled += 1
            if before and before != book.grade_of(person):
                said.append(f"{person.name} had {before}, and gets {book.grade_of(person)}.")
        elif before:
            if outcome.doubts:
                book.clear(person)
            said.append(f"{person.name} has {before} on the platform, and no grade from here.")
    name = f"{book.platform.lower()}-grades.csv"
    files[name] = book.to_bytes()
    without = sum(not each.work and not each.question for each in standing.placements.values())
    start = [
        f'upload/{name} has grades for {filled} of {len(book.people)} people, under "'
        f'{book.header[book.column]}". Without a hand-in: {without}. Still to mark or to look at: '
        f"{len(book.people) - filled - without}."
    ]
    if book.maximum and standing.usual and book.maximum != standing.usual.out_of:
        start.append(
            f"The sheet's {standing.usual.out_of:g} points are scaled to {book.maximum:g}."
        )
    return start + said


def _summary(work: Work, sheet: int) -> str:
    """For Moodle's column of comments, which typesets no formula between single dollars."""
    parts = [f"Sheet {sheet}: {work.total:g} of {work.override.out_of:g} points."]
    for exercise in work.sheet.exercises if work.sheet and work.override.typed is None else []:
        marks = [each[exercise] for each in (work.checks, work.written) if exercise in each]
        points, out_of = sum(mark.points or 0 for mark in marks), sum(mark.out_of for mark in marks)
        comments = " ".join(map(_with_brackets, (mark.comment for mark in marks))).strip()
        parts.append(
            f"{exercise}: {points:g}/{out_of:g}" + (f" ({comments})." if comments else ".")
        )
    parts += [_with_brackets(work.override.comment), OUR_END]
    return outputs.as_text(" ".join(" ".join(parts).split()))


def _with_brackets(text: str) -> str:
    def changed(found: re.Match[str]) -> str:
        return rf"\({found[1]}\)" if found[1] else found[0].removeprefix("\\")

    return re.sub(r"(?s)`[^`]*`|\\\$|\$\$.+?\$\$|\$((?:\\.|[^$\\])+)\$", changed, text)


def _feedback(
    standing: Standing, page_of: Callable[[Entry], bytes], files: dict[str, bytes]
) -> list[str]:
    book, sent, reached = standing.gradebook, {}, set()
    for upload, work, people in _with_people(standing, book) if book else _by_uploader(standing):
        if standing.outcome_of(work).points is not None and (file := _file(upload, work, page_of)):
            sent[file[0]] = file[1]
            reached.update(people)
    graded = [each for each in standing.placements if standing.outcome(each).points is not None]
    unreached = [person.name for person in graded if person not in reached]
    said = []
    if sent:
        files["feedback.zip"] = _zipped(sent)
        said.append(f"upload/feedback.zip has {len(sent)} feedback file(s).")
    if sent and not book:
        said.append("If students work in teams or groups, give the gradebook before you upload it.")
    if unreached and any(entry.uploader for entry in standing.entries):
        said.append(
            "The zip cannot reach these people, so send them their page from the folder feedback: "
            f"{'; '.join(unreached)}."
        )
    return said


Route = tuple[Entry, Work, list[Person]]  # the upload to answer, with what, and whom that reaches


def _by_uploader(standing: Standing) -> Iterator[Route]:
    for entry in standing.uploads.values():
        if entry.uploader:
            yield entry, standing.works[entry.work], []


def _with_people(standing: Standing, book: Gradebook) -> Iterator[Route]:
    """In a group assignment Moodle reads every folder's number as a group's, so we make none up."""
    groups, placed = standing.matches.groups, standing.placements
    for person, found in placed.items():
        own = [entry for entry, _ in standing.matches.own.get(person, [])]
        if found.work is None:
            continue
        if own:
            upload = max(own, key=lambda e: (not e.is_stray, e is standing.uploads.get(e.owner)))
            reached = groups.get(upload.owner) or [person]
            if book.platform == "Canvas" and upload.owner in groups:  # it passes a file to all
                if upload.work != found.work.id:
                    continue
                reached = [each for each in placed if placed[each].work is found.work]
            if all(placed[each].work is found.work for each in reached):
                yield upload, found.work, reached
        elif book.platform == "Moodle" and not _may_be_by_groups(standing):
            name = re.sub(r"[\W_]+", " ", person.name).strip()
            prefix = f"{name}_{person.id}_assignsubmission_file_/"
            yield (
                Entry("", uploader=Uploader("Moodle", person.id, name, prefix)),
                found.work,
                [person],
            )


def _may_be_by_groups(standing: Standing) -> bool:
    """Unless some folder is known to be one participant's."""
    owners = {entry.owner for own in standing.matches.own.values() for entry, _ in own}
    return bool(standing.matches.groups) or not owners


def _file(upload: Entry, work: Work, page_of: Callable[[Entry], bytes]) -> tuple[str, bytes] | None:
    """Canvas gives a file the name of the upload that it answers, so it must be of that kind."""
    assert upload.uploader
    entry, prefix = upload if upload in work.entries else work.entries[0], upload.uploader.prefix
    if upload.uploader.platform == "Moodle":
        return f"{prefix}feedback.html", page_of(entry)
    sent = next(part for part in PurePosixPath(upload.file).parts if part.startswith(prefix))
    if upload.is_carried:  # Canvas ignores a file that is no longer part of the submission
        return None
    if sent.lower().endswith(".zip"):
        return f"{prefix}feedback.zip", _zipped({"feedback.html": page_of(entry)})
    if sent.lower().endswith(".ipynb"):
        return f"{prefix}feedback.ipynb", feedback.as_notebook(entry, work)
    return None


def _zipped(files: dict[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()
