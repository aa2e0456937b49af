"""State-space models with Gaussian noise: linear and nonlinear."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.maths.linalg import Array, apply, stand_in, stretched

Function = Callable[..., ArrayLike]


class _Model:
    """What both kinds of model do with their fields."""

    R: Array
    m0: Array

    def _freeze(self, fields: dict[str, Any], predict_first: bool) -> None:
        predict_first = inputs.as_flag("predict_first", predict_first)
        for name, value in (fields | {"predict_first": predict_first}).items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)
        if len(set(self.varying.values())) > 1:
            came = ", ".join(f"{name} has {steps}" for name, steps in self.varying.items())
            raise ValueError(f"Time-varying matrices need the same number of steps, but {came}.")

    @property
    def state_dim(self) -> int:
        """The number of states, n."""
        return len(self.m0)

    @property
    def obs_dim(self) -> int:
        """The number of sensors, p."""
        return self.R.shape[-1]

    @property
    def varying(self) -> dict[str, int]:
        """The names of the time-varying matrices, each with its number of steps."""
        arrays = {name: item for name, item in vars(self).items() if isinstance(item, np.ndarray)}
        return {name: len(array) for name, array in arrays.items() if array.ndim == 3}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed, as in ``model.replace(Q=10 * model.Q)``."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class LinearModel(_Model):
    """A linear-Gaussian model with n states, p sensors and k control inputs::

        x_0 ~ N(m0, P0)
        x_t = A x_{t-1} + B u_t + w_t,   w_t ~ N(0, Q)
        y_t = H x_t + v_t,               v_t ~ N(0, R)        t = 1..T

    Any of A, B, H, Q and R may vary in time, with a leading axis of length T. Row i belongs to
    the step that moves into the state which ``y[i]`` observes. Such an H or R may hold NaN for a
    sensor that was not read. The model is frozen: change it with :meth:`replace`.

    Args:
        A: Transition matrix, (n, n).
        H: Observation matrix, (p, n).
        Q: Process noise covariance, (n, n). May be singular, like R and P0.
        R: Measurement noise covariance, (p, p).
        m0: Prior mean, (n,).
        P0: Prior covariance, (n, n).
        B: Control matrix, (n, k), if there are control inputs.
        predict_first: If False, (m0, P0) is the prior of the first observed state, and row 0 of
            A, B, Q and u is unused.
    """

    A: Array
    H: Array
    Q: Array
    R: Array
    m0: Array
    P0: Array
    B: Array | None
    predict_first: bool

    def __init__(
        self,
        A: ArrayLike,
        H: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        m0: ArrayLike,
        P0: ArrayLike,
        B: ArrayLike | None = None,
        predict_first: bool = True,
    ) -> None:
        A = inputs.as_matrix("A", A, "n", "n")
        n = A.shape[-1]
        H = inputs.as_matrix("H", H, "p", n)
        arrays = {
            "A": A,
            "H": H,
            "Q": inputs.as_covariance("Q", Q, n),
            "R": inputs.as_covariance("R", R, H.shape[-2]),
            "m0": inputs.as_vector("m0", m0, n),
            "P0": inputs.as_covariance("P0", P0, n, varying=False),
            "B": None if B is None else inputs.as_matrix("B", B, n, "k"),
        }
        self._freeze(arrays, predict_first)


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class NonlinearModel(_Model):
    """A model whose motion and sensors are functions, with added Gaussian noise::

        x_0 ~ N(m0, P0)
        x_t = f(x_{t-1}, u_t) + w_t,   w_t ~ N(0, Q)
        y_t = h(x_t, u_t) + v_t,       v_t ~ N(0, R)        t = 1..T

    R, m0, P0 and ``predict_first`` are as in :class:`LinearModel`. Each function takes the state
    ``x``, (n,), and as a second argument the step's input ``u``, (k,), if it needs it. Whatever
    else a function needs at each step, such as the time or a beacon's place, goes into u.

    A function gets u in a parameter that has no default, that is called ``u``, or that has the name
    under which f takes u. f also gets it in a second parameter of any other name, with a warning if
    another function takes u under a different name. Put settings behind a star: ``f(x, *, a=0.9)``.

    Args:
        f: ``f(x)`` or ``f(x, u)``, the next state, (n,).
        h: ``h(x)`` or ``h(x, u)``, the readings without noise, (p,).
        Q: A matrix, one for each step, or a function ``Q(x)`` or ``Q(x, u)`` of the state that the
            step starts from. A Gaussian filter calls it at its mean.
        f_jacobian: Returns the derivatives of f, (n, n). By default, finite differences.
        h_jacobian: The same for h, (p, n).
        angles: The components of y that are angles in radians. Their differences are wrapped.
        state_angles: The same for the state. Results hold them between -π and π.
        vectorized: Whether all the functions accept any leading axes, as ``x[..., 0]`` and
            ``x @ A.T`` do. That is far faster for many runs or particles.
    """

    f: Function
    h: Function
    Q: Any
    R: Array
    m0: Array
    P0: Array
    f_jacobian: Function | None
    h_jacobian: Function | None
    angles: tuple[int, ...]
    state_angles: tuple[int, ...]
    vectorized: bool
    predict_first: bool

    def __init__(
        self,
        f: Function,
        h: Function,
        Q: ArrayLike | Function,
        R: ArrayLike,
        m0: ArrayLike,
        P0: ArrayLike,
        f_jacobian: Function | None = None,
        h_jacobian: Function | None = None,
        angles: Sequence[int] = (),
        state_angles: Sequence[int] = (),
        vectorized: bool = False,
        predict_first: bool = True,
    ) -> None:
        functions = {"f": f, "h": h, "f_jacobian": f_jacobian, "h_jacobian": h_jacobian}
        for name, function in functions.items():
            if not callable(function) and (name in ("f", "h") or function is not None):
                raise ValueError(
                    f"{name} is a {type(function).__name__}; expected a function of the state, "
                    "such as lambda x: ..."
                )
        n = max(1, inputs.as_array("m0", m0).size)
        p = max(1, np.atleast_1d(inputs.as_array("R", R, missing=True)).shape[-1])
        fields = {
            "m0": inputs.as_vector("m0", m0, n),
            "Q": Q if callable(Q) else inputs.as_covariance("Q", Q, n),
            "R": inputs.as_covariance("R", R, p),
            "P0": inputs.as_covariance("P0", P0, n, varying=False),
            "angles": inputs.as_indices("angles", angles, p),
            "state_angles": inputs.as_indices("state_angles", state_angles, n),
        }
        vectorized = inputs.as_flag("vectorized", vectorized)
        self._freeze(functions | fields | {"vectorized": vectorized}, predict_first)


Model = LinearModel | NonlinearModel


def trusted_copy(model: LinearModel, changes: dict[str, Array]) -> LinearModel:
    """``model.replace`` without its checks, for arrays that are valid by construction."""
    changed = copy.copy(model)
    changed._freeze(changes, model.predict_first)
    return changed


def per_step(model: Model, names: str, steps: int, y: Array | None = None) -> list[Array]:
    """Views of the named matrices ("AHQR") with one row per step, time-varying or not."""
    if isinstance(model, NonlinearModel) and set(names) - set("QR"):
        raise ValueError(
            "model is a NonlinearModel; expected a LinearModel. Use extended_filter, "
            "unscented_filter or particle_filter, and for a forecast add rows of NaN to y."
        )
    for name, length in model.varying.items():
        if length != steps:
            raise ValueError(f"{name} varies over {length} steps; expected {steps}, one per step.")
    matrices = [without_unknown(name, getattr(model, name), y) for name in names]
    return [stretched(matrix, (steps, *matrix.shape[-2:])) for matrix in matrices]


def without_unknown(name: str, matrix: Array, y: Array | None, first: int = 0) -> Array:
    """H or R from step `first` on, with harmless numbers for NaN. y must be missing there."""
    if name not in "HR" or matrix.ndim == 2 or not np.isnan(matrix).any():
        return matrix
    unknown = np.isnan(matrix).any(axis=-1)
    read = unknown if y is None else unknown & ~np.isnan(y)
    if read.any():
        t, i = np.argwhere(read)[0][-2:]
        raise ValueError(
            f"{name}[{first + t}] is NaN (a missing value) for sensor {i}; expected a finite "
            "number. Only a filter accepts that, and only where that sensor's y is missing too."
        )
    return stand_in(matrix, unknown) if name == "R" else np.nan_to_num(matrix)


def control_effect(model: LinearModel, u: ArrayLike | None, leading: tuple[int, ...]) -> Array:
    """B u_t at every step of series whose leading axes are (T,) or (runs, T)."""
    inputs.check_control_pair(model.B, u)
    if model.B is None:
        return stretched(np.zeros(model.state_dim), (leading[-1], model.state_dim))
    (B,) = per_step(model, "B", leading[-1])
    return apply(B, inputs.as_controls(u, B.shape[-1], leading))
