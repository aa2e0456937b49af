"""What the filters return. Arrays have the leading axes of y: (T, ...) or (runs, T, ...)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfutils.maths.linalg import Array, diagonal


class DivergenceError(ValueError):
    """The numbers of a filter or a simulation overflowed. The message names the step."""


class LostTargetWarning(UserWarning):
    """A filter's estimate no longer follows the measurements. The message says since when."""


class PrecisionWarning(UserWarning):
    """Rounding has spoiled a result, as under a vastly wide prior. The message says what to do."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """A Gaussian belief about the state at every step.

    Attributes:
        means: The means, (T, n).
        covs: The covariances, (T, n, n).
    """

    means: Array
    covs: Array

    @property
    def stds(self) -> Array:
        """The standard deviation of each state, (T, n)."""
        return np.sqrt(diagonal(self.covs))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self.means.shape}: {', '.join(vars(self))}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FilterResult(Estimate):
    """Beliefs given the measurements so far: ``means``, ``covs``, ``stds`` and the following.

    Attributes:
        predicted_means: The means just before each measurement is used, (T, n).
        predicted_covs: Their covariances, (T, n, n).
        innovations: Measurement minus predicted measurement, (T, p). NaN where y is missing.
        innovation_covs: The covariances S of the predicted measurements, (T, p, p). NaN for
            a sensor that was not read, if the model does not define it there.
        gains: The gains K, (T, n, p). A missing sensor's column is zero.
        step_logliks: The log-density of each measurement given the earlier ones, (T,).
        rejected: Whether a gate refused each measurement, (T,). It then counts as missing.
        gate: The share of good measurements that the gate lets through, (T,). 1 without a gate.
        model: The model that was used.
    """

    predicted_means: Array
    predicted_covs: Array
    innovations: Array
    innovation_covs: Array
    gains: Array
    step_logliks: Array
    rejected: NDArray[np.bool_] = field(default_factory=lambda: np.zeros((), bool))
    gate: Array | float = 1.0
    model: Any

    @property
    def loglik(self) -> Any:
        """The log-likelihood of all measurements: a number, or one per run."""
        return self.step_logliks.sum(axis=-1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParticleResult(FilterResult):
    """A filter's result whose means and covariances are those of weighted particles.

    There is no gain, so ``gains`` is NaN. ``loglik`` is a Monte Carlo estimate.

    Attributes:
        ess: The effective number of particles after each measurement, (T,).
        particles: The last step's particles, (N, n), or with ``keep=True`` all, (T, N, n).
        weights: Their weights, which sum to 1, (N,) or (T, N).
    """

    ess: Array
    particles: Array
    weights: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmootherResult(Estimate):
    """Beliefs given all measurements: ``means``, ``covs``, ``stds`` and the following.

    Attributes:
        cross_covs: Row i is the covariance of the state that ``y[i]`` observes with the state
            before it, (T, n, n). Row 0 is zero if ``predict_first`` is False.
        initial_mean: The smoothed mean of the state that (m0, P0) describes, (n,).
        initial_cov: Its covariance, (n, n).
        filtered: The result of the forward pass.
    """

    cross_covs: Array
    initial_mean: Array
    initial_cov: Array
    filtered: FilterResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Estimate):
    """Beliefs about future states: ``means``, ``covs``, ``stds`` and the following.

    Attributes:
        obs_means: The expected measurements, (steps, p).
        obs_covs: Their covariances, measurement noise included, (steps, p, p).
    """

    obs_means: Array
    obs_covs: Array

    @property
    def obs_stds(self) -> Array:
        """The standard deviation of each future measurement, (steps, p)."""
        return np.sqrt(diagonal(self.obs_covs))


def check_finite(step: int, *arrays: Array, what: str = "filter") -> None:
    """Stop at the first overflow. `step` counts from 0, like the rows of y."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise divergence(step, what)


def divergence(step: int, what: str = "filter") -> DivergenceError:
    return DivergenceError(
        f"The {what} diverged at step {step + 1} (row {step}): its numbers overflowed. "
        "Look for a state that grows without bound, and check the scale of the inputs."
    )
