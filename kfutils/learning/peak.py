"""The shape of a likelihood around its peak: standard errors, and what the data do not fix."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kfutils._internal import inputs
from kfutils.learning.fit import ConvergenceWarning
from kfutils.maths.linalg import Array

# The fall in log-likelihood that a step aims at. That is a tenth of a standard error: near enough
# for a parabola, and far above rounding.
FALL = 0.005


class Point(NamedTuple):
    """What a set of parameters gives. All but `loglik` are flat arrays."""

    loglik: float
    predictions: Array  # the innovations and their covariances
    scales: Array  # of each of those
    variances: Array  # of the model's noises and prior
    others: Array  # the model's other numbers


class Side(NamedTuple):
    """How far one can go in a direction, and whether the likelihood `falls` there or is flat."""

    distance: float
    falls: bool


class Peak:
    """Looks around the best parameters, and warns of those that the data do not fix.

    Args:
        at: Gives the point for some parameters, or None if they are not valid.
        params: The best parameters.
        units: A first idea of each one's size.

    Attributes:
        covariance: As in :class:`ParameterFit`, like `zero_variances`.
    """

    def __init__(self, at: Callable[[Array], Point | None], params: Array, units: Array) -> None:
        top = at(params)
        assert top is not None  # the search has been there
        self.at, self.params, self.top = at, params, top
        self.covariance = np.zeros((len(params), len(params)))
        self.zero_variances: dict[int, Point] = {}  # each with a point at which it is not zero
        free: dict[int, Array] = {}  # a step for each parameter that has a peak of its own
        for i, axis in enumerate(np.diag(0.01 * units)):
            if (step := self._examine(i, axis)) is not None:
                free[i] = step
        if free:
            steps = np.array(list(free.values()))
            slopes = np.array([self._slope(step, 0.1) for step in steps])
            self._measure(steps, slopes)
            for i in sorted(set(self.zero_variances) - set(free)):
                self._check_zero(i, slopes, np.array(list(free)))

    def _examine(self, i: int, axis: Array) -> Array | None:
        """A step in parameter i if the likelihood falls on both sides. Otherwise, a verdict."""
        up, down = self._side(axis), self._side(-axis)
        wall, other, inwards = (up, down, axis) if up.falls else (down, up, -axis)
        is_plateau = not other.falls and other.distance > 4 * wall.distance
        inside = self.at(self.params + wall.distance * inwards) if wall.falls else None
        if inside and self._has_variance_from_zero(inside, is_plateau):
            self.zero_variances[i] = inside
        if other.falls:
            return min(up.distance, down.distance) * axis
        is_unbounded = is_plateau if wall.falls else up.distance + down.distance > 0
        self.covariance[i, i] = np.inf if is_unbounded else np.nan
        if is_unbounded and i not in self.zero_variances:
            inputs.warn(
                f"The data do not bound parameter {i}: the likelihood is flat at its value, "
                f"{self.params[i]:.4g}, which therefore means little. Fix it or leave it out, or "
                "record data in which it has an effect.",
                ConvergenceWarning,
            )
        return None

    def _has_variance_from_zero(self, inside: Point, is_plateau: bool) -> bool:
        """Whether a step away from the peak does nothing but add a variance that was nil."""
        before, after = self.top.variances, inside.variances
        only_adds = (after >= before).all() and np.array_equal(inside.others, self.top.others)
        return bool(only_adds and (before < (1 if is_plateau else 0.01) * after).any())

    def _fall(self, step: Array) -> float:
        point = self.at(self.params + step)
        return np.inf if point is None else self.top.loglik - point.loglik

    def _side(self, direction: Array) -> Side:
        """The multiple of a direction at which the likelihood has fallen by about FALL."""
        flat, steep, size = 0.0, np.inf, 1.0
        while 1e-14 < size < 1e14 and steep - flat > 1e-9 * size:
            fall = self._fall(size * direction)
            if FALL / 3 <= fall <= 3 * FALL:
                return Side(size, True)
            flat, steep = (size, steep) if fall < FALL else (flat, size)
            if flat == 0 or steep == np.inf:  # as on a parabola, within reason
                size *= np.clip(np.sqrt(FALL / max(fall, 1e-9)), 1 / 64, 64)
            else:
                size = np.sqrt(flat * steep)
        return Side(flat, False)

    def _measure(self, steps: Array, slopes: Array) -> None:
        """Add the inverse of the curvature, measured along directions that the data tell apart."""
        directions, tangled = [], np.zeros(len(steps), bool)
        for mixture, changes_nothing in self._mixtures(steps, slopes):
            direction = mixture @ steps
            if changes_nothing and self._fall(direction) < FALL / 10:
                tangled |= np.abs(mixture) > 0.01
            else:
                sides = self._side(direction), self._side(-direction)
                directions.append(min(side.distance for side in sides) / 4 * direction)
        D = np.reshape(directions, (-1, len(self.params)))
        curvature = self._curvature(D)
        if np.isfinite(curvature).all() and (np.linalg.eigvalsh(curvature) > 0).all():
            self.covariance += D.T @ np.linalg.solve(curvature, D)
        else:  # a ridge that bends, or a saddle
            tangled[:] = True
        if tangled.any():
            self._warn_of_combination(np.abs(steps[tangled]).argmax(axis=1))

    def _check_zero(self, i: int, slopes: Array, free: Array) -> None:
        """A variance may be zero only because other parameters can do just what it would do."""
        change = self._change(self.top, self.zero_variances[i])
        weights = np.linalg.lstsq(slopes.T, change)[0]
        if np.linalg.norm(change - weights @ slopes) < 0.02 * np.linalg.norm(change):
            del self.zero_variances[i]
            partners = np.abs(weights) > 0.05 * np.abs(weights).max()
            self._warn_of_combination(np.sort([i, *free[partners]]))

    def _warn_of_combination(self, loose: np.ndarray) -> None:
        self.covariance[loose, :] = self.covariance[:, loose] = np.nan
        self.covariance[loose, loose] = np.inf
        inputs.warn(
            f"The data fix only a combination of parameters {inputs.listed(loose)}: other values "
            "fit as well, and another start would find them. Fix one of them, or record data that "
            "tell them apart.",
            ConvergenceWarning,
        )

    def _mixtures(self, steps: Array, slopes: Array) -> list[tuple[Array, bool]]:
        """Independent mixtures of the steps, and whether each leaves all predictions as they are.

        The curvature cannot tell a flat ridge from a narrow one, but the predictions' slopes can:
        along a flat ridge they are no larger than their own error.
        """
        if len(steps) == 1:
            return [(np.ones(1), False)]
        coarser = np.array([self._slope(step, 0.2) for step in steps])
        return [
            (v, np.linalg.norm(v @ slopes) < 3 * np.linalg.norm(v @ (coarser - slopes)) + 1e-9)
            for v in np.linalg.svd(np.linalg.qr(slopes.T).R)[2]
        ]

    def _slope(self, step: Array, size: float) -> Array:
        ahead, behind = (self.at(self.params + sign * size * step) or self.top for sign in (1, -1))
        return self._change(behind, ahead) / (2 * size)

    def _change(self, before: Point, after: Point) -> Array:
        return np.nan_to_num((after.predictions - before.predictions) / self.top.scales)

    def _curvature(self, directions: Array) -> Array:
        """Minus the second derivatives of the log-likelihood, by central differences."""
        curvature = np.diag([self._fall(d) + self._fall(-d) for d in directions])
        for i, j in combinations(range(len(directions)), 2):
            both = directions[i] + directions[j]
            mixed = self._fall(both) + self._fall(-both) - curvature[i, i] - curvature[j, j]
            curvature[i, j] = curvature[j, i] = mixed / 2
        return curvature.reshape(len(directions), len(directions))
