"""Run a notebook statement by statement, so that one that fails takes no other with it."""

import ast
import contextlib
import dis
import json
import os
import sys
import time
from pathlib import Path
from types import CodeType
from typing import Any

from book.tools.sheets.runner.attempts import Attempts, defines
from book.tools.sheets.runner.shell import Outputs, Shell
from book.tools.sheets.runner.steps import Steps

STOPPED = "Stopped", "Python crashed, ran out of memory or could not be interrupted"


def _is_definition(code: CodeType) -> bool:
    """An import, a def, a class or a constant."""
    operations = {instruction.opname for instruction in dis.get_instructions(code)}
    works = any("CALL" in name or "JUMP" in name for name in operations)
    return defines(code) or "IMPORT_NAME" in operations or not works


class Notebook(Shell):
    def run(self, job: dict[str, Any], steps: Steps) -> None:
        self.steps, self.attempts = steps, Attempts(self, steps, job["tasks"])
        self.folder, self.path = Path.cwd(), list(sys.path)
        # Our own imports, which may be slow on a busy computer, count against no limit.
        for statement in ast.parse(job["setup"]).body:
            with contextlib.suppress(ImportError, NameError):  # PyTorch may be missing
                exec(ast.unparse(statement), self.user_ns)
        self.hurry_at = time.monotonic() + job["patience"]
        for index, source in job["cells"]:
            self.index, self.statement, self.outputs = index, 0, Outputs()
            if f"cell {index}" in steps.fatal:  # between the statements, as in drawing a figure
                self.outputs.fail(*STOPPED)
            with steps.limited(f"cell {index}", share=None):
                self.run_cell(self.readable(source), store_history=True)
            self.attempts.try_all()
            steps.tell("cell", index=index, outputs=self.outputs.items)
        self.attempts.try_other_names()
        steps.tell("end")

    async def run_code(self, code_obj: CodeType, result: Any = None, **options: Any) -> bool:
        """IPython calls this for each statement, and goes on to the next if it returns False."""
        self.statement += 1
        place = self.attempts.place = f"cell {self.index} statement {self.statement}"
        hurried = time.monotonic() > self.hurry_at or f"cell {self.index}" in self.steps.fatal
        if place in self.steps.fatal:
            self.outputs.fail(*STOPPED)
        elif self.attempts.would_hang(code_obj):
            self.outputs.fail("Skipped", "it uses a function that does not end")
        elif hurried and not _is_definition(code_obj):
            self.outputs.fail("Skipped", "the notebook's time was used up")
        else:
            with self.steps.limited(place) as step:
                await super().run_code(code_obj, result, **options)
            if step.timed_out:
                self.outputs.interrupted(self.steps.seconds)
        # The marker has none of the student's folders, so `handin` must not see them either.
        os.chdir(self.folder)
        sys.path[:] = self.path
        self.attempts.collect()
        return False


if __name__ == "__main__":
    scratch = Path(sys.argv[1])
    job = json.loads((scratch / "job.json").read_text("utf-8"))
    events = (scratch / "events").open("a", encoding="utf-8")
    Notebook.start().run(job, Steps(events, job["seconds"], job["fatal"]))
    os._exit(0)  # without waiting for the student's threads
