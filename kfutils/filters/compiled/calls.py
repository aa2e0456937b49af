"""Lay out the arrays for the compiled loops, and share large batches among threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from kfutils.filters.record import Record
from kfutils.maths.linalg import EPS, Array
from kfutils.results import FilterResult

STEPS_PER_THREAD = 50_000  # at least
OWN_LOOP = 50_000  # steps in one call
SMALL = 8  # states or sensors


def forward(record: Record, Bu: Array, matrices: list[Array]) -> Callable[[range], int]:
    """A function that fills a block of the record, and returns the first irregular step."""
    from kfutils.filters.compiled import loops  # needs numba

    model, T, runs = record.model, record.steps, prod(record.leading[:-1])
    n, p, shared = model.state_dim, model.obs_dim, record.covs.size < runs * T * model.P0.size
    stacks, limits = [_rows(matrix, 2) for matrix in matrices], record.gate.limit(np.arange(p + 1))
    given: tuple = (
        _rows(record.y, 1, runs * T),
        _rows(Bu, 1),
        model.m0.copy(),
        *stacks,
        model.P0.copy(),
    )
    given += (limits, _safe_size(stacks, T), model.predict_first)
    found = [_rows(a, 1) for a in record.vectors] + [_rows(a, 2) for a in record.matrices]
    settles = runs == 1 and not model.varying and not record.missing.any()
    sizes, notes = (
        _sizes(runs * T, settles, n, p),
        (np.zeros((T, p, p)), np.zeros(T)) if shared else (),
    )

    def part(start: int, some: tuple[int, int], stop: int) -> int:
        written = (*found, record.logliks.ravel(), *(notes or (np.zeros((1, p, p)), np.zeros(1))))
        return loops.forward(*sizes, (given, written, _spare(n, p)), T, some, (start, stop))

    return lambda block: min(
        _over_runs(partial(part, block.start), block.stop, runs, block.stop - block.start)
    )


def backward(filtered: FilterResult, matrices: list[Array], smoothed: list[Array]) -> int:
    """Fill the smoothed arrays from the end. Returns the last irregular step, or else 0."""
    from kfutils.filters.compiled import loops  # needs numba

    (means, covs, cross_covs), stacks = smoothed, [_rows(matrix, 2) for matrix in matrices]
    runs, T, n = prod(means.shape[:-2]), *means.shape[-2:]
    Ps, Ps_pred = (_rows(a, 2, covs.size // n**2) for a in (filtered.covs, filtered.predicted_covs))
    ms, ms_pred = (_rows(a, 1, runs * T) for a in (filtered.means, filtered.predicted_means))
    given = ms, ms_pred, Ps, Ps_pred, stacks[0], stacks[2], _safe_size(stacks, T)
    sizes = _sizes(runs * T, runs == 1 and bool((Ps[T // 2] == Ps[-1]).all()), n)
    gains = [np.empty((T, n, n))] * (len(Ps) < runs * T)

    def part(some: tuple[int, int], last: int) -> int:
        written = (
            _rows(means, 1),
            _rows(covs, 2),
            _rows(cross_covs, 2),
            *(gains or [np.empty((1, n, n))]),
        )
        return loops.backward(*sizes, (given, written, _spare(n, n)), T, some, last)

    return max(_over_runs(part, 0, runs, T))


def _over_runs(part: Callable[..., int], end: int, runs: int, steps: int) -> list[int]:
    """The steps at which the loop stopped. The first run goes ahead, as the others may need it."""
    end = part((0, 1), end)
    if runs == 1:
        return [end]
    from concurrent.futures import ThreadPoolExecutor

    import numba

    threads = min(
        vars(numba.config)["NUMBA_NUM_THREADS"], runs - 1, runs * steps // STEPS_PER_THREAD
    )
    if threads < 2:
        return [part((1, runs), end)]
    edges = np.linspace(1, runs, threads + 1).astype(int).tolist()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(part, pairwise(edges), [end] * threads))


def _rows(array: Array, rank: int, least: int = 1) -> Array:
    """Runs and steps along one axis, without what broadcasting repeats. Of one type, for numba."""
    while array.ndim > rank and array.strides[0] == 0 and prod(array.shape[1:-rank]) >= least:
        array = array[0]
    array = array.reshape(-1, *array.shape[-rank:])
    return array if array.flags.carray else array.copy()


def _spare(n: int, p: int) -> tuple[Array, ...]:
    """Room for the loops' intermediate results."""
    shapes: list[Any] = [
        (n + p, n + p),
        (n, n),
        (n, p),
        (p, n),
        (n, p),
        (n, p),
        (p, p),
        (p, p),
        n + p,
        p,
    ]
    return tuple(np.zeros(shape) for shape in shapes)


def _sizes(steps: int, settles: bool, *sizes: int) -> list[Any]:
    """The sizes and the tolerance. Much work on a small model earns a loop for its own size."""
    if steps >= OWN_LOOP and max(sizes) <= SMALL and not settles:
        return [*((0,) * size for size in sizes), None]
    return [
        *(np.empty(size) if max(sizes) <= SMALL else "x" * size for size in sizes),
        sizes[0] * EPS,
    ]


def _safe_size(stacks: list[Array], steps: int) -> float:
    """A total variance below which rounding cannot make a covariance indefinite.

    Even if the states before and after were known, a constant Q and R would leave some variance.
    Knowing that spares a Cholesky factor at every step.
    """
    A, H, Q, R = stacks
    if steps * A.size < 10_000 or any(len(stack) > 1 for stack in stacks):
        return 0.0
    q, r = np.linalg.eigvalsh(Q).min(), np.linalg.eigvalsh(R).min()
    return 1e10 / ((1 + np.sum(A**2)) / q + np.sum(H**2) / r) if min(q, r) > 0 else 0.0
