"""Decide between NumPy and the compiled loops, so that a small problem never waits for numba.

Work is counted in steps and not in seconds, so a program makes the same choices every time.
"""

import functools
import importlib.util
import os
from math import prod

from kfutils._internal import inputs

BACKENDS = ("auto", "numpy", "numba")
LARGEST = 100  # states or sensors; beyond it, NumPy's time is all in BLAS anyway
WORTH_LOADING = 20_000  # steps; a program that has come this far usually goes on

_steps_so_far = 0


def is_worth_compiling(leading: tuple[int, ...], n: int, p: int) -> bool:
    """Whether to use the compiled loops on the leading axes (T,) or (runs, T)."""
    global _steps_so_far
    backend = os.environ.get("KFUTILS_BACKEND") or "auto"
    if backend not in BACKENDS:
        raise ValueError(f"KFUTILS_BACKEND is {backend!r}; expected one of {BACKENDS}.")
    if backend == "numba" and (obstacle := _obstacle()):
        raise ValueError(f"KFUTILS_BACKEND is 'numba', but {obstacle}.")
    if backend != "auto":
        return backend == "numba"
    _steps_so_far += leading[-1] + prod(leading) // 100  # to NumPy, a further run costs little
    return max(n, p) <= LARGEST and _steps_so_far >= WORTH_LOADING and not _obstacle()


@functools.cache
def _obstacle() -> str:
    """Load the loops, or say why that is impossible."""
    if importlib.util.find_spec("numba") is None:
        return "numba is not installed"
    try:
        if importlib.import_module("numba").config.DISABLE_JIT:
            return "NUMBA_DISABLE_JIT is set"
        importlib.import_module("kfutils.filters.compiled.loops")
    except Exception as error:  # a numba that does not suit must not stop what NumPy can do
        obstacle = f"numba failed with {type(error).__name__}: {error}"
        inputs.warn(f"kfutils runs slower than it could, because {obstacle}")
        return obstacle
    return ""
