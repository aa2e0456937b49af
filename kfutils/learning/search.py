"""Find a peak of a function whose units, and whose valid region, are not known in advance."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kfutils.maths.linalg import Array

ENOUGH = 1e-6  # a gain in log-likelihood below this is none


class Search:
    """Climb with L-BFGS-B. Where that stops, look along each parameter, and go on if it is higher.

    Attributes:
        path: The parameters at the start and after each iteration.
        heights: The function's values there, which are -inf outside its valid region.
    """

    def __init__(
        self, height: Callable[[Array], float], start: Array, bounds: Array, readings: int
    ) -> None:
        self.height, self.bounds, self.readings = height, bounds, readings
        self.path, self.heights = [start], [height(start)]

    def run(self, max_iter: int, tick: Callable[[], Any]) -> str:
        """Returns why the search has not converged, or nothing if it has."""
        units, looked = step_units(self.path[-1], self.bounds[0]), False
        while len(self.path) <= max_iter:
            before = self.heights[-1]
            self._climb(units, max_iter + 1 - len(self.path), tick)
            if looked and self.heights[-1] - before < ENOUGH:
                return self._verdict(units)
            if len(self.path) <= max_iter:
                before, units = self.heights[-1], step_units(self.path[-1], self.bounds[0])
                units = np.array([self._look(i, unit) for i, unit in enumerate(units)])
                looked = self.heights[-1] == before
        del self.path[max_iter + 1 :], self.heights[max_iter + 1 :]
        return "Raise max_iter, or go on from the fit's .params."

    def _cost(self, height: float) -> float:
        """Per reading, and logarithmic when huge, so that a far start is soon left behind."""
        return float(np.arcsinh(-height / self.readings))

    def _climb(self, units: Array, iterations: int, tick: Callable[[], Any]) -> None:
        from scipy.optimize import minimize  # here, so that importing kfutils needs NumPy alone

        # The line search backs away from a bad value, but gives up at an infinite one.
        ceiling = self._cost(self.heights[-1]) + 1

        def cost(scaled: Array) -> float:
            value = self._cost(self.height(scaled * units))
            return value if value < np.inf else ceiling

        def record(intermediate_result: Any) -> None:  # SciPy looks for this argument name
            height = -self.readings * float(np.sinh(intermediate_result.fun))
            if height > self.heights[-1]:
                self.path.append(intermediate_result.x * units)
                self.heights.append(height)
                tick()

        options = {"maxiter": iterations, "ftol": 1e-12, "gtol": 1e-10}
        settings = {"jac": "3-point", "bounds": (self.bounds / units).T, "options": options}
        minimize(cost, self.path[-1] / units, method="L-BFGS-B", callback=record, **settings)

    def _moved(self, i: int, step: float) -> tuple[Array, float]:
        """The best point with parameter i moved, and how much higher it is."""
        params = self.path[-1].copy()
        params[i] = np.clip(params[i] + step, *self.bounds[:, i])
        stayed = params[i] == self.path[-1][i]
        return params, 0.0 if stayed else self.height(params) - self.heights[-1]

    def _look(self, i: int, unit: float) -> float:
        """Move parameter i if that gains anything, also across a plateau. Returns its unit."""
        for _ in range(30):
            trials = [self._moved(i, sign * unit) for sign in (1, -1)]
            gains, here = [gain for _, gain in trials], self.path[-1][i]
            cliffs = [gain < -self.readings or params[i] == here for params, gain in trials]
            if not all(cliffs) and not (-np.inf in gains and unit > abs(here) > 0):
                break
            unit /= 16
        for sign, gain in zip((1, -1), gains, strict=True):
            # The logarithm of a negligible variance is flat, with the peak just before the cliff.
            flat, step, cliff = 0.0, sign * unit, None
            for _ in range(32):
                if gain >= ENOUGH:
                    self._leap(i, step)
                    return unit
                flat, cliff = (step, cliff) if gain > -ENOUGH else (flat, step)
                if cliff is not None and (flat == 0 or abs(cliff - flat) <= unit):
                    break
                step = 4 * step if cliff is None else (flat + cliff) / 2
                gain = self._moved(i, step)[1]
        return unit

    def _leap(self, i: int, step: float) -> None:
        """Take this step, and go on in strides that grow for as long as they gain."""
        params, gain = self._moved(i, step)
        stride = step / 64
        while (further := self._moved(i, step + stride))[1] > gain:
            (params, gain), step, stride = further, step + stride, 2 * stride
        self.path.append(params)
        self.heights.append(self.height(params))  # anew: a huge gain has few digits after the point

    def _verdict(self, units: Array) -> str:
        for i, unit in enumerate(units):
            if min(self._moved(i, sign * 1e-4 * unit)[1] for sign in (1, -1)) == -np.inf:
                return (
                    f"It is held up where parameter {i} ceases to give a valid model. Pass bounds, "
                    "or build variances with np.exp."
                )
        return ""


def step_units(params: Array, lowest: Array) -> Array:
    """A sensible step for each parameter: 1 for a logarithm, its own size for a variance."""
    is_size = ((lowest >= 0) & (params > 0)) | (abs(params) > 100)
    # Powers of two, so that scaling and unscaling cannot round a parameter past its bound.
    return np.exp2(np.round(np.log2(np.where(is_size, abs(params), 1.0))))
