"""Store what the marker decides, each decision with the version of what they saw."""

import math
from typing import Any

from book.tools import CourseError
from book.tools.content import Course
from book.tools.marking.doubts import Closing
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.marking.works import ASIDE, Work

COMMENT_LENGTH = 10_000
RELOAD = "Reload the page to see it."


class StaleError(CourseError):
    """The page showed something that has changed since. With `seen`, the marker may insist."""

    def __init__(self, message: str, seen: str = "") -> None:
        super().__init__(message)
        self.seen = seen


def decide(change: dict[str, Any], record: Record, course: Course) -> str:
    """Carry out one change from the page. For a mark, returns its new `seen`."""
    with record.locked():
        standing = Standing(record, course)
        decided = record.marks()
        if "doubt" in change:
            _close(change, standing, decided["closed"])
        elif "person" in change:
            _choose(change, standing, decided["people"])
        elif change["part"] == ASIDE:
            decided["marks"].setdefault(_work(change, standing).id, {})[ASIDE] = bool(change["on"])
        else:
            return _mark(change, _work(change, standing), decided, record)
        record.save_marks(decided)
    return ""


def _work(change: dict[str, Any], standing: Standing) -> Work:
    if change["work"] not in standing.works:
        raise StaleError(f"This hand-in has been replaced by a newer one. {RELOAD}")
    return standing.works[change["work"]]


def _close(change: dict[str, Any], standing: Standing, closed: dict[str, str]) -> None:
    doubt = next((each for each in standing.doubts if each.key == change["doubt"]), None)
    if doubt is None or doubt.closing != Closing.ACCEPT:
        raise StaleError(f"What this question was about has changed. {RELOAD}")
    if change["on"]:
        closed[doubt.key] = doubt.text
    else:
        closed.pop(doubt.key, None)


def _choose(change: dict[str, Any], standing: Standing, chosen: dict[str, Any]) -> None:
    """A work of None takes the choice back."""
    found = next((p for p in standing.placements.values() if p.person.id == change["person"]), None)
    if found is None or found.seen != change["seen"]:
        raise StaleError(f"Another tab or a new hand-in has changed this person's row. {RELOAD}")
    if change["work"] is None:
        chosen.pop(found.person.id, None)
        return
    label = _work(change, standing).name if change["work"] else "no hand-in"
    chosen[found.person.id] = {"work": change["work"], "label": label, "situation": found.situation}


def _mark(change: dict[str, Any], work: Work, decided: dict[str, Any], record: Record) -> str:
    mark = next((each for each in work.marks if each.part == change["part"]), None)
    if mark is None:
        raise StaleError(f"The sheet has changed. {RELOAD}")
    points, comment = change["points"], str(change["comment"])
    if points is not None and not (math.isfinite(points) and 0 <= points <= mark.out_of):
        raise CourseError(f"The points must be between 0 and {mark.out_of:g}.")
    if len(comment) > COMMENT_LENGTH:
        raise CourseError(f"A comment may have {COMMENT_LENGTH:,} characters.")
    if change["seen"] != mark.seen and (
        mark.before or (mark.typed, mark.comment) != (points, comment)
    ):
        now = "no points" if mark.typed is None else f"{mark.typed:g} points"
        said = f' and "{mark.comment}"' if mark.comment else ""
        raise StaleError(f"This has changed in another tab, and now has {now}{said}.", mark.seen)
    own = decided["marks"].setdefault(work.id, {})
    typed = {"points": points, "comment": comment, "of": mark.of, "out_of": mark.out_of}
    typed["files"] = list(work.files)
    if old := own.get(mark.part):  # what was given under other points stays in the file
        is_other = old is not None and old == mark.before
        history = old.get("history", []) + [old | {"history": []}] * is_other
        typed |= {"history": history} if history else {}
    own[mark.part] = typed
    record.save_marks(decided)
    work.saved = decided["marks"]
    work.add_up(work.override.out_of)
    return next(each.seen for each in work.marks if each.part == mark.part)
