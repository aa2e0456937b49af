"""Warnings for a filter that has run to its end, but whose result cannot be trusted."""

from typing import Any

import numpy as np

from kfutils._internal.inputs import warn
from kfutils.maths.linalg import Array, Flags, correlation, diagonal, stand_in
from kfutils.models import Model
from kfutils.results import LostTargetWarning, PrecisionWarning

FAR = 10  # standard deviations from its prediction, for a reading to count as unexplained
STREAK = 10  # unexplained readings in a row. A filter that recovers is allowed three times as many.
LOST = (
    f"were refused by the gate, or lay over {FAR} standard deviations from their prediction. Q, R "
    "or P0 may be too small, m0 far off, or the model wrong."
)


def is_far(e: Array, S: Array) -> Flags:
    return (e**2 > FAR**2 * np.where(diagonal(S) > 0, diagonal(S), np.inf)).any(axis=-1)


def warn_if_lost(e: Array, S: Array, rejected: Flags) -> None:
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


def warn_if_collapsed(record: Any, ess: Array, count: int, below: float, narrow: Flags) -> bool:
    """Warn if particles have become copies of one another and stayed so, and say whether.

    ``narrow`` marks the runs whose last spread is far less than all their readings could justify.
    """
    ess, shape = np.atleast_2d(ess), (-1, *record.means.shape[-2:])
    few, rounding = ess < min(5, count / 10), (1e-12 * record.means.reshape(shape)) ** 2
    before, after = (diagonal(P).reshape(shape) for P in (record.predicted_covs, record.covs))
    # A state whose spread vanishes for good at one weighing or resampling. f is not to blame.
    resampled = np.where((ess < below * count)[..., None], np.roll(before, -1, axis=1), np.inf)
    vanishes = (after < 1e-8 * before) | ((resampled < 1e-8 * after) & (after > rounding))
    vanishes &= (before > rounding) & (after[:, -1:] <= rounding[:, -1:])
    events = vanishes.any(axis=-1) | (few & np.reshape(narrow, (-1, 1)))
    lost = events.any(axis=1)
    if lost.any() and below > 0:
        cause = (
            "its particles became copies of one another and never spread again, so its mean is "
            "stuck and its covariance too small. Use more particles, a narrower P0 or a larger Q."
        )
        warn_lost(lost, int(events[lost.argmax()].argmax()), cause)
        return True
    cure = "Use more particles, or a larger Q" if below > 0 else "Resample: raise resample_below"
    fault = f"left only a handful of particles with any weight. {cure}."
    return warn_of_streak(few, np.ones(few.shape, bool), fault)


def warn_lost(lost: Flags, t: int, cause: str) -> None:
    """`lost` has a flag for each run, and the first of them went astray at step t."""
    runs = f"in {lost.sum()} of {lost.size} runs, in run {lost.argmax()} " * (lost.size > 1)
    warn(f"The filter lost its target {runs}at step {t + 1} (row {t}): {cause}", LostTargetWarning)


def warn_if_imprecise(model: Model, predicted_covs: Array, S: Array) -> None:
    """A float holds 16 digits, so a small variance that is added to a huge one is lost."""
    if not callable(model.Q) and model.P0.max() <= 1e6 * diagonal(model.Q).min():
        return
    steep: Flags = np.atleast_2d(is_steep(S, model.R)).any(axis=0)
    if steep.any():
        warn_if_rounded(predicted_covs[..., steep | np.append(False, steep[:-1]), :, :], model.P0)


def is_steep(S: Array, R: Array) -> Flags:
    """Whether a reading is vastly more precise than its prediction."""
    return ((diagonal(S) > 1e12 * diagonal(R)) & (diagonal(R) > 0)).any(axis=-1)


def warn_if_rounded(covs: Array, P0: Any) -> bool:
    """Warn if rounding has made these covariances singular although P0 is not, and say whether."""
    now, at_first = (
        np.linalg.eigvalsh(correlation(stand_in(P, diagonal(P) == 0))).min() for P in (covs, P0)
    )
    if is_rounded := bool(now < 1e-13 < at_first):
        warn(
            "P0 is over 1e12 times as wide as R, and rounding has cost the covariances most of "
            "their digits. Narrow P0: a thousand times the distance to the truth is plenty.",
            PrecisionWarning,
        )
    return is_rounded
