"""The run command: execute notebooks, and store their outputs."""

import os
import time
from pathlib import Path

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from book.tools import ROOT, CourseError, install
from book.tools.content import Chapter, question_cell, read_course
from book.tools.content.notebooks import needs_torch, read, replace_file, without_colors

CELL_SECONDS = 600
# The kernel talks over this computer's loopback only, so its warning about plain TCP is noise.
QUIET_KERNEL = ["--log-level=ERROR"]
# A progress bar would stay in the output, and the site needs each figure for a phone too.
FOR_STORING = {"TQDM_DISABLE": "1", "KFUTILS_NARROW_FIGURES": "1"}


def run(paths: list[Path]) -> None:
    course, failures = read_course(), []
    chapters = {ROOT / each.path: each for each in course.chapters}
    for path in paths or [ROOT / each.path for each in course.all_notebooks]:
        try:
            _run_one(path, chapters.get(path.resolve()))
        except CourseError as error:
            failures.append(str(error))
    if failures:
        raise CourseError("\n\n".join(failures))


def _run_one(path: Path, chapter: Chapter | None) -> None:
    if needs_torch(read(path)) and not install.provide_torch():
        raise CourseError(f"{path} needs PyTorch, and is unchanged.")
    notebook, before, start = read(path), path.read_bytes(), time.monotonic()
    if chapter:
        question_cell.refresh(notebook, chapter.questions)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=CELL_SECONDS,
        extra_arguments=QUIET_KERNEL,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    try:
        client.execute(env=os.environ | FOR_STORING)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise CourseError(
            f"{path} failed and is unchanged.\n{without_colors(str(error))}"
        ) from None
    if path.read_bytes() != before:
        raise CourseError(f"{path} was edited while it ran. The edit is kept; run it again.")
    replace_file(path, notebook)
    print(f"{path.name}: {time.monotonic() - start:.0f} s", flush=True)
