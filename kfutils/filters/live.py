"""The belief of a filter that takes one measurement at a time, and its two steps."""

import math
from functools import cache
from typing import Any

import numpy as np

from kfutils._internal import inputs
from kfutils.filters import alarms, equations, steps
from kfutils.filters.gating import Gate
from kfutils.maths.linalg import NEARLY_SINGULAR, Array, cholesky_solve, tidy
from kfutils.results import check_finite

SURPRISE = alarms.FAR**2  # a larger NIS may belong to a lost target
identity, dot = cache(np.eye), np.ndarray.dot


class Belief:
    """A mean and a covariance, with what the last update found."""

    prior: Array | None = None  # P0, until there has been a warning about it
    thinnest, steepest = 1.0, 0.0  # see `alarms`

    def __init__(self, m: Array, P: Array) -> None:
        self.m, self.P, self.step, self.tidied = m, P, -1, P
        self.prior = P.copy()
        self.K: Any = None
        self.e: Any = None
        self.S: Any = None
        self.misses: dict[Any, int] = {}  # each sensor's unexplained readings in a row
        self.score = 0.0  # the log-likelihood

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has values of S whose determinants are not in its score yet."""
        for covs in state.pop("pending", {}).values():
            state["score"] -= 0.5 * np.linalg.slogdet(2 * np.pi * np.array(covs))[1].sum()
        vars(self).update(state)

    def cov(self) -> Array:
        """P, made symmetric and positive semi-definite. Every step need not pay for that."""
        if self.P is not self.tidied:
            self.P = self.tidied = tidy(self.P)
        return self.P

    def predict(self, m_pred: Array, A: Array, Q: Array) -> None:
        P = self.P if self.step % 16 else self.cov()  # or a negative variance could grow unseen
        P_pred = equations.predicted_cov(P, A, Q, dot)
        if not math.isfinite(sum(P_pred.diagonal().tolist()) + sum(m_pred.tolist())):
            check_finite(self.step + 1, m_pred, P_pred)
        self.m, self.P = m_pred, P_pred
        self.step += 1

    def update(self, e: Array, H: Array, R: Array, gate: Any, sensor: Any = None) -> bool:
        """Correct the belief by the innovation e, unless the gate refuses it."""
        S, K, m, P = equations.update(
            self.m, self.P, e, H, R, _solve, None, identity(len(self.m)), dot
        )
        L, weighted = cholesky_solve(S, e)
        nis, logdet = float(e.dot(weighted)), _logdet_if_regular(S, L, R)
        limit = SURPRISE if gate is None else min(SURPRISE, gate.limits[len(e)])
        if logdet is None or not nis <= limit:
            return self._update_carefully(e, H, R, gate, sensor)
        self.m, self.P, self.step = m, P, max(self.step, 0)
        self.K, self.e, self.S, self.misses[sensor] = K, e, S, 0
        self.score -= 0.5 * (nis + logdet)
        return True

    @np.errstate(all="ignore")  # an overflow is reported with its step
    def _update_carefully(self, e: Array, H: Array, R: Array, gate: Any, sensor: Any) -> bool:
        """For a reading that has gaps or is surprising, or whose S is nearly singular."""
        t, P = max(self.step, 0), self.cov()
        screened, refused = (gate or Gate(None, len(e))).screen(e, P, H, R)
        new = steps.update(self.m, P, screened, H, R)
        check_finite(t, new.mean, new.cov)
        self.m, self.P, self.K, self.S = new.mean, new.cov, new.gain, new.innovation_cov
        self.e, self.step, self.score = e, t, self.score + float(new.loglik)
        self._watch_precision(P, screened, R)
        if not np.isnan(e).all():
            missed = refused or alarms.is_far(e, self.S)
            self.misses[sensor] = self.misses.get(sensor, 0) + 1 if missed else 0
            if self.misses[sensor] == alarms.STREAK:
                source = f" from the sensor {sensor!r}" if isinstance(sensor, str) else ""
                cause = f"its last {alarms.STREAK} readings{source} {alarms.LOST}"
                alarms.warn_lost(np.ones(1), t, cause)
        return not refused

    def _watch_precision(self, P_pred: Array, e: Array, R: Array) -> None:
        if self.prior is None:
            return
        if (ratio := float(alarms.steepness(self.S, R).max())) > alarms.STEEP:
            self.steepest = max(self.steepest, ratio)
            self.thinnest = min(self.thinnest, alarms.thinness(np.array([P_pred, self.P])))
        found = self.thinnest, self.steepest
        if self.steepest and alarms.warn_if_rounded(*found, alarms.surprise(e, self.S), self.prior):
            self.prior = None


def _solve(S: Array, HP: Array, missing: None) -> Array:
    return cholesky_solve(S, HP)[1]


def _logdet_if_regular(S: Array, L: Array, R: Array) -> float | None:
    """log det(2 pi S), or None by the rule of `regular`. On so few numbers, Python beats NumPy."""
    logdet = 0.0
    for i in range(len(S)):
        variance, pivot = S.item(i, i), L.item(i, i) * L.item(i, i)
        if not NEARLY_SINGULAR * variance * variance < pivot * R.item(i, i):
            return None
        logdet += math.log(2 * math.pi * pivot)
    return logdet


def flat(name: str, value: Any, size: int | None, *, missing: bool = False) -> Array:
    """A reading, input or state, given flat or as a column. None is a missing reading."""
    is_ready = type(value) is np.ndarray and value.shape == (size,) and value.dtype.char == "d"
    if is_ready and math.isfinite(value.dot(value)):
        return value
    if value is None and missing:
        return np.full(size or 1, np.nan)
    vector = inputs.as_array(name, value, missing=missing)
    size = vector.size if size is None else size
    if vector.size != size or vector.shape not in [(), (size,), (size, 1)]:
        raise ValueError(f"{name} has shape {vector.shape}; expected ({size},) or ({size}, 1).")
    return vector.ravel()
