"""Predict, update and smooth, for any covariance: singular, ill-conditioned or with gaps.

Means are (..., n) and covariances (..., n, n). Leading axes broadcast, so that runs with the same
covariance share one copy of it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from kfutils.maths.linalg import Array, Gain, apply, cholesky_solve, gain, stand_in, symmetric, tidy

identity = cache(np.eye)


class Update(NamedTuple):
    mean: Array
    cov: Array
    innovation: Array
    innovation_cov: Array
    gain: Array
    loglik: Array


def predict(m: Array, P: Array, A: Array, Q: Array, offset: Array) -> tuple[Array, Array]:
    """Move a belief through x' = A x + offset + w. In a linear model the offset is B u."""
    return apply(A, m) + offset, tidy(A @ P @ A.mT + Q)


def update(m: Array, P: Array, innovation: Array, H: Array, R: Array) -> Update:
    """Correct a belief by the innovation y - H m, whose missing components are NaN."""
    S = symmetric(H @ P @ H.mT + R)
    e, H, R, absent = without_missing(innovation, H, R)
    solved = gain(P, H, R)
    K = solved.K  # K = P H' S^-1
    mean = m + apply(K, e)
    cov = joseph(P, K, H, R)
    loglik = _log_density(e, solved, size=apply(np.abs(H), np.abs(m)))
    # Take out the density that each stand-in sensor gave to its zero.
    return Update(mean, cov, innovation, S, K, loglik + 0.5 * np.log(2 * np.pi) * absent)


def plain_update(
    P: Array, H: Array, R: Array, missing: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """S, its Cholesky factor, K and the new P, for one run. The caller checks that S is regular.

    These are `kalman_filter`'s lines. On small matrices, X.dot(Y) takes half the time of X @ Y.
    """
    HP = H.dot(P)
    S = HP.dot(H.T) + R
    L, solved = (
        cholesky_solve(S, HP) if missing is None else cholesky_solve(*masked(S, HP, missing))
    )
    K = solved.T
    I_KH = identity(len(P)) - K.dot(H)
    return S, L, K, I_KH.dot(P).dot(I_KH.T) + K.dot(R).dot(solved)


def masked(S: Array, HP: Array, missing: Array) -> tuple[Array, Array]:
    """Stand-ins for S and H P that give the missing sensors a gain of zero."""
    return stand_in(S, missing), np.where(missing[..., None], 0.0, HP)


def smooth(
    m: Array, P: Array, A: Array, Q: Array, revision: Array, P_next: Array
) -> tuple[Array, Array, Array]:
    """One Rauch-Tung-Striebel step back from the next state to the filtered belief (m, P).

    `revision` is the next state's smoothed mean minus its predicted mean, and `P_next` its
    smoothed covariance. Returns the smoothed mean and covariance, and Cov(next state, this one).
    """
    G = gain(P, A, Q).K  # G = P A' (A P A' + Q)^-1: the next state acts as a sensor
    return m + apply(G, revision), joseph(P, G, A, Q + P_next), P_next @ G.mT


def joseph(P: Array, K: Array, H: Array, R: Array) -> Array:
    """(I - K H) P (I - K H)' + K R K': a sum of covariances, where (I - K H) P is a difference."""
    kept = np.eye(P.shape[-1]) - K @ H
    return tidy(kept @ P @ kept.mT + K @ R @ K.mT)


def without_missing(innovation: Array, H: Array, R: Array) -> tuple[Array, Array, Array, Array]:
    """Swap each missing sensor for one that reads 0, sees no state and has its own unit noise.

    That changes no estimate and keeps the shapes, so runs with different gaps stay one batch.
    """
    missing = np.isnan(innovation)
    if not missing.any():
        return innovation, H, R, np.zeros(())
    innovation = np.where(missing, 0.0, innovation)
    patterns = missing.reshape(-1, missing.shape[-1])
    if (patterns == patterns[0]).all():
        missing = patterns[0]
    H = np.where(missing[..., None], 0.0, H)
    return innovation, H, stand_in(R, missing), missing.sum(axis=-1)


def _log_density(e: Array, solved: Gain, size: Array) -> Array:
    loglik = -0.5 * (solved.logdet + (apply(solved.whitener, e) ** 2).sum(axis=-1))
    if solved.certain is None:
        return loglik
    # A surprise beyond rounding, in a direction without any variance, has probability zero.
    rounding = 1e-6 * (1 + apply(np.abs(solved.certain), size))
    return np.where((np.abs(apply(solved.certain, e)) > rounding).any(axis=-1), -np.inf, loglik)
