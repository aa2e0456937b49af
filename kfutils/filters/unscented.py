"""The unscented Kalman filter and smoother: fit each function's line through sigma points.

The fitted slope takes the place of the Jacobian, and the points' scatter about the line is added
to the noise. That gives the usual weighted sums exactly, and lets the linear steps do the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils._internal.functions import StateFunction, UserFunction
from kfutils.filters.extended import Line, Linearize, run_filter, run_smoother
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import EPS, Array, cholesky_and_inverse, diagonal, root, tidy
from kfutils.models import Function, Model
from kfutils.results import FilterResult, PrecisionWarning, SmootherResult


def unscented_filter(
    model: Model,
    y: ArrayLike,
    u: ArrayLike | None = None,
    *,
    gate: float | None = None,
    alpha: float = 1.0,
    beta: float = 2.0,
    kappa: float = 0.0,
) -> FilterResult:
    """Filter a nonlinear model by passing 2n + 1 sigma points through f, and new ones through h.

    The other arguments and the result are those of :func:`kalman_filter`.

    Args:
        alpha: The points lie ``alpha * sqrt(n + kappa)`` standard deviations from the mean.
        beta: Adds variance where the function bends. With ``beta=0`` and the other defaults,
            this is the cubature filter.
        kappa: See ``alpha``. Settings with ``alpha**2 * kappa + beta * n < 0`` are refused,
            since they can give negative variances.
    """
    return run_filter(line_fitter(model.state_dim, alpha, beta, kappa), model, y, u, gate)


def unscented_smoother(
    model: Model,
    y: ArrayLike,
    u: ArrayLike | None = None,
    *,
    gate: float | None = None,
    alpha: float = 1.0,
    beta: float = 2.0,
    kappa: float = 0.0,
) -> SmootherResult:
    """Run :func:`unscented_filter`, and then smooth backwards along the lines that it fitted."""
    return run_smoother(line_fitter(model.state_dim, alpha, beta, kappa), model, y, u, gate)


def line_fitter(n: int, alpha: float = 1.0, beta: float = 2.0, kappa: float = 0.0) -> Linearize:
    return _Rule.checked(n, alpha, beta, kappa).fit


def sigma_points(
    m: ArrayLike, P: ArrayLike, *, alpha: float = 1.0, beta: float = 2.0, kappa: float = 0.0
) -> tuple[Array, Array, Array]:
    """The sigma points of N(m, P), (2n + 1, n), and their weights for means and for covariances.

    The mean comes first, then the steps along the columns of P's Cholesky factor, then the
    opposite steps. The parameters are those of :func:`unscented_filter`.
    """
    m, P = _belief(m, P)
    rule = _Rule.checked(len(m), alpha, beta, kappa)
    mean_weights = np.full(2 * len(m) + 1, 0.5 / rule.spread**2)
    mean_weights[0] = 1 - len(m) / rule.spread**2
    cov_weights = mean_weights.copy()
    cov_weights[0] += 1 + rule.excess
    return m + rule.offsets(_triangular_root(P)[0]), mean_weights, cov_weights


def unscented_transform(
    function: Function,
    m: ArrayLike,
    P: ArrayLike,
    angles: Sequence[int] = (),
    *,
    alpha: float = 1.0,
    beta: float = 2.0,
    kappa: float = 0.0,
) -> tuple[Array, Array]:
    """The approximate mean and covariance of ``function(x)`` for x ~ N(m, P).

    ``angles`` lists the outputs that are angles in radians.

    Example:
        >>> unscented_transform(lambda x: x**2, m=0, P=1)
        (array([1.]), array([[2.]]))
    """
    m, P = _belief(m, P)
    size = np.size(function(m.copy()))
    g = UserFunction("function", function, (size,), inputs.as_indices("angles", angles, size))
    mean, slope, scatter = _Rule.checked(len(m), alpha, beta, kappa).fit(g, m, P, 0)
    return wrap(mean, g.angles), tidy(slope @ P @ slope.T + scatter)


@dataclass
class _Rule:
    spread: float  # alpha sqrt(n + kappa)
    excess: float  # beta - alpha²
    has_warned: bool = False

    @classmethod
    def checked(cls, n: int, alpha: float, beta: float, kappa: float) -> "_Rule":
        inputs.check_sigma_settings(n, alpha, beta, kappa)
        return cls(alpha * (n + kappa) ** 0.5, beta - alpha**2)

    def offsets(self, L: Array) -> Array:
        """No step, a step along each column of L, and the opposite steps."""
        return _pattern(L.shape[-1], self.spread) @ L.mT

    def fit(self, g: StateFunction, m: Array, P: Array, t: int) -> Line:
        n, (L, L_inv) = m.shape[-1], _triangular_root(P)
        centre, changes = _changes(g, m, self.offsets(L), t)
        changes /= 2 * self.spread
        ahead, behind = changes[..., 1 : n + 1, :], changes[..., n + 1 :, :]
        # Each pair of points splits into a rise, which a line follows, and a bend, which it cannot.
        rises, bends = ahead - behind, ahead + behind
        # The weighted mean of (6.3) is centre + shift, and the cross-covariance is L @ rises.
        # The slope and the scatter are H and Omega of (6.7).
        shift = np.add.reduce(bends, -2, keepdims=True) / self.spread
        scatter: Array = bends.mT @ bends + self.excess * shift.mT * shift
        if self.excess < 0:  # only a difference can round to a negative variance
            scatter = tidy(scatter)
        if self.spread < 1 and not self.has_warned:
            self._warn_if_rounded(m, P, centre, rises, shift[..., 0, :])
        return centre + shift[..., 0, :], rises.mT @ L_inv, scatter

    def _warn_if_rounded(
        self, m: Array, P: Array, centre: Array, rises: Array, shift: Array
    ) -> None:
        """Points that lie close together differ in few digits, and the weights magnify those."""
        stds, spreads = np.sqrt(np.abs(diagonal(P))), np.sqrt(np.sum(rises**2, axis=-2))
        points_merge = (EPS * np.abs(m) > 0.02 * self.spread * stds) & (stds > 0)
        mean_blurs = (EPS * np.abs(centre) > 0.05 * self.spread**2 * spreads) & (shift != 0)
        if points_merge.any() or (mean_blurs & (spreads > 0)).any():
            self.has_warned = True
            inputs.warn(
                "The sigma points lie too close together for numbers of this size, and rounding "
                "spoils their mean. Raise alpha towards 1, or move the origin near the state.",
                PrecisionWarning,
            )


@lru_cache
def _pattern(n: int, spread: float) -> Array:
    return spread * np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])


def _changes(g: StateFunction, m: Array, offsets: Array, t: int) -> tuple[Array, Array]:
    """g at the mean, and how far from that it is at each sigma point.

    A very uncertain angle puts points more than half a turn away, where a wrapped difference
    would fold them back. They are then approached in doublings, which keeps count of the turns.
    """
    if not g.angles:
        values = g(m[..., None, :] + offsets, t)
        return values[..., 0, :], values - values[..., :1, :]
    reach = np.abs(offsets[..., list(g.input_angles)]).max(initial=1.0)
    changes = np.zeros(())
    for halvings in range(int(np.log2(reach)), -1, -1):
        values = g(m[..., None, :] + offsets / 2**halvings, t)
        plain = values - values[..., :1, :]
        surprise = plain - 2 * changes
        changes = plain + (wrap(surprise, g.angles) - surprise)
    return values[..., 0, :], changes


def _triangular_root(P: Array) -> tuple[Array, Array]:
    """L with L L' = P, and its inverse, which is zero in directions without any variance."""
    L, L_inv = cholesky_and_inverse(P)
    if (L_inv * L_inv * diagonal(P)[..., None, :]).max() < 1e20:  # neither NaN nor huge
        return L, L_inv
    if np.isnan(L).any():  # the regular runs of a batch still get the same points
        L = np.linalg.qr(root(P).mT).R.mT
    stds = np.sqrt(np.where(diagonal(P) > 0, diagonal(P), 1.0))
    return L, np.linalg.pinv(L / stds[..., None], rcond=1e-12) / stds[..., None, :]


def _belief(m: ArrayLike, P: ArrayLike) -> tuple[Array, Array]:
    m = inputs.as_vector("m", m, max(1, np.size(m)))
    return m, inputs.as_covariance("P", P, len(m), varying=False)
