"""Run a student's notebook, in a process that can be stopped whatever the code does.

This guards against accidents. It is no sandbox: the code has the rights of whoever runs it.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import psutil
from nbformat import NotebookNode, v4

from book.tools import ROOT, CourseError

SECONDS = 60  # for a statement or a check, in `handin` and in `grade`
SLOW_STEPS = 5  # after the time of this many, only a notebook's definitions still run
START_SECONDS, GRACE_SECONDS = 120, 5
RESTARTS = 4
MEMORY_BYTES = 4_000_000_000
ENVIRONMENT = {
    "PYTHONPATH": str(ROOT),
    "PYTHONBREAKPOINT": "0",
    "PYTHONHASHSEED": "0",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PLOTLY_RENDERER": "plotly_mimetype",  # and not a browser window
    "TQDM_DISABLE": "1",
    "KFUTILS_BACKEND": "numpy",  # compiling would count against a cell's time
    "PIP_DRY_RUN": "1",  # for a pip that a script of the student's starts
    "PIP_NO_INDEX": "1",
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
}


@dataclass
class Run:
    """`attempts` are the results of the checks, in the order in which they were made."""

    notebook: NotebookNode
    attempts: list[dict[str, Any]] = field(default_factory=list)
    finished: bool = False

    @property
    def errors(self) -> list[str]:
        return [text for text in map(error_of, self.notebook.cells) if text]


def error_of(cell: NotebookNode) -> str:
    for output in cell.get("outputs", []):
        if output.output_type == "error":
            first_line = cell.source.strip().partition("\n")[0]
            cause = f"{output.ename}: {output.evalue[:150]}".rstrip(": .")
            return f'The cell that starts "{first_line[:50]}" had an error ({cause}).'
    return ""


def run(
    notebook: NotebookNode,
    seconds: float = SECONDS,
    tasks: Mapping[str, str] | None = None,
    setup: str = "",
    stop: threading.Event | None = None,
    folder: Path | None = None,
) -> Run:
    """Run a copy in an empty folder, after the code `setup`, and check the functions in `tasks`.

    A step that ends the process is left out, and the notebook is started again without it.
    """
    result = Run(_without_outputs(notebook))
    code = [(i, c.source) for i, c in enumerate(result.notebook.cells) if c.cell_type == "code"]
    job = {"setup": setup, "cells": code, "tasks": dict(tasks or {}), "seconds": seconds}
    fatal: list[str] = []
    deadline = time.monotonic() + SLOW_STEPS * seconds
    while not result.finished and len(fatal) <= RESTARTS:
        patience = deadline - time.monotonic() if len(fatal) < RESTARTS - 1 else -1
        job |= {"fatal": fatal, "patience": patience}
        events = _run_once(job, stop or threading.Event(), folder)
        for event in events:
            if event["kind"] == "cell":
                result.notebook.cells[event["index"]].outputs = nbformat.from_dict(event["outputs"])
        result.attempts += [event for event in events if event["kind"] == "attempt"]
        result.finished = events[-1]["kind"] == "end"
        fatal.append([event["name"] for event in events if event["kind"] == "step"][-1])
    return result


def execute(notebook: NotebookNode, folder: Path, seconds: int) -> tuple[NotebookNode, list[str]]:
    """The notebook with fresh outputs, as it ran in `folder`, and what went wrong."""
    result = run(notebook, seconds, folder=folder)
    return result.notebook, result.errors


def _run_once(
    job: dict[str, Any], stop: threading.Event, folder: Path | None
) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        events, log, empty = scratch / "events", scratch / "log", scratch / "work"
        (scratch / "job.json").write_text(json.dumps(job), "utf-8")
        events.touch()
        empty.mkdir()
        # In a group of its own, or the marker's Ctrl+C would fail the student's code.
        apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        with log.open("wb") as errors:
            process = psutil.Popen(
                [sys.executable, "-P", "-m", "book.tools.sheets.runner", name],
                cwd=folder or empty,
                env=os.environ | ENVIRONMENT | {"IPYTHONDIR": name},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
                creationflags=apart,
            )
        try:
            _watch(process, events, job["seconds"] + GRACE_SECONDS, stop)
        finally:
            _kill_with_children(process)
        lines = events.read_text("utf-8").split("\n")[:-1]  # the last may be cut short
        if not lines:
            cause = log.read_text("utf-8", "replace").strip().rpartition("\n")[2][:300]
            raise CourseError(f"The notebook could not be run: {cause}")
    # Half a surrogate pair can be printed, and cannot be saved.
    texts = (json.dumps(json.loads(line), ensure_ascii=False) for line in lines)
    return [json.loads(text.encode("utf-8", "replace")) for text in texts]


def _watch(process: psutil.Popen, events: Path, limit: float, stop: threading.Event) -> None:
    """Until the process ends, stays in one step for too long, or takes too much memory."""
    size, deadline = 0, time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        if stop.wait(0.05):
            raise KeyboardInterrupt
        if size != (size := events.stat().st_size):
            deadline = time.monotonic() + limit
        with contextlib.suppress(psutil.Error):
            # On Windows, the Python of an environment only starts the real one.
            family = [process, *process.children()] if os.name == "nt" else [process]
            if any(each.memory_info().rss > MEMORY_BYTES for each in family):
                return


def _without_outputs(notebook: NotebookNode) -> NotebookNode:
    """A valid notebook, whichever editor saved it."""
    makers = {"code": v4.new_code_cell, "markdown": v4.new_markdown_cell, "raw": v4.new_raw_cell}
    fresh, used = v4.new_notebook(), set()
    fresh.metadata = notebook.metadata
    for cell in notebook.cells:
        new = makers[cell.cell_type](cell.source)
        new.metadata = nbformat.from_dict(cell.metadata)
        if isinstance(cell.get("id"), str) and cell.id not in used:
            new.id = cell.id
        if cell.cell_type != "code" and cell.get("attachments"):
            new.attachments = cell.attachments
        used.add(new.id)
        fresh.cells.append(new)
    return fresh


def _kill_with_children(process: psutil.Popen) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()
