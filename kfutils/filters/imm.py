"""The interacting multiple model (IMM) filter, for a system that switches between models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.filters import alarms, steps
from kfutils.maths.linalg import Array, apply
from kfutils.models import LinearModel, control_effect, per_step
from kfutils.results import DivergenceError, Estimate, check_finite


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IMMResult(Estimate):
    """Beliefs averaged over the modes: ``means``, ``covs``, ``stds`` and the following.

    Attributes:
        mode_probabilities: The probability of each mode given the measurements so far, (T, modes).
        loglik: The approximate log-likelihood of all measurements: a number, or one per run.
    """

    mode_probabilities: Array
    loglik: Array


@np.errstate(divide="ignore", over="ignore", invalid="ignore")  # log 0 is fine; overflow is checked
def imm_filter(
    models: Sequence[LinearModel],
    y: ArrayLike,
    u: ArrayLike | None = None,
    *,
    transition: ArrayLike,
    prior: ArrayLike | None = None,
) -> IMMResult:
    """Run one Kalman filter for each mode, and mix their beliefs before every step.

    Args:
        models: One model for each mode, all with the same states, sensors and ``predict_first``.
        y: Measurements, laid out as for :func:`kalman_filter`, like the control inputs ``u``.
        transition: Entry (j, i) is the probability of a switch from mode i to mode j, so each
            *column* sums to 1. filterpy's ``M`` is its transpose.
        prior: The modes' probabilities at the time of (m0, P0). By default, all equal.
    """
    Pi, mu = _checked(models, transition, prior)
    y = inputs.as_readings(y, u, models[0].obs_dim)
    leading = y.shape[:-1]
    # In every array, the modes are the last axis before those of a vector or a matrix.
    matrices = zip(*(per_step(model, "AHQR", leading[-1], y) for model in models), strict=True)
    A, H, Q, R = (np.stack(of_each_mode, axis=1) for of_each_mode in matrices)
    Bu = np.stack([control_effect(model, u, leading) for model in models], axis=-2)
    m, P = np.array([model.m0 for model in models]), np.array([model.P0 for model in models])

    # Probabilities are kept as logarithms: one that underflows to 0 could never come back.
    log_Pi, log_mu, history = np.log(Pi), np.log(mu), []
    for t in range(leading[-1]):
        if t > 0 or models[0].predict_first:
            log_joint = log_Pi + log_mu[..., None, :]  # (j, i): in mode j now, and in mode i before
            log_mu, log_mixing = _normalized(log_joint)
            mixing = np.where(log_mu[..., None] > -np.inf, np.exp(log_mixing), np.eye(len(Pi)))
            m, P = _merge(mixing, m[..., None, :, :], P[..., None, :, :, :])
            m, P = steps.predict(m, P, A[t], Q[t], Bu[..., t, :, :])
            check_finite(t, m, P)
        new = steps.update(m, P, y[..., t, None, :] - apply(H[t], m), H[t], R[t])
        check_finite(t, new.mean, new.cov)
        loglik, log_mu = _normalized(log_mu + new.loglik)
        if not np.isfinite(loglik).all():
            raise DivergenceError(
                f"Row {t} of y is impossible in every mode, so the filter ends at step {t + 1} "
                "with no estimate. Check y, Q and R."
            )
        modes, mu = new.mean.shape[:-1], np.exp(log_mu)
        P_pred, S = (np.broadcast_to(X, modes + X.shape[-2:]) for X in (P, new.innovation_cov))
        m, P = new.mean, new.cov
        history.append((*_merge(mu, m, P), mu, loglik, P_pred, new.innovation, S))
    columns = (np.stack(column, len(leading) - 1) for column in zip(*history, strict=True))
    means, covs, mus, logliks, *steps_of_modes = columns
    _watch(models, mus, *steps_of_modes)
    return IMMResult(means=means, covs=covs, mode_probabilities=mus, loglik=logliks.sum(axis=-1))


def _normalized(logs: Array) -> tuple[Array, Array]:
    """The logarithms of the sum along the last axis, and of each entry's share of it."""
    largest = logs.max(axis=-1, keepdims=True)
    rest = logs - np.where(largest > -np.inf, largest, 0)  # or huge logs would drown the shares
    total = np.logaddexp.reduce(rest, axis=-1, keepdims=True)
    return (largest + total)[..., 0], rest - total


def _watch(models: Sequence[LinearModel], mu: Array, P_pred: Array, e: Array, S: Array) -> None:
    """The warnings of `kalman_filter`. A reading is explained if the likeliest mode explains it."""
    likeliest = (*np.indices(mu.shape[:-1]), mu.argmax(axis=-1))
    alarms.warn_if_lost(e[likeliest], S[likeliest])
    for j, model in enumerate(models):
        if alarms.warn_if_imprecise(model, P_pred[..., j, :, :], e[..., j, :], S[..., j, :, :]):
            break


def _merge(weights: Array, means: Array, covs: Array) -> tuple[Array, Array]:
    """The mean and covariance of a mixture of Gaussians."""
    mean = (weights[..., None] * means).sum(axis=-2)
    d = means - mean[..., None, :]
    return mean, (weights[..., None, None] * (covs + d[..., None] * d[..., None, :])).sum(axis=-3)


def _checked(
    models: Sequence[LinearModel], transition: ArrayLike, prior: ArrayLike | None
) -> tuple[Array, Array]:
    if not isinstance(models, Sequence) or {type(model) for model in models} != {LinearModel}:
        raise ValueError("models should be a list of LinearModels, one for each mode.")
    if len({(model.state_dim, model.obs_dim, model.predict_first) for model in models}) > 1:
        raise ValueError("All models need the same states, sensors and predict_first.")
    modes = len(models)
    Pi = inputs.as_matrix("transition", transition, modes, modes, varying=False)
    mu = np.full(modes, 1 / modes) if prior is None else inputs.as_vector("prior", prior, modes)
    for name, values in (("Each column of transition", Pi), ("prior", mu)):
        if (values < 0).any() or not np.allclose(values.sum(axis=0), 1):
            rows = values.ndim == 2 and np.allclose(values.sum(axis=1), 1)
            cure = " Its rows sum to 1, so try its transpose." if rows else ""
            raise ValueError(f"{name} should hold probabilities that sum to 1.{cure}")
    return Pi / Pi.sum(axis=0), mu / mu.sum()
