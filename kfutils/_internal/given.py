"""Check what `kfutils.textbook` is given, and send whatever it does not take to the engine."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from kfutils._internal import inputs
from kfutils._internal.functions import model_functions
from kfutils.maths.linalg import Array, correlation
from kfutils.models import LinearModel, Model, control_effect

count = inputs.as_count
# The engine's function for each of those that has no namesake there.
COUNTERPARTS = {"predict": "KalmanFilter", "update": "KalmanFilter", "divide": "kalman_filter"}
COUNTERPARTS |= {"jacobian": "numerical_jacobian", "expected_ww": "em", "expected_vv": "em"}


def _engine_function() -> str:
    """The counterpart of the textbook function that the user has called."""
    frame, name = inspect.currentframe(), ""
    while frame:
        if frame.f_globals.get("__name__") == "kfutils.textbook":
            name = frame.f_code.co_name
        frame = frame.f_back
    return COUNTERPARTS.get(name, name)


def _refusal(what: str, engine: str = "") -> ValueError:
    engine = engine or _engine_function()
    return ValueError(f"The textbook code does not take {what}. Use kfutils.{engine}.")


def _one_series(model: Model, y: Any, u: Any) -> Array:
    if not isinstance(model, Model):
        raise ValueError(
            f"model is a {type(model).__name__}; expected a LinearModel or a NonlinearModel, as "
            f"for kfutils.{_engine_function()}."
        )
    if model.varying or callable(model.Q):
        changing = inputs.listed(model.varying) if model.varying else "Q"
        raise _refusal(f"matrices that change from step to step, as {changing} here")
    try:
        readings = inputs.as_readings(y, u, model.obs_dim)
    except ValueError as error:
        if inputs.PAD not in str(error):
            raise
        raise ValueError(f"{error} Then use kfutils.{_engine_function()}.") from None
    if readings.ndim > 2:
        raise _refusal("several series at once")
    return readings


def linear(model: LinearModel, y: Any, u: Any) -> tuple[Array, Array]:
    """The readings, and B u for each step."""
    if isinstance(model, Model) and not isinstance(model, LinearModel):
        name = _engine_function()
        other = "maximum_likelihood" if name == "em" else name.replace("kalman", "extended")
        raise _refusal(f"a NonlinearModel in {name}", other)
    y = _one_series(model, y, u)
    return y, control_effect(model, u, (len(y),))


def examples(model: LinearModel, y: Any, u: Any) -> tuple[Array, Array | None]:
    """The readings and the inputs, if there is enough to learn from."""
    y, _ = linear(model, y, u)
    if len(y) + model.predict_first < 2 or np.isnan(y).all():
        raise _refusal("a series without a reading, or without a step")
    return y, None if u is None else inputs.as_array("u", u)


def nonlinear(model: Model, y: Any, u: Any) -> tuple[list[Any], Sequence[int], Sequence[int]]:
    """For each step y_t, f, h and their Jacobians or None. Then the angles of y and of x."""
    y = _one_series(model, y, u)
    f, h = model_functions(model, u, (len(y),), y)
    functions = f, h, f.derivative, h.derivative
    steps = [(y_t, *(g and partial(g, t=t) for g in functions)) for t, y_t in enumerate(y)]
    return steps, h.angles, f.angles


@contextmanager
def _one_step(*values: Any) -> Iterator[None]:
    """NumPy would stretch a wrong shape to fit, and give a wrong result."""
    if any(getattr(value, "ndim", 0) > 2 for value in values):
        raise _refusal("a stack of matrices", "kalman_filter")
    try:
        yield
    except ValueError as error:
        if _engine_function() in ("KalmanFilter", "sigma_points"):  # the user's own arguments
            raise
        raise _refusal(f"a belief that has overflowed or lost its digits ({error})") from None


def belief(m: Any, P: Any) -> tuple[Array, Array]:
    n = np.size(m)
    m, P = inputs.as_vector("m", m, n), inputs.as_matrix("P", P, n, n, varying=False)
    inputs.checked_covariance("P", P + 1e-12 * np.abs(P).max() * np.eye(n), 1e-6)  # for rounding
    return m, P


def motion(m: Any, P: Any, A: Any, Q: Any, Bu: Any) -> tuple[Array, ...]:
    with _one_step(P, A, Q):
        (m, P), n = belief(m, P), np.size(m)
        A = inputs.as_matrix("A", A, n, n, varying=False)
        Bu = np.zeros(n) if Bu is None else inputs.as_vector("Bu", Bu, n)
        return m, P, A, inputs.as_covariance("Q", Q, n, varying=False), Bu


def reading(m: Any, P: Any, y: Any, H: Any, R: Any) -> tuple[Array, ...]:
    with _one_step(P, H, R):
        (m, P), y = belief(m, P), np.atleast_1d(inputs.as_array("y", y, missing=True))
        if y.ndim > 1:
            raise _refusal(f"y of shape {y.shape} for one reading", "kalman_filter")
        H = inputs.as_matrix("H", H, len(y), len(m), varying=False)
        return m, P, y, H, inputs.as_covariance("R", R, len(y), varying=False)


def belief_and_settings(m: Any, P: Any, *settings: float) -> tuple[Array, Array]:
    with _one_step(P):
        m, P = belief(m, P)
    invertible(P)
    inputs.check_sigma_settings(len(m), *settings)
    return m, P


def invertible(S: Array) -> None:
    is_usable = np.isfinite(S).all() and (np.diag(S) > 0).all()
    if not is_usable or (np.linalg.eigvalsh(correlation(S)) < 1e-12).any():
        raise _refusal("a covariance that has no inverse, or has overflowed")


def within_half_a_turn(X: Array, state_angles: Sequence[int]) -> None:
    if (np.abs(X - X[0])[:, list(state_angles)] >= np.pi).any():
        raise _refusal("sigma points over half a turn from their mean")
