"""Read the first workouts of FitRec's file, which holds one Python dictionary a line."""

import ast
import gzip
import io
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from kfutils._internal import inputs
from kfutils.datasets import files
from kfutils.datasets.files import ReadError

MAX_LINE = files.MB  # a workout of 500 points takes about 40 kB
FIELDS = ("timestamp", "latitude", "longitude", "altitude")


def read_fitrec(path: str | os.PathLike[str], workouts: int = 5) -> pd.DataFrame:
    """The first workouts of ``endomondoHR_proper.json``, in the columns of ``load_workouts``.

    The file may be of any size, and gzipped: reading stops after the last line that is needed.
    Lines are parsed as plain data and never run. ``workout`` counts from 0, and ``seconds`` starts
    at 0 in each.
    """
    workouts = inputs.as_count("workouts", workouts)
    tracks: list[pd.DataFrame] = []
    with files.errors_about(Path(path).name + ":"), Path(path).expanduser().open("rb") as raw:
        if raw.peek(4).startswith(files.ZIP):
            raise ReadError("This is a zip file. Unpack it first.")
        stream: Any = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        # Only numbers are kept, so the code page of names does not matter.
        text = io.TextIOWrapper(stream, files.unicode_encoding(stream.peek(200)), "replace")
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
            files.check_size(len(line), MAX_LINE, f"Line {number}")
            files.check_size(number - len(tracks), MAX_LINE, "The empty space", "lines")
            if content := line.strip("\ufeff\x1a \t\n"):
                tracks.append(_track(content, f"Line {number}").assign(workout=len(tracks)))
            if len(tracks) == workouts:
                return pd.concat(tracks, ignore_index=True)[["workout", "seconds", *FIELDS[1:]]]
        raise ReadError(f"The file holds {len(tracks)} workout(s); expected {workouts} or more.")


def _track(line: str, where: str) -> pd.DataFrame:
    record = None
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            record = record or parse(line)
    if not isinstance(record, dict):
        raise ReadError(f"{where} ({line[:30]!r}) is not a complete dictionary of plain values.")
    if absent := [field for field in FIELDS if field not in record]:
        raise ReadError(f"{where} has no {', '.join(absent)}.")
    try:
        columns = {name: inputs.as_array(name, record[name], missing=True) for name in FIELDS}
    except (ValueError, OverflowError) as error:
        raise ReadError(f"{where}: {error}") from None
    shapes = {name: column.shape for name, column in columns.items()}
    if len(set(shapes.values())) > 1 or columns["timestamp"].ndim != 1 or not record["timestamp"]:
        raise ReadError(f"{where} has lists of shapes {shapes}; expected one common length.")
    track = pd.DataFrame(columns)
    if (track[["latitude", "longitude"]].abs() > [90, 180]).any(axis=None):
        raise ReadError(f"{where} has a latitude beyond ±90 or a longitude beyond ±180.")
    if track["timestamp"].max() > 1e11:  # as seconds, that is after the year 5000
        raise ReadError(f"{where} has a timestamp in milliseconds or less; expected seconds.")
    return track.assign(seconds=track["timestamp"] - track["timestamp"].min())
