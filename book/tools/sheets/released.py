"""Keep the record of released sheets, and say when a change would cost an older copy its marks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from book.tools.content import Course, Sheet
from book.tools.content.editions import Citation, Edition
from book.tools.sheets import handout


def edition_of(sheet: Sheet, course: Course) -> Edition:
    """The sheet as it is now, with the cells that its record lacks."""
    known = {text for edition in sheet.editions for _, _, text in edition.cells}
    cells = [[cell.id, cell.cell_type, cell.source] for cell in handout.bare_copy(sheet).cells]
    cited = handout.citations(sheet, course)
    return Edition(
        handout.identity_for(sheet, course).version,
        _exercises(sheet),
        tuple(Citation(number, number, formula) for number, formula in cited.items()),
        [cell for cell in cells if cell[2] not in known],
    )


def _exercises(sheet: Sheet) -> dict[str, list[object]]:
    found: dict[str, list[object]] = {}
    for key, exercise in sheet.exercises.items():
        code = "\n".join(cell.source for cell in exercise.of_kind("task"))
        name = exercise.function
        arguments = re.search(rf"(?ms)^def {name}\((.*?)\):", code) if name else None
        call = f"{name}({' '.join(arguments[1].split())})" if arguments else name or None
        found[key] = [call, exercise.check_points, exercise.hand_points]
    return found


def with_todays(sheet: Sheet, course: Course) -> tuple[Edition, ...]:
    """The sheet's editions, with its present state among them."""
    now = edition_of(sheet, course)
    is_known = not now.cells and any(each.version == now.version for each in sheet.editions)
    return sheet.editions if is_known else (*sheet.editions, now)


def renumbered(edition: Edition, numbers: Mapping[str, str]) -> Edition:
    moved = (replace(each, today=numbers.get(each.today, "")) for each in edition.citations)
    return replace(edition, citations=tuple(moved))


def losses(sheet: Sheet) -> list[str]:
    """Why a released copy would not get its marks from this sheet."""
    now, found = _exercises(sheet), []
    for edition in sheet.editions:
        found += [
            f"Exercise {key} had {_described(old)}, and now has {_described(now.get(key))}."
            for key, old in edition.exercises.items()
            if now.get(key) != old
        ]
        if added := sorted(set(now) - set(edition.exercises)):
            found.append(f"A released copy cannot earn the points of {', '.join(added)}.")
    return list(dict.fromkeys(found))


def _described(exercise: Sequence[object] | None) -> str:
    if exercise is None:
        return "no place on the sheet"
    call, checked, by_hand = exercise
    return f"{checked} points for {call or 'code'} and {by_hand} by hand"


def without_promises(sheet: Sheet) -> Sheet:
    """The sheet as if every edition had had today's exercises. Their texts are still known."""
    now = _exercises(sheet)
    return replace(sheet, editions=tuple(replace(each, exercises=now) for each in sheet.editions))


def changed_formulas(sheet: Sheet, course: Course) -> list[str]:
    """The numbers under which the last edition cited another formula than the book now has."""
    cited, now = (
        sheet.editions[-1].citations if sheet.editions else (),
        handout.citations(sheet, course),
    )
    return [each.today for each in cited if now.get(each.today, each.formula) != each.formula]
