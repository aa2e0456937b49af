"""Warnings for a filter that has run to its end, but whose result cannot be trusted."""

import numpy as np

from kfutils._internal.inputs import warn
from kfutils.maths.linalg import Array, Flags, correlation, diagonal, stand_in
from kfutils.models import Model
from kfutils.results import LostTargetWarning, PrecisionWarning

FAR = 10  # standard deviations from its prediction, for a reading to count as unexplained
STREAK = 10  # unexplained readings in a row. A filter that recovers is allowed three times as many.
STEEP = 1e8  # a reading's predicted variance over its noise, from which digits are at risk
LOST = (
    f"were refused by the gate, or lay over {FAR} standard deviations from their prediction. Q, R "
    "or P0 may be too small, m0 far off, or the model wrong."
)


def is_far(e: Array, S: Array) -> Flags:
    return (e**2 > FAR**2 * np.where(diagonal(S) > 0, diagonal(S), np.inf)).any(axis=-1)


def warn_if_lost(e: Array, S: Array, rejected: Flags = np.False_) -> None:
    largest = max(np.fmax.reduce(e, axis=None), -np.fmin.reduce(e, axis=None))
    if rejected.any() or largest > FAR * np.sqrt(np.fmin.reduce(diagonal(S), axis=None)):
        warn_of_streak(is_far(e, S) | rejected, ~np.isnan(e).all(axis=-1) | rejected, LOST)


def warn_of_streak(bad: Flags, read: Flags, fault: str) -> bool:
    """Warn if too many readings in a row are bad, and say whether. Gaps do not count."""
    if bad.sum() < STREAK:
        return False
    count = np.cumsum(np.atleast_2d(bad), axis=1)
    streaks = count - np.maximum.accumulate(np.where(read & ~bad, count, 0), axis=1)
    lost = (streaks[:, -1] >= STREAK) | (streaks.max(axis=1) >= 3 * STREAK)
    if lost.any():
        streak = streaks[lost.argmax()]
        last = streak.argmax() if streak[-1] < STREAK else len(streak) - 1
        first = last + 1 - np.argmax(np.append(streak[last::-1], 0) == 0)
        warn_lost(lost, int(first), f"{streak[last]} readings in a row {fault}")
    return bool(lost.any())


def warn_lost(lost: Flags, t: int, cause: str) -> None:
    """`lost` has a flag for each run, and the first of them went astray at step t."""
    runs = f"in {lost.sum()} of {lost.size} runs, in run {lost.argmax()} " * (lost.size > 1)
    warn(f"The filter lost its target {runs}at step {t + 1} (row {t}): {cause}", LostTargetWarning)


def warn_if_imprecise(model: Model, predicted_covs: Array, e: Array, S: Array) -> bool:
    """A float holds 16 digits, so a small variance that is added to a huge one is lost."""
    if not callable(model.Q) and model.P0.max() <= 1e6 * diagonal(model.Q).min():
        return False
    ratios = steepness(S, model.R)
    if not (ratios > STEEP).any():
        return False
    steep: Flags = np.atleast_2d((ratios > STEEP).any(axis=-1)).any(axis=0)
    covs = predicted_covs[..., steep | np.append(False, steep[:-1]), :, :]
    return warn_if_rounded(thinness(covs), float(np.nanmax(ratios)), surprise(e, S), model.P0)


def steepness(S: Array, R: Array) -> Array:
    """How many times more precise than its prediction each reading is."""
    return diagonal(S) / np.where(diagonal(R) > 0, diagonal(R), np.inf)


def thinness(covs: Array) -> float:
    """The least variance in any direction, if each state's own is 1. Rounding errs by 1e-16."""
    return float(np.linalg.eigvalsh(correlation(stand_in(covs, diagonal(covs) == 0))).min())


def surprise(e: Array, S: Array) -> float:
    """The largest innovation, in standard deviations."""
    variances = np.where(diagonal(S) > 0, diagonal(S), np.inf)
    return float(np.sqrt(np.fmax.reduce(e**2 / variances, axis=None, initial=0)))


def warn_if_rounded(thinnest: float, steepest: float, farthest: float, P0: Array) -> bool:
    """Warn if rounding has spoiled a covariance that P0 did not start thin, and say whether.

    A small error does harm too if a surprising reading magnifies it. With three states or more, so
    do the updates after a very steep one. The limits come from comparing with 80-digit arithmetic.
    """
    magnified = max(1, farthest / FAR) * (max(1, steepest / 1e12) if len(P0) > 2 else 1)
    limit = 1e-13 * min(magnified, 1e7)
    if is_rounded := bool(thinnest < limit < thinness(P0)):
        warn(
            "P0 allows readings that are vastly wider than R, and rounding may have cost the "
            "estimates most of their digits. Narrow P0: a thousand times the distance to the truth "
            "is plenty. If H holds a regressor t that is far from zero, such as a year, centre t.",
            PrecisionWarning,
        )
    return is_rounded
