"""Filters that take one measurement at a time: call ``predict``, then ``update``."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs, signatures
from kfutils._internal.functions import wrapped
from kfutils.filters.extended import tangent
from kfutils.filters.gating import Gate
from kfutils.filters.live import Belief, flat
from kfutils.filters.unscented import line_fitter
from kfutils.maths.angles import warn_of_degrees, wrap
from kfutils.maths.linalg import Array, symmetric
from kfutils.models import Function, LinearModel, Model, NonlinearModel, without_unknown

# Names from other libraries, or of the first belief, and what to assign to instead.
MISNOMERS = {"F": "A", "C": "H", "x0": "x", "m0": "x", "P0": "P"}
_gate = lru_cache(64, typed=True)(Gate)


class _Online:
    """What both filters show of their belief."""

    _belief: Belief
    _shape: tuple[int, ...]
    _checked: Callable[[str, Any], Any]  # the value to store when an attribute is assigned to

    @property
    def x(self) -> Array:
        """The current mean. It may be assigned to, like ``P`` and ``loglik``."""
        return self._belief.m.reshape(self._shape)

    @property
    def P(self) -> Array:
        """The current covariance."""
        return self._belief.cov()

    @property
    def K(self) -> Any:
        """The last gain, or None before the first update."""
        return self._belief.K

    @property
    def innovation(self) -> Any:
        """The last innovation, likewise."""
        return self._belief.e

    @property
    def S(self) -> Any:
        """Its covariance, likewise."""
        return None if self._belief.S is None else symmetric(self._belief.S)

    @property
    def loglik(self) -> float:
        """The log-likelihood of all measurements so far."""
        return self._belief.score

    def __setattr__(self, name: str, value: Any) -> None:
        belief = self._belief
        if name == "x":
            belief.m = flat(name, value, len(belief.m)).copy()
            vars(self)["_shape"] = np.shape(value)
        elif name == "P":
            belief.P = _covariance(name, value, len(belief.m))
        elif name in ("K", "S", "innovation", "loglik"):
            setattr(belief, {"innovation": "e", "loglik": "score"}.get(name, name), value)
        else:
            vars(self)[name] = self._checked(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy gets a belief of its own. The first release's pickles have its parts loose."""
        vars(self).update(state)
        if "_belief" in state:
            vars(self)["_belief"] = copy.deepcopy(self._belief)
            return
        vars(self)["_belief"] = belief = Belief(state["x"].ravel(), state["P"])
        belief.step = state["_step"]
        for name in ("x", "loglik", "K", "S", "innovation"):
            setattr(self, name, vars(self).pop(name))


class KalmanFilter(_Online):
    """The Kalman filter for data that arrive live: call ``predict``, then ``update``.

    The matrices are those of :class:`LinearModel`, with ``x0`` for m0. ``x`` is flat or a column,
    like ``x0``. For a model that varies in time, assign to ``A``, ``B``, ``H``, ``Q`` or ``R``
    between steps; the new value is checked.

    Example:
        >>> online = KalmanFilter(A=1, H=1, Q=1, R=1, x0=[0], P0=1)
        >>> online.predict()
        >>> online.update(3)
        >>> online.x.round(6)
        array([2.])
    """

    def __init__(
        self,
        A: ArrayLike,
        H: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        x0: ArrayLike,
        P0: ArrayLike,
        B: ArrayLike | None = None,
    ) -> None:
        n = len(inputs.as_matrix("A", A, "n", "n", varying=False))
        belief = Belief(flat("x0", x0, n).copy(), _covariance("P0", P0, n))
        vars(self).update(_belief=belief, _shape=np.shape(x0))
        self.A: Any = A
        self.B: Any = B
        self.H: Any = H
        self.Q: Any = Q
        self.R: Any = _covariance("R", R, len(vars(self)["H"]))

    def _checked(self, name: str, value: Any) -> Any:
        n = len(self._belief.m)
        match name:
            case "A":
                return inputs.as_matrix(name, value, n, n, varying=False)
            case "B" if value is not None:
                return inputs.as_matrix(name, value, n, "k", varying=False)
            case "H":
                return inputs.as_matrix(name, value, "p", n, varying=False)
            case "Q":
                return _covariance(name, value, n)
            case "R":  # its size is checked against H in update, so either may be changed first
                size = len(inputs.as_matrix(name, value, "p", "p", varying=False))
                return _covariance(name, value, size)
            case _ if name in MISNOMERS:
                inputs.warn(f"The filter ignores {name}. Assign to {MISNOMERS[name]} instead.")
            case "alpha" | "M":  # filterpy's fading memory and correlated noises
                inputs.warn(f"The filter ignores {name}, and has nothing like it.")
        return value

    def predict(self, u: ArrayLike | None = None) -> None:
        """Move one step ahead, with the control input ``u`` if the filter has B."""
        m = self.A.dot(self._belief.m)
        if u is not None or self.B is not None:
            inputs.check_control_pair(self.B, u)
            m += self.B.dot(flat("u", u, self.B.shape[1]))
        self._belief.predict(m, self.A, self.Q)

    def update(self, z: ArrayLike | None) -> None:
        """Use the measurement ``z``, flat or a column. NaN marks a missing component, None all."""
        H, p = self.H, len(self.H)
        if len(self.R) != p:
            raise ValueError(f"R has shape {self.R.shape}; expected ({p}, {p}) to match H.")
        e = flat("z", z, p, missing=True) - H.dot(self._belief.m)
        self._belief.update(e, H, self.R, None)


class OnlineFilter(_Online):
    """The extended or unscented filter for data that arrive live, from any number of sensors.

    Call ``predict`` when time has passed, and ``update`` for each reading. With one of each per
    step, the results are those of :func:`extended_filter` or :func:`unscented_filter`.

    Args:
        model: The model, linear or not. Each ``predict`` moves on to the next row of matrices
            that vary in time. If ``predict_first`` is False, a ``predict`` before anything else
            changes nothing.
        method: ``"extended"`` or ``"unscented"``.
        settings: ``alpha``, ``beta`` and ``kappa``, for the unscented filter.

    Example:
        >>> live = OnlineFilter(NonlinearModel(lambda x: x, lambda x: x, Q=1, R=1, m0=0, P0=1))
        >>> live.predict()
        >>> live.update(3), live.update(50, h=lambda x: x**2, R=4, gate=0.999)
        (True, False)
        >>> live.x.round(6)
        array([2.])
    """

    model: Any
    _u: Array | None
    _has_warned_of_u = False

    def __init__(self, model: Model, method: str = "extended", **settings: float) -> None:
        if not isinstance(model, LinearModel | NonlinearModel):
            raise ValueError(f"model is a {type(model).__name__}; expected a model from kfutils.")
        if method not in ("extended", "unscented"):
            raise ValueError(f'method is {method!r}; expected "extended" or "unscented".')
        if settings and method == "extended":
            raise ValueError(f'Only method="unscented" has settings, such as {min(settings)}.')
        vars(self).update(_belief=Belief(model.m0.copy(), model.P0.copy()), _shape=model.m0.shape)
        vars(self).update(model=model, method=method, _u=None)
        self._angles: tuple[int, ...] = getattr(model, "state_angles", ())
        self._line = tangent if method == "extended" else line_fitter(model.state_dim, **settings)

    @np.errstate(all="ignore")  # an overflow is reported with its step
    def predict(self, u: ArrayLike | None = None, Q: ArrayLike | None = None) -> None:
        """Move one step ahead.

        Args:
            u: This step's input, such as the time that has passed. Sensors get it too.
            Q: The process noise, for this step only. By default, the model's.
        """
        model, belief = self.model, self._belief
        m, n, t = belief.m, len(belief.m), belief.step + 1
        u, slots = None if u is None else flat("u", u, None).copy(), self._slots
        if u is not None:
            self._warn_of_guess(slots)
        if Q is not None:
            Q = _covariance("Q", Q, n)
        elif callable(model.Q):
            Q = _covariance("Q", wrapped("Q", model.Q, None, slots, (n, n), n, u)(m, t), n)
        else:
            Q = self._at("Q", t)
        if t == 0 and not model.predict_first:
            belief.step = 0
        elif isinstance(model, LinearModel):
            inputs.check_control_pair(model.B, u)
            A = self._at("A", t)
            Bu = 0 if model.B is None else self._at("B", t).dot(flat("u", u, model.B.shape[-1]))
            belief.predict(A.dot(m) + Bu, A, Q)
        else:
            angles = self._angles
            f = wrapped("f", model.f, model.f_jacobian, slots, (n,), n, u, angles, angles)
            m, A, scatter = self._line(f, m, belief.P, t)
            belief.predict(wrap(m, angles), A, Q + scatter)
        vars(self)["_u"] = u

    @np.errstate(all="ignore")
    def update(
        self,
        y: ArrayLike | None,
        h: Function | ArrayLike | None = None,
        R: ArrayLike | None = None,
        h_jacobian: Function | None = None,
        angles: Sequence[int] | None = None,
        gate: float | None = None,
        u: ArrayLike | None = None,
        sensor: str | None = None,
    ) -> bool:
        """Use a reading, and return False if the gate refused it. Nothing given here is kept.

        Args:
            y: The reading, (p,). NaN marks a missing component, and None a missing reading.
            h: This sensor's ``h(x)`` or ``h(x, u)``, or its matrix H. By default, the model's.
            R: Its noise covariance. By default, the model's.
            h_jacobian: Its derivatives. For a sensor of its own, finite differences by default.
            angles: Its components that are angles. For a sensor of its own, none by default.
            gate: A probability such as 0.999, as in :func:`kalman_filter`.
            u: The input for h. By default, that of the last ``predict``.
            sensor: A name, under which this sensor's refused readings are counted and reported.
                Without one, functions from the same line of code count as one sensor, and so do
                matrices with the same zeros.
        """
        model, belief, t = self.model, self._belief, max(self._belief.step, 0)
        if not isinstance(sensor, str | None):
            raise ValueError(f'sensor is {sensor!r}; expected a name, such as "gps".')
        if y is None and h is not None:
            belief.step = t  # a reading was due, so the next predict is not the first
            return True
        slots = self._slots
        if h is not None or h_jacobian is not None:
            own = getattr(model, "h", None) if h is None else h
            slots = slots | signatures.sensor_slots(own, h_jacobian, slots["f"])
            if u is None and self._u is not None:
                self._warn_of_guess(slots)
        y = flat("y", y, model.obs_dim if h is None else None, missing=True)
        p, n, u = len(y), len(belief.m), self._u if u is None else flat("u", u, None)
        if R is None and p != model.obs_dim:
            raise ValueError(f"y has {p} components, and the model {model.obs_dim}. Pass R too.")
        if R is not None and np.isnan(y).any() and np.size(R) == p * p:  # it may be NaN there
            R = without_unknown("R", inputs.as_covariance("R", np.atleast_2d(R)[None], p), y, t)[0]
        R = self._at("R", t, y) if R is None else _covariance("R", R, p)
        angles = None if angles is None else inputs.as_indices("angles", angles, p)
        key = sensor or _identity_of(h, p)
        if h is None and isinstance(model, NonlinearModel):
            h, h_jacobian = model.h, h_jacobian or model.h_jacobian
            angles = model.angles if angles is None else angles
        if callable(h):
            g = wrapped("h", h, h_jacobian, slots, (p,), n, u, angles or (), self._angles, y[None])
            expected, H, scatter = self._line(g, belief.m, belief.P, t)
            R = R + scatter
        else:
            H = self._at("H", t, y) if h is None else inputs.as_matrix("h", h, p, n, varying=False)
            expected = H.dot(belief.m)
        if angles and key not in belief.misses:  # its first reading
            warn_of_degrees(y, angles)
        e = wrap(y - expected, angles or ())
        used = belief.update(e, H, R, None if gate is None else _gate(gate, p), key)
        belief.m = wrap(belief.m, self._angles)
        return used

    @cached_property
    def _slots(self) -> dict[str, signatures.Slot]:
        return signatures.model_slots(self.model)

    def _warn_of_guess(self, slots: dict[str, signatures.Slot]) -> None:
        if not self._has_warned_of_u and signatures.warn_of_guess(slots):
            self._has_warned_of_u = True

    def _checked(self, name: str, value: Any) -> Any:
        cure = "Pass Q to predict and h or R to update, or assign to x and P."
        if name in ("A", "B", "F", "H", "Q", "R", "f", "h", "x0", "m0", "P0", "model", "method"):
            raise AttributeError(f"{name} cannot be assigned to. {cure}")
        if name in ("C", "f_jacobian", "h_jacobian", "angles", "gate"):
            inputs.warn(f"The filter ignores {name}. Put it in the model, or pass it to update.")
        return value

    def _at(self, name: str, t: int, y: Array | None = None) -> Array:
        matrix = getattr(self.model, name)
        if matrix.ndim == 2:
            return matrix
        if t >= len(matrix):
            raise ValueError(f"{name} varies over {len(matrix)} steps, and this is step {t + 1}.")
        return without_unknown(name, matrix[t : t + 1], y, t)[0]


def _identity_of(h: Any, p: int) -> tuple[Any, ...]:
    """What stays the same between a sensor's readings, though h may be made anew for each."""
    if h is not None and not callable(h):
        return tuple(np.flatnonzero(inputs.as_array("h", h)))
    line = getattr(getattr(h, "__code__", None), "co_firstlineno", 0)
    return getattr(h, "__qualname__", None), line, p


def _covariance(name: str, value: Any, size: int) -> Array:
    return inputs.as_covariance(name, value, size, varying=False)
