"""The regular case first: run the plain equations over a block of steps, and check them afterwards.

From a step with a singular or ill-conditioned covariance, an overflow or a gated reading, the
careful code in `singular` takes over until the plain equations will do again.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from kfutils.filters import singular
from kfutils.filters.compiled import calls
from kfutils.filters.compiled.choice import is_worth_compiling
from kfutils.filters.record import Record
from kfutils.maths import linalg
from kfutils.maths.linalg import Array, cholesky, diagonal, stand_in
from kfutils.models import LinearModel, control_effect, per_step

# For each block, the belief (m, P) that it starts from, and what each of its steps needs.
Blocks = Iterator[tuple[Array, Array, Iterator[tuple[Any, ...]]]]
Shortcut = Callable[[slice], int | None]
SHORTEST, USUAL, LONGEST = 16, 128, 2048  # steps in a block


def linear_blocks(record: Record) -> Blocks:
    """Steps as (A, Bu, H, Q, R, y_t, missing). Large problems go to numba, and yield nothing."""
    model: Any = record.model
    n, matrices = model.state_dim, per_step(model, "AHQR", record.steps, record.y)
    Bu = control_effect(model, record.u, record.leading)
    shortcut: Shortcut = partial(_steady, record, Bu)
    length = USUAL
    if is_worth_compiling(record.leading, n, model.obs_dim):
        shortcut, length = calls.forward(record, Bu, matrices), record.steps
    for block in _blocks(singular.Careful(record), 0, length, shortcut):
        A, H, Q, R = (_each(stack[block]) for stack in matrices)
        pushes = _each(record.by_step(linalg.stretched(Bu, record.means.shape))[block])
        if block.start == 0 and not model.predict_first:  # a prediction that changes nothing
            A[0], pushes[0], Q[0] = np.eye(n), 0, 0
        m, P = record.belief(block.start)
        m = record.by_step(m[..., None, :])[0]
        yield m, P, zip(A, pushes, H, Q, R, *_readings(record, block), strict=True)


def nonlinear_blocks(careful: singular.Careful, progress: Callable[[int], Any]) -> Blocks:
    """Steps as (t, Q, R, y_t, missing), where Q may be a function. Batches yield nothing."""
    record, (_, _, Q_at, R) = careful.record, careful.parts
    model, T = record.model, record.steps
    start = T if record.y.ndim == 3 else int(not model.predict_first)
    for t in range(start):
        careful(t)
        progress(1)
    Q: Any = [Q_at] * T if callable(model.Q) else _each(*per_step(model, "Q", T))
    for block in _blocks(careful, start, 2 * USUAL, progress=progress):
        rows = range(T)[block], Q[block], _each(R[block]), *_readings(record, block)
        yield *record.belief(block.start), zip(*rows, strict=True)


def solver(record: Record) -> Callable[[Array, Array, Array | None], Array]:
    """A function for S^-1 H P, in which a missing sensor gets a row of zeros."""
    # Loading SciPy takes longer than a short series of a linear model.
    is_short = record.steps <= USUAL and isinstance(record.model, LinearModel)
    quick = None if is_short or record.covs.ndim > 3 else linalg.lapack(record.model.obs_dim)

    def solve(S: Array, HP: Array, missing: Array | None) -> Array:
        if missing is not None:
            S, HP = stand_in(S, missing), np.where(missing[..., None], 0.0, HP)
        try:  # a step with a singular S will be done again, whatever comes out here
            return quick.dposv(S, HP)[1] if quick else np.linalg.solve(S, HP)
        except np.linalg.LinAlgError:
            return np.nan * HP

    return solve


def _blocks(
    careful: singular.Careful,
    t: int,
    length: int,
    shortcut: Shortcut = lambda block: None,
    progress: Callable[[int], Any] = lambda steps: None,
) -> Iterator[slice]:
    """Yield blocks from step t on, whose steps the caller appends to the record.

    The shortcut may fill a block instead, and return its first irregular step. Blocks grow while
    all goes well, and careful stretches grow while it does not.
    """
    T, longest, stretch = careful.record.steps, max(length, LONGEST), 1
    while t < T:
        block = slice(t, min(T, t + length))
        reached = shortcut(block)
        if reached is None:
            yield block
            done = careful.record.flush(t)
            reached = _score(careful.record, done, done)
            error, careful.interruption = careful.interruption, None
            if error and reached == done.stop:  # otherwise it came from a state that is discarded
                careful(reached)  # its checks may find an earlier cause, such as a NaN from f
                raise error
        length = min(longest, 2 * length)
        if reached < block.stop:
            length = max(SHORTEST, 2 * (reached - t))
            stretch = 1 if reached - t > 2 else 2 * stretch
            for irregular in range(reached, min(T, reached + stretch)):
                careful(irregular)
            reached = min(T, reached + stretch)
        progress(reached - t)
        t = reached


def _each(matrices: Array) -> list[Any]:
    """The rows of a stack, without making a new view at every step if they are all one matrix."""
    return [matrices[0]] * len(matrices) if matrices.strides[0] == 0 else list(matrices)


def _readings(record: Record, block: slice) -> tuple[Array, list[Array | None]]:
    """For each step, y with zeros in its gaps, and which sensors are missing if any is."""
    y, missing = record.by_step(record.y)[block], record.missing.swapaxes(0, -2)[block]
    some: Any = missing.reshape(len(y), -1).any(axis=1).tolist()
    return np.where(np.isnan(y), 0.0, y), [missing[i] if s else None for i, s in enumerate(some)]


def _score(record: Record, block: slice, distinct: slice) -> int:
    """Find a block's likelihoods and first irregular step. Its covariances are in `distinct`."""
    model, missing = record.model, record.missing[..., distinct, :]
    covs: list[Array] = [matrices[..., distinct, :, :] for matrices in record.matrices]
    P_pred, S, _, P = covs
    e: Array = record.innovations[..., block, :]
    if missing.any():
        e[...] = np.where(missing, np.nan, e)
        e, S = np.where(missing, 0.0, e), stand_in(S, missing)
    L, known = cholesky(S), diagonal(P) == 0
    if np.isnan(L).any() or np.isnan(cholesky(stand_in(P, known) if known.any() else P)).any():
        return block.start
    z = np.zeros(e.shape)
    for i in range(e.shape[-1]):  # z = L^-1 e
        z[..., i] = (e[..., i] - np.einsum("...j,...j", L[..., i, :], z)) / L[..., i, i]
    nis, pivots, read = np.einsum("...i,...i", z, z), diagonal(L) ** 2, (~missing).sum(axis=-1)
    logdet = np.log(pivots).sum(axis=-1) + read * np.log(2 * np.pi)
    record.logliks[..., block] = -0.5 * (nis + logdet)

    R = model.R[distinct] if model.R.ndim == 3 else model.R
    if isinstance(model, LinearModel):
        scale = linalg.uncancelled(P_pred, model.H[distinct] if model.H.ndim == 3 else model.H, R)
    else:  # H is not kept. A sensor that is noisy enough is safe whatever cancels in H P H'.
        scale = diagonal(S) ** 2 / diagonal(R)
    regular = ((pivots >= linalg.NEARLY_SINGULAR * scale) | missing).all(axis=-1)
    regular = regular & (nis <= record.gate.limit(read))
    regular &= np.isfinite(record.means[..., block, :].sum(axis=-1) + diagonal(P).sum(axis=-1))
    return block.start + int(np.append(np.atleast_2d(regular).all(axis=0), False).argmin())


def _steady(record: Record, Bu: Array, block: slice) -> int | None:
    """Once a constant model's covariance has stopped changing, only the means need a loop."""
    model: Any = record.model
    t, means = block.start, record.means
    if t < 2 or model.varying or record.covs.ndim > 3 or record.missing[t - 1 : block.stop].any():
        return None
    P, K, y = record.covs[t - 1], record.gains[t - 1], record.y[..., block, :]
    if not linalg.is_settled(P, record.covs[t - 2]) or record.rejected[..., t - 1].any():
        return None
    for matrices in record.matrices:
        matrices[block] = matrices[t - 1]
    I_KH = np.eye(len(P)) - K @ model.H
    means[..., block, :] = Bu[..., block, :] @ I_KH.T + y @ K.T
    step = (I_KH @ model.A).T
    for before, m in pairwise(means.swapaxes(0, -2)[t - 1 : block.stop]):
        m += before.dot(step)  # m = (I - K H) (A m + B u) + K y
    m_pred = means[..., t - 1 : block.stop - 1, :] @ model.A.T + Bu[..., block, :]
    record.predicted_means[..., block, :] = m_pred
    record.innovations[..., block, :] = y - m_pred @ model.H.T
    return _score(record, block, slice(t, t + 1))
