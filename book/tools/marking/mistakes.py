"""Count the class's mistakes, by exercise."""

import re
from collections import Counter
from dataclasses import dataclass

from book.tools.marking.standing import Standing
from book.tools.marking.works import Work
from book.tools.sheets.score import Check
from kfutils.exercises import checking


@dataclass(frozen=True)
class Tally:
    """`mistakes` are the checks' diagnoses or the marker's comments, most frequent first."""

    title: str
    full_marks: int
    out_of: int
    mistakes: list[tuple[str, int]]


def _described(check: Check) -> str:
    if check.mistake == checking.READY_MADE:
        return "The function only calls kfutils."
    if check.verdict == "not attempted":
        return "Not attempted."
    if known := checking.find(check.exercise).mistakes.get(check.mistake or ""):
        return known
    if "with an error" in check.message or check.doubt:
        return "The function does not run to its end."
    return "A wrong result that the check does not recognise."


def _of_check(exercise: str, works: list[Work]) -> Tally:
    checks = [c for w in works if w.result for c in w.result.checks if c.exercise == exercise]
    marks = [work.checks[exercise] for work in works]
    wrong = [c for c, mark in zip(checks, marks, strict=True) if mark.points != mark.out_of]
    counts = Counter(_described(check) for check in wrong if check.verdict != "correct")
    return Tally(
        f"Exercise {exercise}, code", len(works) - len(wrong), len(works), counts.most_common()
    )


def _of_answers(exercise: str, works: list[Work]) -> Tally:
    marks = [work.written[exercise] for work in works if work.written[exercise].points is not None]
    short = [mark for mark in marks if mark.points != mark.out_of]
    counts = Counter(
        " ".join(remark.split()) for mark in short for remark in re.split(r"\n\s*\n", mark.comment)
    )
    counts["Not attempted."] += sum(mark.typed is None for mark in short)
    found = [(text, count) for text, count in counts.most_common() if text and count]
    return Tally(f"Exercise {exercise}, written", len(marks) - len(short), len(marks), found)


def count(standing: Standing) -> list[Tally]:
    """A team counts once."""
    tallies = []
    works = [work for work in standing.works.values() if work.counts and work.result]
    sheets = [work.sheet for work in works if work.sheet and standing.sheet in (None, work.number)]
    sheets.sort(key=lambda sheet: (sheet.number, sheet is not standing.usual))
    for exercise in dict.fromkeys(key for sheet in sheets for key in sheet.exercises):
        if checked := [work for work in works if exercise in work.checks]:
            tallies.append(_of_check(exercise, checked))
        tallies.append(_of_answers(exercise, standing.answers_to(exercise)))
    return [tally for tally in tallies if tally.out_of]
