"""Notice that a particle filter's particles have become copies of one another, and stayed so.

Arrays here are (runs, T, n), with an entry for each state.
"""

import numpy as np

from kfutils.filters import alarms
from kfutils.filters.record import Record
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import Array, Flags, diagonal

COPIES = (
    "its particles became copies of one another and never spread again, so its mean is stuck and "
    "its covariance too small. Use more particles, a narrower P0 or a larger Q."
)


def warn_if_collapsed(record: Record, ess: Array, count: int, below: float) -> bool:
    """Warn, and say whether. Of `count` particles, a share `below` brought a resampling."""
    ess, shape = np.atleast_2d(ess), (-1, *record.means.shape[-2:])
    before, after = (diagonal(P).reshape(shape) for P in (record.predicted_covs, record.covs))
    few, resampled = ess < min(5, count / 10), (ess < below * count)[..., None]
    vanishes = _vanishes(record.means.reshape(shape), before, after, resampled)
    events = (vanishes | _only_jitters(record, before, after, few[..., None])).any(axis=-1)
    lost = events.any(axis=1)
    if lost.any() and below > 0:
        alarms.warn_lost(lost, int(events[lost.argmax()].argmax()), COPIES)
        return True
    cure = "Use more particles, or a larger Q" if below > 0 else "Resample: raise resample_below"
    fault = f"left only a handful of particles with any weight. {cure}."
    return alarms.warn_of_streak(few, np.ones(few.shape, bool), fault)


def _vanishes(means: Array, before: Array, after: Array, resampled: Flags) -> Flags:
    """Where a spread vanishes for good at one weighing or resampling. f is not to blame."""
    rounding = (1e-12 * means) ** 2
    drawn = np.where(resampled, np.roll(before, -1, axis=1), np.inf)
    falls = (after < 1e-8 * before) | ((drawn < 1e-8 * after) & (after > rounding))
    return falls & (before > rounding) & (after[:, -1:] <= rounding[:, -1:])


def _only_jitters(record: Record, before: Array, after: Array, few: Flags) -> Flags:
    """Where a spread collapses, if the later half of the readings then cannot steer that state.

    In units of the variance, the squared revisions of a constant add up to log 2 over that half,
    and those of a moving state to more. In a healthy filter their signs are random.
    """
    angles = getattr(record.model, "state_angles", ())
    revisions = wrap(record.means - record.predicted_means, angles).reshape(before.shape)
    read = ~np.isnan(record.innovations).all(axis=-1).reshape(*before.shape[:2], 1)
    later = read & (2 * read.cumsum(axis=1) > read.sum(axis=1, keepdims=True))
    z = later * revisions / np.sqrt(np.where(before > 0, before, np.inf))
    squares, drift, readings = (each.sum(axis=1, keepdims=True) for each in (z**2, z, later))

    is_stuck = ((squares < 0.25) | (drift**2 > 12 * squares)) & (readings >= 3)
    at_once = few & (after < 0.1 * before) & is_stuck

    # Particles can also die out one by one. A state that f makes certain must not count as that.
    half = before.shape[1] // 2
    kept = before[:, half + 1 :] > 0.999 * after[:, half:-1]
    f_keeps_spread = 2 * kept.sum(axis=1, keepdims=True) > kept.shape[1]
    is_narrow = after < 1e-4 * before[:, :1]
    stands_still = (squares < 0.1) & (readings >= 10) & f_keeps_spread & is_narrow[:, -1:]
    return at_once | (is_narrow & stands_still)
