"""Predict, update and smooth, for any covariance: singular, ill-conditioned or with gaps.

Means are (..., n) and covariances (..., n, n). Leading axes broadcast, so that runs with the same
covariance share one copy of it.
"""

from typing import NamedTuple

import numpy as np

from kfutils.filters import equations
from kfutils.maths.linalg import Array, Gain, apply, gain, stand_in, symmetric, tidy, uncancelled


class Update(NamedTuple):
    mean: Array
    cov: Array
    innovation: Array
    innovation_cov: Array
    gain: Array
    loglik: Array


def predict(m: Array, P: Array, A: Array, Q: Array, offset: Array) -> tuple[Array, Array]:
    """Move a belief through x' = A x + offset + w. In a linear model the offset is B u."""
    return apply(A, m) + offset, tidy(equations.predicted_cov(P, A, Q))


def update(m: Array, P: Array, innovation: Array, H: Array, R: Array) -> Update:
    """Correct a belief by the innovation y - H m, whose missing components are NaN."""
    S = symmetric(H @ P @ H.mT + R)
    e, H, R, absent = without_missing(innovation, H, R)
    solved = gain(P, H, R)
    K = solved.K  # K = P H' S^-1
    mean = m + apply(K, e)
    cov = joseph(P, K, H, R)
    loglik = _log_density(e, solved, m, P, H, R)
    # Take out the density that each stand-in sensor gave to its zero.
    return Update(mean, cov, innovation, S, K, loglik + 0.5 * np.log(2 * np.pi) * absent)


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
    """The covariance after a correction with any gain K, tidied."""
    return tidy(equations.joseph(P, K, H, R, np.eye(P.shape[-1])))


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


def _log_density(e: Array, solved: Gain, m: Array, P: Array, H: Array, R: Array) -> Array:
    loglik = -0.5 * (solved.logdet + (apply(solved.whitener, e) ** 2).sum(axis=-1))
    if solved.certain is None:
        return loglik
    # A surprise beyond rounding, in a direction without any variance, has probability zero.
    size = apply(np.abs(H), np.abs(m)) + np.sqrt(uncancelled(P, H, R))
    rounding = apply(np.abs(solved.certain), 1e-6 * size) + 1e-14
    return np.where((np.abs(apply(solved.certain, e)) > rounding).any(axis=-1), -np.inf, loglik)
