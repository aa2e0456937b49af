"""Find out whether an answer takes its result from the kfutils function that it should replace.

We watch the calls as they happen, so aliases and helpers hide nothing, and no source is needed.
"""

import contextlib
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

import numpy as np

from kfutils.exercises.exercise import Exercise
from kfutils.maths.linalg import Array


class Watch:
    """While it is open, notes the calls of an exercise's ready-made functions.

    With ``spoil``, their results are falsified until it closes. An answer that is still the
    same did its own work, and at most compared it with ours.
    """

    def __init__(self, exercise: Exercise, spoil: bool = False) -> None:
        self.exercise, self.spoil = exercise, spoil
        self.called: list[str] = []
        self.spoiled: list[tuple[Array, Array]] = []
        self._inside: FrameType | None = None
        self._given: list[Array] | None = None

    def __enter__(self) -> "Watch":
        self._earlier = sys.getprofile()
        sys.setprofile(self._notice)
        return self

    def __exit__(self, *error: object) -> None:
        sys.setprofile(self._earlier if callable(self._earlier) else None)
        for array, original in reversed(self.spoiled):
            array[...] = original

    def _notice(self, frame: FrameType, event: str, result: Any) -> None:
        if event == "call" and self._inside is None:
            module = str(frame.f_globals.get("__name__"))
            if module.partition(".")[0] != "kfutils" or module == __name__:
                return
            name = frame.f_code.co_qualname.partition(".")[0]
            is_reference = frame.f_code is getattr(self.exercise.solve, "__code__", None)
            full_name = f"textbook.{name}" if module == "kfutils.textbook" else name
            if is_reference or {name, full_name} & set(self.exercise.ready_made):
                self.called.append(full_name)
                self._inside, self._given = frame, list(_arrays_in(dict(frame.f_locals)))
            elif module.startswith("kfutils.exercises.sheet"):  # a function that the check passed
                self._inside, self._given = frame, None
        elif event == "return" and frame is self._inside:
            self._inside = None
            if self.spoil and self._given is not None:
                self._falsify([result, frame.f_locals.get("self")], self._given)

    def _falsify(self, results: list[Any], given: list[Array]) -> None:
        for array in _arrays_in(results):
            if not any(np.may_share_memory(array, argument) for argument in given):
                with contextlib.suppress(ValueError):  # it cannot be written to
                    array.setflags(write=True)
                    self.spoiled.append((array, array.copy()))
                    array[...] = 1.5 * array + 1


def _arrays_in(value: Any, depth: int = 4) -> Iterator[Array]:
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f":
            yield value
    elif depth:
        if type(value).__module__.startswith("kfutils") and hasattr(value, "__dict__"):
            value = vars(value)
        if isinstance(value, dict | list | tuple):
            for part in value.values() if isinstance(value, dict) else value:
                yield from _arrays_in(part, depth - 1)
