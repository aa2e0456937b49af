"""Lay out the arrays for the compiled loops, and share large batches among threads."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from kfutils.filters.record import Record
from kfutils.maths.linalg import Array
from kfutils.results import FilterResult

STEPS_PER_THREAD = 50_000  # at least
OWN_LOOP = 50_000  # steps in one call
SMALL = 8  # states or sensors


def forward(record: Record, Bu: Array, matrices: list[Array]) -> Callable[[slice], int]:
    """A function that fills a block of the record, and returns the first irregular step."""
    model, T, runs = record.model, record.steps, prod(record.leading[:-1])
    n, p, stacks = model.state_dim, model.obs_dim, [_rows(matrix, 2) for matrix in matrices]
    settles = runs == 1 and not model.varying and not record.missing.any()
    loop = _loop("forward", runs * T, settles, n, p)
    limits, safe = record.gate.limit(np.arange(p + 1)), _safe_size(stacks, T)
    given = _rows(record.y, 1, runs * T), _rows(Bu, 1), *stacks, limits, safe, model.predict_first
    record.means[..., 0, :], record.covs[..., 0, :, :] = model.m0, model.P0
    found = [_rows(a, 1) for a in record.vectors] + [_rows(a, 2) for a in record.matrices]
    # Runs that share their covariances also need the first run's whiteners and determinants.
    shared = (np.zeros((T, p, p)), np.zeros(T)) if len(found[-1]) < runs * T else None

    def part(start: int, some: tuple[int, int], stop: int) -> int:
        notes = shared or (np.zeros((1, p, p)), np.zeros(1))
        return loop(*given, *found, record.logliks.ravel(), *notes, T, some, start, stop)

    def fill(block: slice) -> int:
        start, stop = block.start, block.stop
        return min(_over_runs(partial(part, start), stop, runs, stop - start))

    return fill


def backward(filtered: FilterResult, matrices: list[Array], smoothed: list[Array]) -> int:
    """Fill the smoothed arrays from the end. Returns the last irregular step, or else 0."""
    (means, covs, cross_covs), stacks = smoothed, [_rows(matrix, 2) for matrix in matrices]
    runs, T, n = prod(means.shape[:-2]), *means.shape[-2:]
    found = _rows(means, 1), _rows(covs, 2), _rows(cross_covs, 2)
    ms, ms_pred = (_rows(a, 1, runs * T) for a in (filtered.means, filtered.predicted_means))
    Ps, Ps_pred = (_rows(a, 2, len(found[1])) for a in (filtered.covs, filtered.predicted_covs))
    given = ms, ms_pred, Ps, Ps_pred, stacks[0], stacks[2], _safe_size(stacks, T)
    settles = runs == 1 and bool((Ps[T // 2] == Ps[-1]).all())
    loop, shared = _loop("backward", runs * T, settles, n), len(Ps) < runs * T
    Gs = np.empty((T if shared else 1, n, n))

    def part(some: tuple[int, int], last: int) -> int:
        return loop(*given, *found, Gs if shared else Gs.copy(), T, some, last)

    return max(_over_runs(part, 0, runs, T))


def _loop(name: str, steps: int, settles: bool, *sizes: int) -> Any:
    """The best variant of a loop. Much work on a small model earns one for its own size."""
    from kfutils.filters.compiled import loops  # needs numba

    build = getattr(loops, name)
    if max(sizes) > SMALL:
        return build(loops.by_blas)
    if settles or steps < OWN_LOOP:
        return build(loops.by_loops)
    return build(loops.unrolled, *sizes)


def _over_runs(part: Callable[..., int], end: int, runs: int, steps: int) -> list[int]:
    """The steps at which the loop stopped. The first run goes ahead, as the others may need it."""
    from concurrent.futures import ThreadPoolExecutor

    import numba

    end = part((0, 1), end)
    cores = vars(numba.config)["NUMBA_NUM_THREADS"]
    threads = min(cores, runs - 1, runs * steps // STEPS_PER_THREAD)
    if threads < 2:
        return [end if runs == 1 else part((1, runs), end)]
    edges = np.linspace(1, runs, threads + 1).astype(int).tolist()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(part, pairwise(edges), [end] * threads))


def _rows(array: Array, rank: int, least: int = 1) -> Array:
    """Runs and steps along one axis, without what broadcasting repeats. Of one type, for numba."""
    while array.ndim > rank and array.strides[0] == 0 and prod(array.shape[1:-rank]) >= least:
        array = array[0]
    array = array.reshape(-1, *array.shape[-rank:])
    return array if array.flags.carray else array.copy()


def _safe_size(stacks: list[Array], steps: int) -> float:
    """A total variance below which rounding cannot make a covariance indefinite.

    Even if the states before and after were known, a constant Q and R would leave some variance.
    Knowing that spares a Cholesky factor at every step.
    """
    A, H, Q, R = stacks
    if steps * A.size < 10_000 or any(len(stack) > 1 for stack in stacks):
        return 0.0
    q, r = np.linalg.eigvalsh(Q).min(), np.linalg.eigvalsh(R).min()
    return 1e10 / float((1 + np.sum(A**2)) / q + np.sum(H**2) / r) if min(q, r) > 0 else 0.0
