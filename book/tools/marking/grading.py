"""The grade command: run the checks on a class's hand-ins."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tqdm import tqdm

from book.tools import ROOT, CourseError
from book.tools.content import Course, Sheet, read_course
from book.tools.content.files import fingerprint
from book.tools.marking import (
    MARKS,
    collect,
    entries,
    gradebook,
    intake,
    mistakes,
    outputs,
    report,
    upload,
)
from book.tools.marking.collect import HandIn
from book.tools.marking.entries import Entry
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.sheets import execution, score

MOST_JOBS = 8


def grade(
    source: Path,
    output: Path | None = None,
    timeout: int = execution.SECONDS,
    grades: Path | None = None,
    assignment: str = "",
    sheet: int | None = None,
    jobs: int | None = None,
    course: Course | None = None,
) -> None:
    """Run the checks, and write the reports. `grades` is the platform's worksheet or gradebook."""
    course = course or read_course()
    if timeout < 1:
        raise CourseError(f"The timeout is {timeout}; expected 1 second or more.")
    if jobs is not None and jobs < 1:
        raise CourseError(f"The number of jobs is {jobs}; expected 1 or more.")
    is_used = output and output.exists() and (output.is_file() or any(output.iterdir()))
    if output and is_used and not Record(output).exists():
        raise CourseError(f"{output} is in use, and may hold your marks. Choose a new folder.")
    table = gradebook.read_file(grades) if grades else None
    if table is not None:
        gradebook.Gradebook(table, assignment=assignment)  # a wrong file is refused at once
    if sheet is not None:
        course.sheet(sheet)
    with collect.hand_ins(source, skip=[output or MARKS, *filter(None, [grades])]) as files:
        record = _folder(list(_read(files, source, course).values()), source, output, sheet)
        outputs.withdraw_uploads(record)
        found = _enter(files, source, record, course)
        if table is not None or assignment:
            record.save_gradebook(table, assignment)
        try:
            _run_checks(found, record, course, timeout, jobs)
        except KeyboardInterrupt:
            print("\nStopping. What is marked is kept, and the same command goes on from here.")
            report.write(record, course)
            raise
    _tell(record, course, report.write(record, course))


def _read(
    files: list[HandIn], source: Path, course: Course, record: Record | None = None
) -> dict[HandIn, Entry]:
    """With a `record`, it gets each sheet that is needed, and lends those that it has."""
    earlier, found = _sheets_in(record, course) if record else [], {}
    for file in tqdm(files, "Reading", leave=False, delay=2):
        read = entries.read(file, course, earlier)
        read.entry.source, found[file] = str(source.resolve()), read.entry
        if record and read.sheet:
            record.save_sheet(read.sheet)
    return found


def _sheets_in(record: Record, course: Course) -> list[Sheet]:
    kept = (record.sheet(entry, course) for entry in record.entries()[0] if entry.against)
    return sorted(filter(None, dict.fromkeys(kept)), key=lambda sheet: -sheet.out_of)


def _folder(found: list[Entry], source: Path, output: Path | None, asked: int | None) -> Record:
    sheet = asked or intake.sheet_set(found)
    record = Record(output) if output else intake.folder_for(found, sheet, source, MARKS)
    known, set_before = record.entries()
    if set_before and sheet and sheet != set_before and not asked:
        raise CourseError(
            f"{record.folder} holds the marks of sheet {set_before}, and this is sheet {sheet}. "
            f"Choose a new folder, or add these to it with --sheet {set_before}."
        )
    if known:
        print(f"Adding to {record.folder}. Your marks are kept.")
    elif not output and (
        alike := [r for r in intake.begun_in(MARKS) if sheet in (None, r.entries()[1])]
    ):
        print(f'If these are late hand-ins, add them with --output "{alike[0].folder}" instead.')
    record.save_entries(known, sheet or set_before)  # from now on the folder is ours
    return record


def _enter(
    files: list[HandIn], source: Path, record: Record, course: Course
) -> dict[HandIn, Entry]:
    known, sheet = record.entries()
    found = _read(intake.with_earlier_files(files, known, record), source, course, record)
    for file, entry in found.items():
        intake.keep_files(entry, file, record)
    record.save_entries(intake.merge(known, list(found.values()), record), sheet)
    return found


def _run_checks(
    found: dict[HandIn, Entry], record: Record, course: Course, seconds: int, jobs: int | None
) -> None:
    """Run those that have no result yet, or one from another sheet or another kfutils."""
    package = [path.read_text("utf-8") for path in sorted((ROOT / "kfutils").rglob("*.py"))]
    setting, stop = fingerprint(package, seconds), threading.Event()
    new, doubtful = {}, {}
    for file, entry in found.items():
        result, before = record.result(entry.work)
        if not entry.fault and (result is None or before != f"{entry.against} {setting}"):
            new[entry.work] = file
        elif result and any(check.doubt for check in result.checks):
            doubtful[entry.work] = file  # the marker may have installed what it lacked
    sheets = _sheets_in(record, course)
    for sheet in sheets:
        score.provide(sheet)

    def mark(file: HandIn) -> None:
        entry, notebook = found[file], entries.read(file, course, sheets).notebook
        if notebook is not None and (sheet := record.sheet(entry, course)):
            result = score.mark(notebook, sheet, seconds, stop)
            record.save_result(entry.work, result, f"{entry.against} {setting}")

    waiting = [*new.values(), *doubtful.values()]
    print(
        f"Hand-ins to run: {len(waiting)} of {len(found)}. This runs the students' code.",
        flush=True,
    )
    with ThreadPoolExecutor(jobs or min(os.process_cpu_count() or 1, MOST_JOBS)) as pool:
        try:
            futures = {pool.submit(mark, file): file for file in waiting}
            for done in tqdm(as_completed(futures), "Marking", len(futures), unit=" hand-ins"):
                if error := done.exception():  # one notebook must not cost the class its marks
                    tqdm.write(f"{futures[done].path} was not marked. {error}")
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _tell(record: Record, course: Course, ready: list[str]) -> None:
    standing = Standing(record, course)
    lines = [
        f"{report.LOOK} {upload.describe(standing, doubt.works)}{doubt.text}"
        for doubt in standing.open_doubts
    ]
    lines += [f"Identical notebooks: {names}" for names in standing.identical]
    placed = standing.placements.values()
    if missing := [each.person.name for each in placed if not each.work and not each.question]:
        lines.append(f"No hand-in: {'; '.join(missing)}")
    if frequent := [
        f"    {tally.title}, {count} of {tally.out_of}: {text}"
        for tally in mistakes.count(standing)
        for text, count in tally.mistakes[: tally.title.endswith("code")]
    ]:
        lines += ["\nThe most frequent mistakes (all are in mistakes.html):", *frequent]
    lines += [f"\nThe marks are in {record.folder / 'marks.csv'}", *ready]
    left = sum(standing.unmarked(question.id) for question in standing.questions)
    if left or standing.open_doubts:
        lines.append(f'Written answers left: {left}. Next: python course.py mark "{record.folder}"')
    # A student's text must not steer the terminal.
    print(
        "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines)).replace(
            "`", ""
        )
    )
