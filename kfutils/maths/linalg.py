"""Numerical primitives for covariance matrices. All of them broadcast over leading axes."""

import sys
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
type Flags = Any  # an array of booleans, which NumPy's reductions may turn into a single one

EPS = float(np.finfo(np.float64).eps)
# Below this share of its variance, a direction has lost too many digits for a plain solve.
NEARLY_SINGULAR = 1e-6


def apply(matrix: Array, vector: Array) -> Array:
    """Multiply matrices (..., m, n) with vectors (..., n)."""
    return (matrix @ vector[..., None])[..., 0]


def stretched(array: Array, shape: tuple[int, ...]) -> Array:
    """np.broadcast_to, at a fraction of its cost if only leading axes are missing."""
    added = len(shape) - array.ndim
    if shape[added:] != array.shape or not array.flags.c_contiguous:
        return np.broadcast_to(array, shape)
    view = np.ndarray(shape, array.dtype, array, strides=(0,) * added + array.strides)
    view.flags.writeable = False
    return view


def diagonal(matrix: Array) -> Array:
    return matrix.diagonal(axis1=-2, axis2=-1)


def symmetric(matrix: Array) -> Array:
    half = 0.5 * matrix  # first, so that the sum cannot overflow
    return half + half.mT


def correlation(cov: Array) -> Array:
    """Rescale to unit variances, so that a tolerance means the same in any units."""
    stds = np.sqrt(diagonal(cov))
    stds = np.where(stds > 0, stds, 1.0)
    return cov / stds[..., :, None] / stds[..., None, :]


def root(cov: Array) -> Array:
    """A square L with L L' = cov, also for a singular cov: Cholesky, largest variance first."""
    size = cov.shape[-1]
    rounding = 4 * size * EPS * np.abs(diagonal(cov))
    rest, columns = cov, []
    for _ in range(size):
        variances = np.where(diagonal(rest) > rounding, diagonal(rest), 0.0)
        pivot = variances.argmax(axis=-1)[..., None]
        largest = np.take_along_axis(variances, pivot, axis=-1)
        column = np.take_along_axis(rest, pivot[..., None], axis=-1)[..., 0]
        column = column / np.sqrt(np.where(largest > 0, largest, np.inf))
        rest = rest - column[..., :, None] * column[..., None, :]
        columns.append(column)
    return np.stack(columns, axis=-1)


def cholesky(cov: Array) -> Array:
    """The lower triangle L with L L' = cov. It holds NaN unless cov is positive definite."""
    try:
        return np.linalg.cholesky(cov)  # in a browser, this gives NaN instead of raising
    except np.linalg.LinAlgError:
        return np.full(cov.shape, np.nan)


@cache
def lapack(size: int) -> Any:
    """SciPy's LAPACK routines, or None if they would not pay for matrices of this size.

    On a small matrix they take a fifth of the time of np.linalg, which goes mostly into checks.
    A browser would have to download SciPy first.
    """
    if size > 32 or sys.platform == "emscripten":
        return None
    from scipy.linalg import lapack  # here, so that importing kfutils needs NumPy alone

    return lapack


def cholesky_solve(S: Array, B: Array) -> tuple[Array, Array]:
    """S's Cholesky factor, in a lower triangle, and S^-1 B. NaN unless S is positive definite."""
    if quick := lapack(len(S)):
        L, solution, failed = quick.dposv(S, B, True)
        return (np.nan * L, np.nan * B) if failed else (L, solution)
    L = cholesky(S)
    return L, np.nan * B if np.isnan(L).any() else np.linalg.solve(S, B)


def cholesky_and_inverse(cov: Array) -> tuple[Array, Array]:
    """The same L, and L^-1."""
    if cov.ndim == 2 and (quick := lapack(len(cov))):
        L, failed = quick.dpotrf(cov, True)
        return (np.nan * L, np.nan * L) if failed else (L, quick.dtrtri(L, True)[0])
    L = cholesky(cov)
    return L, inverse_triangle(L)


def inverse_triangle(L: Array) -> Array:
    """L^-1 for lower triangles. Many go row by row, which beats one inverse after another."""
    if prod(L.shape[:-2]) < 10 * L.shape[-1]:
        return L if np.isnan(L).any() else np.linalg.inv(L)
    inverse = np.zeros(L.shape)
    for i, unit in enumerate(np.eye(L.shape[-1])):
        inverse[..., i, :] = (unit - apply(inverse.mT, L[..., i, :])) / L[..., i, i, None]
    return inverse


def tidy(cov: Array) -> Array:
    """Undo rounding's asymmetry, and set variances that it made negative to zero."""
    cov = symmetric(cov)
    if np.isnan(cholesky(cov)).any() and np.isfinite(cov).all():  # an overflow must stay visible
        factor = root(cov)
        return symmetric(factor @ factor.mT)
    return cov


def is_settled(P: Array, before: Array) -> bool:
    """Whether a step has changed a covariance by no more than its own rounding."""
    stds = np.sqrt(np.abs(diagonal(P)))
    return bool((np.abs(P - before) <= len(P) * EPS * stds * stds[:, None]).all())


def uncancelled(P: Array, H: Array, R: Array) -> Array:
    """The diagonal of H P H' + R if nothing cancelled: the yardstick for its rounding error."""
    return np.einsum("...ij,...j", np.abs(H), np.sqrt(diagonal(P))) ** 2 + diagonal(R)


def stand_in(cov: Array, absent: Flags) -> Array:
    """Give the absent components unit variance and no correlation, so that cov keeps its shape."""
    return np.where(absent[..., :, None] | absent[..., None, :], np.eye(cov.shape[-1]), cov)


class Gain(NamedTuple):
    """The gain K = P H' S^-1, and what a density needs to know about S = H P H' + R."""

    K: Array
    whitener: Array  # W with W' W = S^-1, on the directions in which S has any variance
    logdet: Array  # log det(2 pi S), on the same directions
    certain: Array | None  # rows that span the other directions, if there can be any


def gain(P: Array, H: Array, R: Array) -> Gain:
    """Solve for the gain by Cholesky, or from square roots if S is singular or nearly so."""
    HP, scale = H @ P, uncancelled(P, H, R)
    L = cholesky(HP @ H.mT + R)
    pivots = diagonal(L) ** 2
    if not (pivots >= NEARLY_SINGULAR * scale).all():
        return _gain_from_roots(P, H, R, scale)
    W = inverse_triangle(L)
    return Gain((W @ HP).mT @ W, W, np.log(2 * np.pi * pivots).sum(axis=-1), None)


def _gain_from_roots(P: Array, H: Array, R: Array, scale: Array) -> Gain:
    """Write S = F F' with F = [H root(P), root(R)], so that a small R is never added to a big P."""
    L = root(P)
    stds = np.sqrt(np.where(scale > 0, scale, 1.0))[..., None]
    F = np.concatenate([H @ L / stds, root(R) / stds], axis=-1)
    U, singular_values, Vt = np.linalg.svd(np.nan_to_num(F), full_matrices=False)
    kept = singular_values > 1e-13
    singular_values = np.where(kept, singular_values, 1.0)
    directions = (U / stds).mT
    W = directions * (kept / singular_values)[..., None]
    certain = directions * ~kept[..., None]
    # The last term turns the determinant of the rescaled S into S's own pseudo-determinant.
    logdet = (
        (kept * np.log(2 * np.pi * singular_values**2)).sum(axis=-1)
        + 2 * np.log(stds).sum(axis=(-2, -1))
        + np.linalg.slogdet(certain @ certain.mT + np.eye(kept.shape[-1]) * kept[..., None])[1]
    )
    return Gain(L @ Vt[..., : P.shape[-1]].mT @ W, W, logdet, certain)


def whiten(residual: Array, cov: Array) -> Array:
    """Rescale each component by its spread given the earlier ones: L^-1 e, where L L' = cov.

    A missing component stays NaN. One without any variance left becomes NaN if it is as
    predicted, and infinite if not.
    """
    cov = np.where(np.isnan(cov), 0.0, cov)  # that of a missing component may be unknown
    variances, sizes, whitened = diagonal(cov), np.abs(residual), np.empty_like(residual)
    for i in range(residual.shape[-1]):
        e, variance = residual[..., 0], cov[..., 0, 0]
        random = variance > 64 * EPS * variances[..., i]
        rounding = 1e-6 * (sizes[..., i] + np.sqrt(variances[..., i])) + 1e-9
        if_certain = np.where(np.abs(e) > rounding, np.copysign(np.inf, e), np.nan)
        variance = np.where(random, variance, np.inf)
        whitened[..., i] = np.where(random, e / np.sqrt(variance), if_certain)
        slope = np.where(np.isnan(e), 0.0, 1 / variance)[..., None] * cov[..., 1:, 0]
        residual = residual[..., 1:] - slope * np.nan_to_num(e)[..., None]
        cov = cov[..., 1:, 1:] - slope[..., :, None] * cov[..., :1, 1:]
    return whitened
