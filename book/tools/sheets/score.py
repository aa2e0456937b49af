"""Mark one notebook. `handin` and `grade` both come here, and so they agree."""

import re
import threading
from dataclasses import dataclass, field
from typing import Any

from nbformat import NotebookNode, v4

from book.tools import install
from book.tools.content import Sheet, figures
from book.tools.content.cells import CHECK_CALL
from book.tools.sheets import answers, execution, reading
from kfutils.exercises.checking import READY_MADE

AS_SAVED = "*This cell had an error when it was run again. Below is its output as it was saved.*"


@dataclass
class Check:
    exercise: str
    function: str
    points: float
    out_of: float
    verdict: str
    message: str
    mistake: str | None = None
    doubt: str = ""


@dataclass
class Answer:
    """`elsewhere` is what the student wrote in other places, if this answer seems incomplete."""

    cells: list[NotebookNode]
    elsewhere: list[NotebookNode] = field(default_factory=list)
    doubt: str = ""


@dataclass
class Result:
    notebook: NotebookNode
    checks: list[Check]
    answers: dict[str, Answer]
    notes: list[str]

    @property
    def doubts(self) -> list[str]:
        parts: list[Check | Answer] = [*self.checks, *self.answers.values()]
        return [part.doubt for part in parts if part.doubt]


def provide(sheet: Sheet) -> None:
    """Install PyTorch if the sheet uses it. The checks themselves need NumPy alone."""
    if sheet.needs_torch and not install.provide_torch():
        print(f"Sheet {sheet.number} runs without PyTorch. Cells that need it show as saved.")


def mark(
    notebook: NotebookNode, sheet: Sheet, seconds: float, stop: threading.Event | None = None
) -> Result:
    run = execution.run(notebook, seconds, sheet.functions, sheet.setup, stop)
    checks = [_check(exercise, sheet, run, notebook) for exercise in sheet.functions]
    notes = []
    for cell, saved in zip(run.notebook.cells, notebook.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs = list(filter(reading.can_be_shown, cell.outputs))
            if not _show_verdict(cell, checks) and (error := execution.error_of(cell)):
                notes.append(error)
                cell.outputs = _as_saved(saved) or cell.outputs
    found = answers.find(run.notebook.cells, sheet)
    written = {exercise: _answer(exercise, sheet, found) for exercise in sheet.by_hand}
    return Result(run.notebook, checks, written, notes)


def _check(exercise: str, sheet: Sheet, run: execution.Run, saved: NotebookNode) -> Check:
    """A function that passes earns the points, whatever else the notebook does."""
    name, out_of = sheet.functions[exercise], sheet.exercises[exercise].check_points
    by_place: dict[str, dict[str, Any]] = {}
    for attempt in sorted((a for a in run.attempts if a["exercise"] == exercise), key=_rank):
        by_place[attempt["place"]] = attempt
    nothing = {"verdict": "not attempted", "message": f"There is no function `{name}`."}
    best = max(reversed(by_place.values()), key=_rank, default=nothing)
    check = Check(exercise, name, 0, out_of, best["verdict"], best["message"], best.get("mistake"))
    if check.verdict == "correct":
        check.points = out_of
        if other := best["other_name"]:
            check.doubt = f"Exercise {exercise} has its points for `{other}`, in place of `{name}`."
    elif reason := _reason_to_doubt(check, sheet, list(by_place.values()), run, saved):
        check.doubt = f"The function of exercise {exercise} {reason.rstrip('.')}."
    return check


def _rank(attempt: dict[str, Any]) -> tuple[bool, ...]:
    """The attempt that came furthest is the one to tell the student about."""
    attempted, ran = (
        attempt["verdict"] != "not attempted",
        "with an error" not in attempt["message"],
    )
    return attempt["verdict"] == "correct", attempted, not attempt["doubt"], ran


def _reason_to_doubt(
    check: Check,
    sheet: Sheet,
    attempts: list[dict[str, Any]],
    run: execution.Run,
    saved: NotebookNode,
) -> str:
    name, cells = sheet.functions[check.exercise], run.notebook.cells
    holders = [cell for cell in cells if answers.defines(cell.source, name)]
    if reasons := [attempt["doubt"] for attempt in attempts if attempt["doubt"]]:
        return str(reasons[-1])
    if not run.finished:
        return "may not have been reached: Python crashed or hung several times"
    if any(cell.cell_type != "code" for cell in holders):
        return "stands in a text cell, so it did not run"
    errors = [text for text in map(execution.error_of, holders or cells) if text]
    unrun = sum(answers.defines(cell.source, name) for cell in holders) > len(attempts)
    if unrun or not attempts or any("SyntaxError" in e or "IndentationError" in e for e in errors):
        return f"`{name}` is missing, or its definition did not run. {''.join(errors[:1])}".strip()
    if check.verdict == "not attempted":
        mentions = [cell for cell in cells if re.search(rf"\bdef +{name}\b", cell.source)]
        if not all(answers.is_given(cell.source, sheet) for cell in mentions):
            return "was worked on, but still reaches `raise NotImplementedError`"
    outputs = (output for cell in saved.cells for output in cell.get("outputs", []))
    shown = " ".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    if f"Exercise {check.exercise}: correct" in shown and check.mistake != READY_MADE:
        return "does not pass here, although the saved notebook shows that it did"
    return ""


def _show_verdict(cell: NotebookNode, checks: list[Check]) -> bool:
    """Make a cell that only calls a check show the verdict that counts, wherever it stands."""
    lines = [line for line in cell.source.split("\n") if line.strip() and line.lstrip()[0] != "#"]
    call = CHECK_CALL.search(lines[0]) if len(lines) == 1 else None
    check = next((each for each in checks if call and each.exercise == call[1]), None)
    if check is None:
        return False
    if not any(figures.note(output, "verdict") == check.verdict for output in cell.outputs):
        heading = f"Exercise {check.exercise}: {check.verdict}."
        data = {"text/markdown": f"**{heading}** {check.message}", "text/plain": heading}
        metadata = {"kfutils": {"verdict": check.verdict}}
        cell.outputs = [v4.new_output("display_data", data, metadata=metadata)]
    return True


def _as_saved(cell: NotebookNode) -> list[NotebookNode]:
    """A plot of the student's own file, or with a library that is missing here, still counts."""
    outputs = [o for o in cell.outputs if o.get("data", {}).get("text/markdown") != AS_SAVED]
    if not outputs or "check(" in cell.source or any(o.output_type == "error" for o in outputs):
        return []
    return [v4.new_output("display_data", {"text/markdown": AS_SAVED}), *outputs]


def _answer(exercise: str, sheet: Sheet, found: answers.Answers) -> Answer:
    answer = Answer(found.found[exercise])
    has_text = any(cell.cell_type == "markdown" for cell in answer.cells)
    if has_text or (answer.cells and not sheet.exercises[exercise].of_kind("written")):
        return answer
    answer.elsewhere = [cell for cell in found.elsewhere if cell not in answer.cells]
    lacking = f"No {'text' if answer.cells else 'answer'} was found under exercise {exercise}"
    if answer.elsewhere:
        answer.doubt = f"{lacking}, but there is work elsewhere in the notebook."
    elif not answer.cells and exercise not in found.untouched:
        answer.doubt = f"{lacking}, and its answer cell is empty or gone."
    return answer
