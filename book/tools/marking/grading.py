"""The grade command: run the checks on a class's hand-ins."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from tqdm import tqdm

from book.tools import ROOT, CourseError
from book.tools.content import Course, read_course
from book.tools.content.files import fingerprint, write_whole
from book.tools.marking import MARKS, collect, entries, gradebook, intake, mistakes, report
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
        found = [
            entries.read(file, course)[0] for file in tqdm(files, "Reading", leave=False, delay=2)
        ]
        record = _enter(found, files, source, output, sheet)
        if table is not None:
            write_whole(record.inside / "gradebook.csv", table)
        if table is not None or assignment:
            record.remember(assignment=assignment)
        try:
            _run_checks(dict(zip(files, found, strict=True)), record, course, timeout, jobs)
        except KeyboardInterrupt:
            print("\nStopping. What is marked is kept, and the same command goes on from here.")
            report.write(record, course)
            raise
    _tell(record, course, report.write(record, course))


def _enter(
    found: list[entries.Entry],
    files: list[collect.HandIn],
    source: Path,
    output: Path | None,
    asked: int | None,
) -> Record:
    for entry in found:
        entry.source = str(source.resolve())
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
    elif not output and (alike := [r for r in intake.begun_in(MARKS) if r.entries()[1] == sheet]):
        print(f'If these are late hand-ins, add them with --output "{alike[0].folder}" instead.')
    record.save_entries(known, set_before)  # from now on the folder is ours
    for entry, file in zip(found, files, strict=True):
        intake.keep_files(entry, file, record)
    record.save_entries(intake.merge(known, found, source), sheet or set_before)
    return record


def _run_checks(
    found: dict[collect.HandIn, entries.Entry],
    record: Record,
    course: Course,
    seconds: int,
    jobs: int | None,
) -> None:
    package = [path.read_text("utf-8") for path in sorted((ROOT / "kfutils").rglob("*.py"))]
    numbers = {entry.sheet for entry in found.values() if not entry.fault}
    conditions = {n: fingerprint(package, course.sheet(n).notebook, seconds) for n in numbers}
    for number in numbers:
        score.provide(course.sheet(number))
    new, doubtful, stop = {}, {}, threading.Event()
    for file, entry in found.items():
        result, before = record.result(entry.work)
        if not entry.fault and (result is None or before != conditions[entry.sheet]):
            new[entry.work] = file
        elif result and any(check.doubt for check in result.checks):
            doubtful[entry.work] = file  # the marker may have installed what it lacked

    def mark(file: collect.HandIn) -> None:
        entry, notebook = entries.read(file, course)
        if notebook is not None:
            result = score.mark(notebook, course.sheet(entry.sheet), seconds, stop)
            record.save_result(entry.work, result, conditions[entry.sheet])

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
    standing, lines = Standing(record, course), []
    for work in standing.to_look_at:
        lines += [f"{report.LOOK} {entry.file}" for entry in work.entries]
        lines += [f"    {problem}" for problem in work.problems]
    lines += [f"Identical notebooks: {names}" for names in standing.identical]
    if missing := [person.name for person, work in standing.people.items() if work is None]:
        lines.append(f"No hand-in: {'; '.join(missing)}")
    for person in sorted(standing.by_name, key=lambda person: person.row):
        if team := standing.people[person]:
            lines.append(f"Matched by last name: {person.name}, in {team.name}")
    lines.append("\nThe most frequent mistakes (all are in mistakes.html):")
    for tally in mistakes.count(standing):
        for text, count in tally.mistakes[: tally.title.endswith("code")]:
            lines.append(f"    {tally.title}, {count} of {tally.out_of}: {text}")
    troubled = sum(len(work.entries) for work in standing.to_look_at)
    lines += [
        f"\n{troubled} of {len(standing.entries)} need a look. "
        f"The marks are in {record.folder / 'marks.csv'}",
        *ready,
    ]
    if left := sum(standing.unmarked(question.id) for question in standing.questions):
        lines.append(f'Written answers left: {left}. Next: python course.py mark "{record.folder}"')
    # A student's text must not steer the terminal.
    print("".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines)))
