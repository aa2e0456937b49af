"""The Kalman filter, the Rauch-Tung-Striebel smoother and forecasts for a linear model."""

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.filters import equations, regular, singular
from kfutils.filters.compiled import calls
from kfutils.filters.compiled.choice import is_worth_compiling
from kfutils.filters.history import History, unshared
from kfutils.filters.record import Record, for_each_run
from kfutils.filters.steps import predict
from kfutils.maths.linalg import Array, apply, symmetric, tidy
from kfutils.models import LinearModel, control_effect, per_step
from kfutils.results import FilterResult, Forecast, SmootherResult, check_finite


@np.errstate(all="ignore")  # an overflow is reported with its step
def kalman_filter(
    model: LinearModel, y: ArrayLike, u: ArrayLike | None = None, *, gate: float | None = None
) -> FilterResult:
    """Estimate each state from the measurements up to its own time.

    Args:
        model: The model.
        y: Measurements, (T, p), or (runs, T, p) for many series, or (T,) when p is 1.
            NaN, a masked entry or ``pd.NA`` marks a missing component.
        u: Control inputs, laid out like y, if the model has B. Many series may share one (T, k).
        gate: A probability such as 0.999. A measurement outside the predicted ellipse of that
            probability is marked in ``rejected`` and counts as missing, also in ``loglik``.

    Example:
        >>> model = LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
        >>> kalman_filter(model, [3, 2]).means.round(6)
        array([[2.],
               [2.]])
    """
    record = Record(model, y, u, gate, share=True)
    solve, identity = regular.solver(record), np.eye(model.state_dim)
    dot: equations.Dot = np.ndarray.dot if record.covs.ndim == 3 else np.matmul
    # The rows of y and of the matrices come in blocks, each with the belief (m, P) that it starts
    # from. `regular` checks a block once it is recorded, and hands a large problem to numba.
    for m, P, steps in regular.linear_blocks(record):
        for A, Bu, H, Q, R, y_t, missing in steps:
            m_pred, P_pred = dot(A, m) + Bu, equations.predicted_cov(P, A, Q, dot)
            e = y_t - dot(H, m_pred)
            S, K, m, P = equations.update(m_pred, P_pred, e, H, R, solve, missing, identity, dot)
            record.append(m_pred, P_pred, e, S, K, m, P)
    return record.result(FilterResult)


def kalman_smoother(
    model: LinearModel, y: ArrayLike, u: ArrayLike | None = None, *, gate: float | None = None
) -> SmootherResult:
    """Estimate each state from all measurements, earlier and later.

    Takes the arguments of :func:`kalman_filter`, runs it, and then goes backwards from its last
    belief with the Rauch-Tung-Striebel equations of chapter 3::

        G_t   = P_t A' P_pred_{t+1}^-1
        m_t^s = m_t + G_t (m_{t+1}^s - m_pred_{t+1})
        P_t^s = P_t + G_t (P_{t+1}^s - P_pred_{t+1}) G_t'
    """
    return smooth(kalman_filter(model, y, u, gate=gate))  # the loop is in _rauch_tung_striebel


def smooth(filtered: FilterResult) -> SmootherResult:
    model, gaps = filtered.model, filtered.innovations  # NaN wherever y is
    return backward(filtered, *per_step(model, "AHQR", filtered.means.shape[-2], gaps))


def backward(filtered: FilterResult, A: Array, H: Array, Q: Array, R: Array) -> SmootherResult:
    """The smoother's backward pass over a filter's stored beliefs and its matrices (T, ., .)."""
    leading, shared = filtered.means.shape[:-1], unshared(filtered.covs)
    smoothed: list[Array] = [np.empty(like.shape) for like in (filtered.means, shared, shared)]
    means, covs, cross_covs = smoothed
    means[..., -1, :], covs[..., -1, :, :] = filtered.means[..., -1, :], shared[..., -1, :, :]
    cross_covs[..., 0, :, :] = 0

    if is_worth_compiling(leading, A.shape[-1], H.shape[-2]):
        last = calls.backward(filtered, [A, H, Q, R], smoothed)
    else:
        last = singular.last_irregular(filtered, A, Q)
        _rauch_tung_striebel(filtered, A, Q, smoothed, last)
    m0, P0 = singular.smooth_from(last, filtered, [A, H, Q, R], smoothed)
    return SmootherResult(
        means=means,
        covs=for_each_run(covs, leading),
        cross_covs=for_each_run(cross_covs, leading),
        initial_mean=m0.copy(),
        initial_cov=for_each_run(P0, leading[:-1]).copy(),
        filtered=filtered,
    )


def _rauch_tung_striebel(
    filtered: FilterResult, A: Array, Q: Array, smoothed: list[Array], last: int
) -> None:
    """Fill the smoothed arrays from their last row back to row `last`."""
    now, after = np.s_[..., last:-1, :, :], np.s_[..., last + 1 :, :, :]
    P, P_pred = unshared(filtered.covs)[now], unshared(filtered.predicted_covs)[after]
    G = np.linalg.solve(P_pred, A[after] @ P).mT  # G = P A' P_pred^-1, for all steps at once
    I_GA = np.eye(A.shape[-1]) - G @ A[after]
    P_rest = I_GA @ P @ I_GA.mT + G @ Q[after] @ G.mT  # P - G P_pred G', without the difference

    means, covs, cross_covs = smoothed
    m, m_pred, ms = (
        a.swapaxes(0, -2)[last:] for a in (filtered.means, filtered.predicted_means, means)
    )
    Gs, Ps_rest, Ps = (a.swapaxes(0, -3) for a in (G, P_rest, covs[..., last:, :, :]))
    for t in reversed(range(len(Gs))):
        ms[t] = m[t] + apply(Gs[t], ms[t + 1] - m_pred[t + 1])
        Ps[t] = Ps_rest[t] + Gs[t] @ Ps[t + 1] @ Gs[t].mT
    cross_covs[after] = covs[after] @ G.mT
    covs[now] = tidy(covs[now])


@np.errstate(over="ignore", invalid="ignore")  # an overflow is reported with its step
def forecast(
    model: LinearModel, filtered: FilterResult, steps: int, u: ArrayLike | None = None
) -> Forecast:
    """Predict the states and measurements of the steps after the filter's last one.

    Args:
        model: The model for the future. If it varies in time, its matrices have one row per
            future step: pass ``model.replace(A=future_A)``.
        filtered: The result of :func:`kalman_filter`.
        steps: How far to look ahead.
        u: The future control inputs, (steps, k), if the model has B.
    """
    steps = inputs.as_count("steps", steps)
    if filtered.means.shape[-1] != model.state_dim:
        raise ValueError(
            f"filtered has {filtered.means.shape[-1]} states; the model has {model.state_dim}."
        )
    past = getattr(getattr(filtered, "filtered", filtered), "model", None)
    _check_future(model, past, steps)
    leading, n = (*filtered.means.shape[:-2], steps), model.state_dim
    (A, H, Q, R), Bu = per_step(model, "AHQR", steps), control_effect(model, u, leading)
    means, covs = History(leading, n), History(leading, n, n)
    m, P = filtered.means[..., -1, :], unshared(filtered.covs)[..., -1, :, :]
    for t in range(steps):
        means[t], covs[t] = m, P = predict(m, P, A[t], Q[t], Bu[..., t, :])
        check_finite(t, m, P)
    obs_covs = symmetric(H @ unshared(covs.array()) @ H.mT + R)
    return Forecast(
        means=means.array(),
        covs=covs.array(),
        obs_means=apply(H, means.array()),
        obs_covs=for_each_run(obs_covs, leading),
    )


def _check_future(model: LinearModel, past: object, steps: int) -> None:
    """Matrices that vary in time must describe the steps ahead, and not the filtered ones."""
    varying = list(model.varying)
    old = [name for name in varying if np.array_equal(vars(model)[name], getattr(past, name, ()))]
    if not old:
        return
    call = f"model.replace({', '.join(f'{name}=future_{name}' for name in varying)})"
    names, s = inputs.listed(old), "s" * (len(old) == 1)
    if model is past or model.varying[old[0]] != steps:
        raise ValueError(
            f"{names} {'varies' if s else 'vary'} in time and describe{s} the filtered past; "
            f"expected the next {steps} values. Pass {call}."
        )
    inputs.warn(f"{names} repeat{s} the filtered past. Unless that is meant, pass {call}.")
