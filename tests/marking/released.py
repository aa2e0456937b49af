"""What marking a released sheet relies on: `python -m tests.marking.released` records it."""

import hashlib
import json
import re
import sys
from pathlib import Path

from book.tools import downloads, notebooks, sheets, student
from book.tools.marking.answers import bare
from book.tools.marking.sheet import load

RECORD = Path(__file__).with_name("released_sheets.json")


def digest(text):
    return hashlib.sha256(bare(text).encode()).hexdigest()[:8]


def facts(sheet):
    """The points and functions of each exercise, and a digest of each cell that a student gets."""
    cells = downloads.handout(sheet.source).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    exercises = {}
    for number in sheet.exercises:
        name, question = sheet.functions.get(number), sheet.questions.get(number)
        arguments = re.search(rf"(?ms)^def {name}\((.*?)\):", code) if name else None
        call = f"{name}({' '.join(arguments[1].split())})" if arguments else name
        exercises[number] = [
            call,
            sheet.check_points.get(number, 0),
            question.points if question else 0,
        ]
    return {"exercises": exercises, "cells": sorted({digest(cell.source) for cell in cells})}


def losses(released, sheet):
    """Why a copy that was handed out as `released` would not get its marks from this sheet."""
    now = facts(sheet)["exercises"]
    found = [
        f"Exercise {number} had the function and points {old}, and now has {now.get(number)}."
        for number, old in released["exercises"].items()
        if now.get(number) != old
    ]
    if added := sorted(set(now) - set(released["exercises"])):
        found.append(f"A released copy cannot earn the points of {', '.join(added)}.")
    if unknown := set(released["cells"]) - set(map(digest, sheet.given)):
        found.append(
            f"{len(unknown)} released cell(s) would be taken for the student's own words. Add "
            "their earlier text to book/tools/marking/earlier_sheets.json."
        )
    return found


def every_sheet():
    return [load(student.sheet_number(notebooks.read(path))) for path in sheets()]


if __name__ == "__main__":
    record = json.loads(RECORD.read_text("utf-8"))
    for sheet in every_sheet():
        now = facts(sheet)
        old = record.get(str(sheet.number), now)
        if found := losses(old, sheet):
            sys.exit("\n".join([f"Sheet {sheet.number}:", *found]))
        record[str(sheet.number)] = now | {"cells": sorted({*old["cells"], *now["cells"]})}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
