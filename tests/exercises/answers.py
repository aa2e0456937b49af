"""Students' answers, made by editing the worked solutions of the real sheets."""

import re
from functools import cache

import numpy as np

from book.tools import ROOT
from book.tools.content import notebooks
from kfutils.exercises.checking import assess


@cache
def solution(number):
    """The source of an exercise's worked solution, and the name of its function."""
    sheet = notebooks.read(ROOT / f"notebooks/exercises/sheet{int(number.split('.')[0]):02d}.ipynb")
    cells = {cell.metadata.get("nbgrader", {}).get("grade_id"): cell.source for cell in sheet.cells}
    suffix = number.replace(".", "-")
    name = re.search(r"check\(.+?, (\w+)\)", cells[f"check-{suffix}"])[1]
    given = re.findall(r"(?m)^(?:import |from ).*|^def .*(?:\n    .*)*", cells["setup"])
    return "\n".join([*given, cells[f"task-{suffix}"]]), name


def feedback_on(number, *edits):
    """Check the solution after replacing old with new text, for each pair in `edits`."""
    source, name = solution(number)
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in source, f"the solution no longer contains {old!r}"
        source = source.replace(old, new)
    namespace = {"np": np}
    exec(source, namespace)
    return assess(number, namespace[name])
