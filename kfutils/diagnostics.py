"""Is a filter's model right? Tests on its innovations and, in a simulation, on its errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import Array, Flags, diagonal, whiten
from kfutils.metrics import band_width
from kfutils.results import Estimate, FilterResult


def standardized_innovations(filtered: FilterResult) -> Array:
    """The innovations as numbers that a right model makes independent and standard normal, (T, p).

    Each sensor's is taken given the sensors before it. Missing and rejected readings are NaN.
    """
    if not isinstance(filtered, FilterResult):
        raise ValueError(
            f"filtered is a {type(filtered).__name__}; expected a filter's result. "
            "A smoother's result holds one as .filtered."
        )
    return whiten(filtered.innovations, filtered.innovation_covs)


def nis(filtered: FilterResult) -> Array:
    """The normalised innovation squared, e' S⁻¹ e, at every step, (T,). NaN without a reading.

    Under a right model it is chi-square, and averages the number of sensors present.
    """
    return _squared_length(standardized_innovations(filtered))


def nees(states: ArrayLike, estimate: Estimate, angles: Sequence[int] = ()) -> Array:
    """The normalised estimation error squared, (x - m)' P⁻¹ (x - m), at every step, (T,).

    Under a right model it is chi-square, and averages the number of uncertain states.

    Args:
        states: The true states, shaped like ``estimate.means``.
        estimate: The result of a filter, a smoother or a forecast.
        angles: The states that are angles in radians, whose errors are wrapped.
    """
    states = inputs.as_array("states", states, missing=True)
    if states.shape != estimate.means.shape:
        raise ValueError(f"states has shape {states.shape}; expected {estimate.means.shape}.")
    return _squared_length(whiten(wrap(states - estimate.means, list(angles)), estimate.covs))


def chi2_band(dof: int, samples: int = 1, level: float = 0.95) -> tuple[float, float]:
    """Where the average of independent chi-square values falls with probability ``level``.

    NIS is independent from step to step. NEES is not: average it over runs.

    Example:
        >>> [round(limit, 2) for limit in chi2_band(2, samples=50)]
        [1.48, 2.59]
    """
    from scipy.special import chdtri  # here, so that importing kfutils needs NumPy alone

    if not 0 < level < 1:
        raise ValueError(f"level is {level!r}; expected a probability such as 0.95.")
    total = inputs.as_count("dof", dof) * inputs.as_count("samples", samples)
    low, high = chdtri(total, [(1 + level) / 2, (1 - level) / 2]) / samples
    return float(low), float(high)


def autocorrelation(filtered: FilterResult, lags: int = 20) -> Array:
    """Each sensor's correlation with its own innovation 1 to ``lags`` readings before, (lags, p).

    Gaps are closed up, since a right model's innovations are independent at any spacing. The mean
    is not removed, so that a bias shows. NaN where a sensor has too few readings.
    """
    return _correlations(standardized_innovations(filtered), inputs.as_count("lags", lags))[0]


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """A filter's innovations against what its model promised. Print it for a verdict.

    Attributes:
        nis: The mean NIS per sensor reading. It should be 1, or less after a gate.
        nis_band: Where a right model puts it 95 times in 100, allowing for the gate.
        coverage: The share of standardised innovations within ±1.96. It should be 0.95.
        lag_one: Each sensor's correlation of successive innovations, (p,). It should be 0.
        white_p: The p-value of the Box-Pierce test that all autocorrelations are 0.
        rejected: The number of measurements that a gate refused. The rest leaves them out, and
            ``nis`` the three steps after each as well.
        startup: The number of early readings that are left out, because a wide prior says nothing
            about how far off they should be.
    """

    nis: float
    nis_band: tuple[float, float]
    coverage: float
    lag_one: Array
    white_p: float
    rejected: int
    startup: int = 0

    def __str__(self) -> str:
        low, high = self.nis_band
        size = "too large" if self.nis > high else "too small" if self.nis < low else "right"
        pattern = "correlated" if self.white_p < 0.05 else "no pattern found"
        p_value = "p-value < 0.001" if self.white_p < 0.001 else f"p-value {self.white_p:.3f}"
        lag_one = ", ".join(f"{value:+.2f}" for value in self.lag_one)
        return (
            f"Size of the innovations: {size} (NIS per reading {self.nis:.2f}, "
            f"expected {low:.2f} to {high:.2f})\n"
            f"Whiteness: {pattern} ({p_value}; at lag one {lag_one})\n"
            f"Inside the 95% band: {self.coverage:.0%}"
            + f"\nRejected by the gate: {self.rejected}" * (self.rejected > 0)
            + f"\nLeft out as start-up: {self.startup}" * (self.startup > 0)
        )


def diagnose(filtered: FilterResult, lags: int = 20) -> Diagnosis:
    """Test the size and the whiteness of the innovations, without knowing the true states.

    Several runs are pooled. A right model fails each test one time in twenty.
    """
    from scipy.special import chdtrc

    z = standardized_innovations(filtered)
    startup = _startup(filtered, ~np.isnan(z))
    z = np.where(startup, np.nan, z)
    present = z[~np.isnan(z)]
    correlations, spreads = _correlations(z, inputs.as_count("lags", lags))
    if np.isnan(correlations).all():
        raise ValueError("No sensor has two readings with any noise; there is nothing to test.")
    scores = (correlations / spreads)[~np.isnan(correlations)]
    # If a refused reading was a good one, the next few carry the correction that was not made.
    refusals = np.cumsum(np.broadcast_to(filtered.rejected, z.shape[:-1]).astype(int), axis=-1)
    refusals[..., 4:] -= refusals[..., :-4].copy()
    sized = np.where((refusals == 0)[..., None], z, np.nan)
    sized = z if np.isnan(sized).all() else sized
    return Diagnosis(
        nis=float(np.nanmean(sized**2)),
        nis_band=_nis_band((~np.isnan(sized)).sum(axis=-1), filtered.gate),
        coverage=float(np.mean(np.abs(present) <= band_width(0.95))),
        lag_one=correlations[0],
        white_p=float(chdtrc(scores.size, np.sum(scores**2))),
        rejected=int(filtered.rejected.sum()),
        startup=int(startup.sum()),
    )


def _startup(filtered: FilterResult, read: Flags) -> Flags:
    """The readings that mostly measure the prior: at most one for each state and sensor."""
    n = filtered.means.shape[-1]
    variances = np.where(read, diagonal(filtered.innovation_covs), np.inf)
    wide = read & (variances > 10 * variances.min(axis=-2, keepdims=True))
    return wide & (wide.cumsum(axis=-2) <= n) & (read.cumsum(axis=-2) <= 3 * n)


def _nis_band(sensors: Array, gate: Array | float) -> tuple[float, float]:
    """A gate cuts the tail off each step's chi-square. Match the mean and variance of the rest."""
    from scipy.special import chdtr, chdtri

    k, kept = sensors[sensors > 0], np.broadcast_to(gate, sensors.shape)[sensors > 0]
    limit = chdtri(k, 1 - kept)
    means = k * chdtr(k + 2, limit) / kept
    mean, variance = means.sum(), (k * (k + 2) * chdtr(k + 4, limit) / kept - means**2).sum()
    low, high = chdtri(2 * mean**2 / variance, [0.975, 0.025]) * variance / (2 * mean * k.sum())
    return float(low), float(high)


def _squared_length(z: Array) -> Array:
    return np.where(np.isnan(z).all(axis=-1), np.nan, np.nansum(z**2, axis=-1))


@np.errstate(invalid="ignore", divide="ignore")
def _correlations(z: Array, lags: int) -> tuple[Array, Array]:
    """Autocorrelations (lags, p), and the standard deviations that white noise would give them."""
    z = z.reshape(-1, *z.shape[-2:])
    z = np.take_along_axis(z, np.argsort(np.isnan(z), axis=1, kind="stable"), axis=1)
    sums, pairs = np.zeros((2, lags, z.shape[-1]))
    for lag in range(1, lags + 1):
        products = z[:, lag:] * z[:, :-lag]
        sums[lag - 1] = np.nansum(products, axis=(0, 1))
        pairs[lag - 1] = (~np.isnan(products)).sum(axis=(0, 1))
    correlations = np.where(pairs > 0, sums / np.nansum(z**2, axis=(0, 1)), np.nan)
    return correlations, np.sqrt(pairs) / (~np.isnan(z)).sum(axis=(0, 1))
