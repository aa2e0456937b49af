"""The variational-Bayes adaptive filter, which estimates a changing R along with the state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.filters import alarms
from kfutils.filters import steps as step
from kfutils.filters.history import History
from kfutils.filters.record import Record
from kfutils.filters.residuals import measurement_noise
from kfutils.maths.linalg import Array, apply, tidy
from kfutils.models import LinearModel, control_effect, per_step
from kfutils.results import FilterResult, check_finite


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariationalResult(FilterResult):
    """A filter's result, with an inverse-Wishart belief about R at every step.

    ``innovation_covs`` and ``loglik`` use the estimate of R from *before* each measurement, so
    they score real predictions. ``loglik`` takes those predictions to be Gaussian. ``model`` keeps
    the first guess, so to forecast one series, use ``model.replace(R=result.R[-1])``.

    Attributes:
        R: The estimate after each measurement, (T, p, p): the inverse of the expected R⁻¹.
        dof: The degrees of freedom, (T,): how many readings that estimate is worth. The belief's
            scale matrix is ``dof`` times ``R``.
    """

    R: Array
    dof: Array


@np.errstate(over="ignore", invalid="ignore")  # check_finite reports an overflow with its step
def variational_filter(
    model: LinearModel,
    y: ArrayLike,
    u: ArrayLike | None = None,
    forgetting: float = 0.95,
    *,
    iterations: int = 5,
    dof: float | None = None,
) -> VariationalResult:
    """Estimate each state, and the measurement noise, from the measurements up to its own time.

    Q is taken on trust: if it is too small, the filter blames the sensors.

    Args:
        model: The model. Its R is the first guess: err on the large side. One that is far too
            small can make the filter lose the state, and one of zero never grows.
        y: Measurements, as for :func:`kalman_filter`. Each run gets its own estimate of R.
        u: Control inputs, if the model has B.
        forgetting: The share of the evidence about R that survives a step, above 0 and at most 1.
            The filter remembers about ``1 / (1 - forgetting)`` readings, and never fewer than p.
        iterations: How often each step alternates between the state and R.
        dof: How many readings the first guess is worth. The default, and the least, is p.

    Example:
        >>> known_state = LinearModel(A=1, H=1, Q=0, R=1, m0=0, P0=0)
        >>> variational_filter(known_state, [3, 1, -3], forgetting=1).R.ravel().round(2)
        array([5.  , 3.67, 5.  ])
    """
    first_dof = _checked_dof(model, forgetting, dof)
    iterations = inputs.as_count("iterations", iterations)
    record, p = Record(model, y, u), model.obs_dim
    y, leading = record.y, record.leading
    A, H, Q = per_step(model, "AHQ", record.steps, y)
    Bu = control_effect(model, u, leading)
    estimates, dofs = History(leading, p, p), History(leading)

    m, P, R, nu = model.m0, model.P0, model.R, np.asarray(first_dof)
    for t in range(leading[-1]):
        if t > 0 or model.predict_first:
            m, P = step.predict(m, P, A[t], Q[t], Bu[..., t, :])
            # An inverse-Wishart needs more than p - 1 degrees of freedom, also after a long gap.
            nu = np.maximum(forgetting * nu, p)
            check_finite(t, m, P)
        y_t, R_before = y[..., t, :], R
        e = y_t - apply(H[t], m)
        seen = ~np.isnan(y_t).all(axis=-1)
        nu = nu + seen
        share = (seen / nu)[..., None, None]
        for iteration in range(iterations):
            state = step.update(m, P, e, H[t], R)
            if iteration == 0:
                S, record.logliks[..., t] = state.innovation_cov, state.loglik
            noise = measurement_noise(y_t, state.mean, state.cov, H[t], R)
            R = tidy((1 - share) * R_before + share * noise.square)
            check_finite(t, state.mean, state.cov, R)
        record.store(t, m, P, e, S, state.gain, state.mean, state.cov)
        m, P, estimates[t], dofs[t] = state.mean, state.cov, R, nu
    watch = not _warn_of_bias(record, H)
    return record.result(VariationalResult, watch, R=estimates.array(), dof=dofs.array())


def _warn_of_bias(record: Record, H: Array) -> bool:
    """A growing R hides a lost target. But noise would not stay on one side of the prediction."""
    e, first_guess = record.innovations, H @ record.predicted_covs @ H.mT + record.model.R
    on_one_side = np.where(e * np.roll(e, 1, axis=-2) < 0, 0, e)
    bad, read = alarms.is_far(on_one_side, first_guess), ~np.isnan(e).all(axis=-1)
    fault = "lay far to one side, which the filter took for noise. Q may be too small."
    return alarms.warn_of_streak(bad, read, fault)


def _checked_dof(model: LinearModel, forgetting: float, dof: float | None) -> float:
    if not isinstance(model, LinearModel):
        raise ValueError(f"model is a {type(model).__name__}; expected a LinearModel.")
    if "R" in model.varying:
        raise ValueError(
            "R varies in time; expected one first guess. Use model.replace(R=model.R[0])."
        )
    share = "a number above 0 and at most 1. For a memory of N readings, use 1 - 1 / N."
    inputs.as_number("forgetting", forgetting, lambda x: 0 < x <= 1, share)
    p = model.obs_dim
    least = f"a finite number, at least {p} (one per sensor)."
    return inputs.as_number("dof", p if dof is None else dof, lambda x: p <= x < np.inf, least)
