"""A model's f, h and Q as the filters need them: for many states at once, and checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs, signatures
from kfutils._internal.signatures import Slot
from kfutils.maths.jacobians import checked_differences
from kfutils.maths.linalg import Array, Flags, diagonal
from kfutils.models import Function, LinearModel, Model, control_effect, per_step
from kfutils.results import DivergenceError

FLOAT = np.dtype(float)
CALLED = " was called with "  # in our note on an exception from the user's function


@dataclass
class LinearFunction:
    """x -> matrices[t] x + offsets[t]."""

    matrices: Array
    offsets: Array
    angles: tuple[int, ...] = ()
    input_angles: tuple[int, ...] = ()
    undefined: set[int] = field(default_factory=set)

    def __call__(self, x: Array, t: int) -> Array:
        return x @ self.matrices[t].T + _row(self.offsets, t, x)

    def derivative(self, x: Array, t: int) -> Array:
        return self.matrices[t]

    def jacobian(self, x: Array, t: int, P: Array) -> Array:
        return self.matrices[t]


@dataclass
class UserFunction:
    """A function of the state. States have the runs first, if any, and then any further axes."""

    name: str
    function: Function
    shape: tuple[int, ...]  # of its value for one state
    angles: tuple[int, ...] = ()
    input_angles: tuple[int, ...] = ()
    derivative: "UserFunction | None" = None
    vectorized: bool = False
    u: Array | None = None
    y: Array | None = None  # a sensor need not be defined at steps where it was not read
    undefined: set[int] = field(default_factory=set)  # the steps at which that happened
    _trusted: bool = False
    _fault: ValueError | None = None  # it stands, even if a stack of another shape works

    def __call__(self, x: Array, t: int) -> Array:
        if x.ndim > 1:
            return self._finite(self._many(x, t), t)
        u = None if self.u is None else self.u[t % len(self.u)]
        return self._finite(self._one(x, u, t), t)

    def jacobian(self, x: Array, t: int, P: Array) -> Array:
        if self.derivative is None:
            stds = np.sqrt(np.abs(diagonal(P)))  # rounding can leave a zero just negative
            return checked_differences(lambda x: self(x, t), x, stds, self.angles)
        return self.derivative(x, t)

    def _one(self, x: Array, u: Array | None, t: int) -> Array:
        try:  # with copies, since a function may work in place or reuse its result
            value = self.function(x.copy()) if u is None else self.function(x.copy(), u.copy())
        except Exception as error:
            return self.failed(error, x, t)
        if type(value) is np.ndarray and value.shape == self.shape and value.dtype is FLOAT:
            return value.copy()
        return self.shaped(value)

    def failed(self, error: Exception, x: Array, t: int) -> Array:
        """Raise the function's own exception, unless it is a sensor that was not read at all."""
        if self.y is not None and np.isnan(self.y[..., t % self.y.shape[-2], :]).all():
            return np.full((*x.shape[:-1], *self.shape), np.nan)
        state = f"x = {x}" if x.ndim == 1 else f"states of shape {x.shape}"
        error.add_note(f"{self.name}{CALLED}{state} at step {t + 1} (row {t}).")
        raise error  # a sigma point or a particle can be an unexpected state

    def _many(self, x: Array, t: int) -> Array:
        leading, u = x.shape[:-1], self.u
        if u is not None:
            u = np.broadcast_to(_row(u, t, x), (*leading, u.shape[-1]))
        if self.vectorized:
            return self._at_once(x, u, t)
        columns = [a.reshape(-1, a.shape[-1]) for a in (x, u) if a is not None]
        rows: list[Any] = []
        try:
            rows.extend(map(self.function, *[column.copy() for column in columns]))
        except Exception as error:
            return np.full(leading + self.shape, self.failed(error, columns[0][len(rows)], t))
        with suppress(ValueError):  # a wrong shape, which the slower way below explains
            is_reused = rows[0] is rows[-1] or np.may_share_memory(rows[0], rows[-1])
            if not is_reused:
                return self.shaped(rows, (len(rows),)).reshape(leading + self.shape)
        rows = [self._one(x[i], None if u is None else u[i], t) for i in np.ndindex(leading)]
        return np.reshape(rows, leading + self.shape)

    def _at_once(self, x: Array, u: Array | None, t: int) -> Array:
        leading, arguments = x.shape[:-1], [x.copy()] if u is None else [x.copy(), u.copy()]
        if self._trusted:
            try:
                values = self.function(*arguments)
            except Exception as error:
                return self.failed(error, x, t)
            return self.shaped(values, leading)
        if self._fault:
            raise self._fault
        # x[0] or A @ x on a stack of states can give the right shape and the wrong numbers.
        index, states = (-1,) * len(leading), np.ndindex(leading)
        last = self._one(x[index], None if u is None else u[index], t)
        try:
            stack = self.shaped(self.function(*arguments), leading)
        except (ValueError, IndexError, TypeError) as error:
            each = np.array([self._one(x[i], None if u is None else u[i], t) for i in states])
            if np.isnan(each).any():  # so the states are at fault, and not their number
                return each.reshape(leading + self.shape)
            raise self._not_vectorized(f"fails on states of shape {x.shape} ({error})") from error
        slack = 1e-6 * np.abs(np.nan_to_num(last)).max()
        if not np.allclose(stack.reshape(-1, *self.shape)[-1], last, atol=slack, equal_nan=True):
            raise self._not_vectorized("treats a stack of states differently from one")
        self._trusted = True
        return stack

    def _finite(self, values: Array, t: int) -> Array:
        """The values, with zeros for sensors that are undefined but were not read either."""
        flat = values.ravel()
        if math.isfinite(flat.dot(flat)) or not (bad := ~np.isfinite(values)).any():
            return values
        sensors: Flags = bad.any(axis=-1) if len(self.shape) == 2 else bad
        if self.y is None or (sensors & ~np.isnan(_row(self.y, t, sensors))).any():
            raise DivergenceError(
                f"{self.name} returned NaN or infinity at step {t + 1} (row {t}). Either the state "
                f"diverged, or it reached a place where {self.name} is not defined."
            )
        self.undefined.add(t)
        return np.where(bad, 0.0, values)

    def shaped(self, value: Any, leading: tuple[int, ...] = ()) -> Array:
        name, shape, wanted = self.name, self.shape, leading + self.shape
        try:
            array = np.array(value)
        except ValueError:
            raise ValueError(
                f"{name} returned rows of different lengths; expected {shape}. Its arguments are "
                "arrays even if they hold one number, so write x[0] or u[0] for that number."
            ) from None
        if array.dtype.kind not in "biuf":
            raise ValueError(f"{name} returned {value!r}; expected real numbers of shape {shape}.")
        array = array.astype(float, copy=False)
        if array.shape == wanted or (len(shape) == 2 and array.shape == shape):  # a constant matrix
            return array
        # With a single output there is only one way to read a value that lacks that axis.
        if shape[0] == 1 and array.shape in (leading + shape[1:], leading * (shape == (1, 1))):
            return array.reshape(wanted if array.ndim else shape)
        sizes = {"h": "R", "h_jacobian": "R and m0"}.get(name, "m0")
        raise ValueError(
            f"{name} returned shape {array.shape}; expected {wanted}, to match {sizes}."
        )

    def _not_vectorized(self, fault: str) -> ValueError:
        self._fault = ValueError(
            f"The model has vectorized=True, but {self.name} {fault}. Write it with x[..., i], "
            "x @ A.T and np.stack(..., axis=-1), or set vectorized=False."
        )
        return self._fault


StateFunction = LinearFunction | UserFunction


def unchecked_tangent(g: UserFunction, derivative: UserFunction) -> Callable[..., Any]:
    """`extended._straightened` at half the cost, for steps whose results are checked afterwards."""
    function, jacobian, u, v = g.function, derivative.function, g.u, derivative.u
    shape, slopes = g.shape, derivative.shape

    def line(m: Array, P: Array, noise: Array, t: int) -> tuple[Array, ...]:
        called = g
        try:
            value = np.array(function(m.copy()) if u is None else function(m.copy(), u[t].copy()))
            called = derivative
            slope = jacobian(m.copy()) if v is None else jacobian(m.copy(), v[t].copy())
        except Exception as error:
            called.failed(error, m, t)
            return np.full(shape, np.nan), np.full(slopes, np.nan), noise
        slope = np.asarray(slope)
        if value.shape != shape or value.dtype is not FLOAT:
            value = g.shaped(value)
        if slope.shape != slopes or slope.dtype is not FLOAT:
            slope = derivative.shaped(slope)
        return value, slope, noise

    return line


def is_from_user_function(error: Exception) -> bool:
    return any(CALLED in note for note in getattr(error, "__notes__", ()))


def model_functions(
    model: Model,
    u: ArrayLike | None,
    leading: tuple[int, ...],
    y: Array | None = None,
    log_likelihood: Any = None,
) -> tuple[StateFunction, StateFunction]:
    """f and h, for series whose leading axes are (T,) or (runs, T).

    A particle filter passes its `log_likelihood`, for which alone u may be meant.
    """
    slots = signatures.model_slots(model, log_likelihood)
    if isinstance(model, LinearModel):
        A, H = per_step(model, "AH", leading[-1], y)
        u = None if model.B is None and slots["log_likelihood"].name else u
        nothing = np.zeros((leading[-1], 1))
        return LinearFunction(A, control_effect(model, u, leading)), LinearFunction(H, nothing)
    u, n, circular = _controls(u, leading), model.state_dim, model.state_angles
    if u is not None:
        signatures.check_receivers(slots)
    p, fast, angles = model.obs_dim, model.vectorized, model.angles
    return (
        wrapped("f", model.f, model.f_jacobian, slots, (n,), n, u, circular, circular, None, fast),
        wrapped("h", model.h, model.h_jacobian, slots, (p,), n, u, angles, circular, y, fast),
    )


def wrapped(
    name: str,
    function: Function,
    jacobian: Function | None,
    slots: dict[str, Slot],
    shape: tuple[int, ...],
    n: int,
    u: Array | None,
    angles: tuple[int, ...] = (),
    input_angles: tuple[int, ...] = (),
    y: Array | None = None,
    vectorized: bool = False,
) -> UserFunction:
    """The function and its Jacobian, each of which is given u if it has a slot for it."""
    function, gets_u = signatures.prepared(name, function, slots[name], u is not None)
    given = np.atleast_2d(u) if gets_u and u is not None else None
    g = UserFunction(name, function, shape, angles, input_angles, None, vectorized, given, y)
    if jacobian is not None:
        g.derivative = wrapped(
            f"{name}_jacobian", jacobian, None, slots, (*shape, n), n, u, (), (), y, vectorized
        )
        g.derivative.undefined = g.undefined
    return g


def process_noise(
    model: Any, u: ArrayLike | None, leading: tuple[int, ...]
) -> Callable[[Array, int], Array]:
    """Q as a function of the state that step t starts from, whether or not it depends on it."""
    if not callable(model.Q):
        (matrices,) = per_step(model, "Q", leading[-1])
        return lambda x, t: matrices[t]
    n, u, slots = model.state_dim, _controls(u, leading), signatures.model_slots(model)
    Q = wrapped("Q", model.Q, None, slots, (n, n), n, u, vectorized=model.vectorized)
    return lambda x, t: inputs.checked_covariance(f"Q(x) at step {t + 1}", Q(x, t), 1e-6)


class Likelihood:
    """A particle filter's ``log_likelihood``, called for one run at a time."""

    def __init__(
        self, function: Any, model: Model, u: ArrayLike | None, leading: tuple[int, ...]
    ) -> None:
        slot = signatures.model_slots(model, function)["log_likelihood"]
        self.function, gets_u = signatures.prepared("log_likelihood", function, slot, u is not None)
        self.u = _controls(u if gets_u else None, leading)

    def __call__(self, y: Array, x: Array, t: int) -> Array:
        scores = np.zeros(x.shape[:-1])
        for run in np.ndindex(y.shape[:-1]):
            if np.isnan(y[run]).all():
                continue
            u = [] if self.u is None else [self.u[(*run[: self.u.ndim - 2], t)].copy()]
            found = np.asarray(self.function(y[run].copy(), x[run].copy(), *u), dtype=float)
            shapes = [x.shape[-2:-1], *[(x.shape[-2], 1)] * (len(y[run]) == 1)]
            if found.shape not in shapes or not (found < np.inf).all():
                came = "NaN or +inf" if found.shape in shapes else f"shape {found.shape}"
                raise ValueError(
                    f"log_likelihood returned {came} at step {t + 1} (row {t}); expected a number "
                    f"or -inf for each particle, {shapes[0]}. Add up the sensors with np.nansum."
                )
            scores[run] = found.ravel()
        return scores


def _controls(u: ArrayLike | None, leading: tuple[int, ...]) -> Array | None:
    return None if u is None else inputs.as_controls(u, None, leading)


def _row(series: Array, t: int, x: Array) -> Array:
    """Row t of (T, k) or (runs, T, k), with the axes that let it broadcast against x.

    A live filter's series has the present row only.
    """
    row = series[..., t % series.shape[-2], :]
    return row.reshape(*row.shape[:-1], *[1] * (x.ndim - row.ndim), -1)
