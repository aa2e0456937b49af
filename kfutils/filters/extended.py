"""The extended Kalman filter and smoother: replace each function by its tangent at the mean.

The unscented filter runs the same loop, `_forward`, with another choice of straight line.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal.functions import StateFunction, UserFunction, unchecked_tangent
from kfutils._internal.progress import counted
from kfutils.filters import equations, regular, singular
from kfutils.filters.history import History, unshared
from kfutils.filters.linear import backward
from kfutils.filters.record import Record
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import Array
from kfutils.models import Model
from kfutils.results import FilterResult, SmootherResult

# (value, slope, scatter): near m, g(x) = value + slope (x - m) + an error of covariance scatter.
Line = tuple[Array, Array, Array | float]
Linearize = Callable[[StateFunction, Array, Array, int], Line]


def extended_filter(
    model: Model, y: ArrayLike, u: ArrayLike | None = None, *, gate: float | None = None
) -> FilterResult:
    """Filter a nonlinear model by linearising it at the current estimate.

    The arguments and the result are those of :func:`kalman_filter`.

    Example:
        >>> from kfutils import NonlinearModel
        >>> model = NonlinearModel(f=lambda x: x, h=lambda x: x**2, Q=0, R=4, m0=1, P0=1)
        >>> extended_filter(model, [5]).means.round(6)
        array([[2.]])
    """
    return run_filter(tangent, model, y, u, gate)


def extended_smoother(
    model: Model, y: ArrayLike, u: ArrayLike | None = None, *, gate: float | None = None
) -> SmootherResult:
    """Run :func:`extended_filter`, and then smooth backwards along the tangents that it used."""
    return run_smoother(tangent, model, y, u, gate)


def tangent(g: StateFunction, m: Array, P: Array, t: int) -> Line:
    """The value and the Jacobian at the mean. The error of this line is ignored."""
    return g(m, t), g.jacobian(m, t, P), 0.0


def run_filter(
    linearize: Linearize, model: Model, y: ArrayLike, u: ArrayLike | None, gate: float | None
) -> FilterResult:
    return _forward(linearize, Record(model, y, u, gate))


@np.errstate(all="ignore")  # an overflow is reported with its step
def _forward(linearize: Linearize, record: Record, used: Sequence[History] = ()) -> FilterResult:
    """The loop of `kalman_filter`, with a straight line in the place of each function.

    ``used`` may collect the A, H, Q and R of every step, for the smoother.
    """
    careful = singular.Careful(record, linearize, used)
    f, h = careful.parts[:2]
    turning, angles = f.angles, h.angles  # of the state, and of y
    line_of_f, line_of_h = _straightened(linearize, f), _straightened(linearize, h)
    solve, identity = regular.solver(record), np.eye(record.model.state_dim)
    dot, gate = np.ndarray.dot, record.gate if record.gate.limits is not None else None
    with counted(record.steps, "Filtering") as bar:
        for m, P, steps in regular.nonlinear_blocks(careful, bar.update):
            try:
                for t, Q, R, y_t, missing in steps:
                    m = wrap(m, turning) if turning else m
                    Q = Q(m, t) if callable(Q) else Q
                    m_pred, A, Q = line_of_f(m, P, Q, t)  # predict: f(m), and its Jacobian A
                    P_pred = equations.predicted_cov(P, A, Q, dot)
                    if used:  # now, since h's Jacobian may reuse the array
                        used[0][t], used[2][t] = A, Q

                    at = wrap(m_pred, turning) if turning else m_pred
                    y_pred, H, R = line_of_h(at, P_pred, R, t)  # compare: h(m_pred), and H
                    e = wrap(y_t - y_pred, angles) if angles else y_t - y_pred
                    if used:
                        used[1][t], used[3][t] = H, R

                    S, K, m, P = equations.update(
                        m_pred, P_pred, e, H, R, solve, missing, identity, dot
                    )
                    record.append(m_pred, P_pred, e, S, K, m, P)
                    # This step will be done again, and f must not meet the state that it gave.
                    if not math.isfinite(sum(m.tolist())) or (
                        gate and gate.refuses(e.dot(solve(S, e[:, None], missing))[0], missing)
                    ):
                        break
            except Exception as error:
                careful.interruption = error
    return record.result(FilterResult)


def _straightened(linearize: Linearize, g: StateFunction) -> Callable[..., tuple[Array, ...]]:
    """A function from (m, P, noise, t) to g's value, its slope, and the noise plus the scatter."""
    if linearize is tangent and isinstance(g, UserFunction) and g.derivative:
        return unchecked_tangent(g, g.derivative)

    def line(m: Array, P: Array, noise: Array, t: int) -> tuple[Array, ...]:
        value, slope, scatter = linearize(g, m, P, t)
        return value, slope, noise + scatter

    return line


def run_smoother(
    linearize: Linearize, model: Model, y: ArrayLike, u: ArrayLike | None, gate: float | None
) -> SmootherResult:
    record, n, p = Record(model, y, u, gate), model.state_dim, model.obs_dim
    used = [History(record.leading, *shape) for shape in [(n, n), (p, n), (n, n), (p, p)]]
    filtered, angles = _forward(linearize, record, used), getattr(model, "state_angles", ())
    # The record keeps each mean on the same turn of the circle as its prediction, so that the
    # backward pass can subtract one from the other without knowing about angles.
    unwrapped = replace(filtered, means=record.means, predicted_means=record.predicted_means)
    smoothed = backward(unwrapped, *(unshared(history.array()) for history in used))
    means, initial_mean = wrap(smoothed.means, angles), wrap(smoothed.initial_mean, angles)
    return replace(smoothed, means=means, initial_mean=initial_mean, filtered=filtered)
