"""Turn what users pass into float64 arrays, or say precisely why that is impossible."""

import inspect
import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from kfutils.maths.linalg import Array, cholesky, correlation, diagonal, stand_in, symmetric

_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())
_WRAPPERS = ("kfutils.", "numpy.", "torch.")  # their decorators stand between us and the user
PAD = "If they are series of different lengths, pad with NaN to the longest."


@contextmanager
def muted(*categories: type[Warning]) -> Iterator[None]:
    """Hold back these warnings of ours. Unlike `catch_warnings`, this touches no other thread."""
    token = _muted.set(_muted.get() + categories)
    try:
        yield
    finally:
        _muted.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in kfutils the cause was found."""
    if issubclass(category, _muted.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_WRAPPERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(items: Iterable[object]) -> str:
    """For a message: "A, B and C"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def as_array(name: str, value: Any, *, missing: bool = False, copy: bool = True) -> Array:
    """`value` as float64. With `missing`, gaps are allowed and become NaN."""
    try:
        array = np.asarray(_unmasked(value))
    except ValueError:
        hint = f" {PAD}" if missing and name not in ("H", "R") else ""
        message = f"{name} has rows of different lengths; expected equal rows.{hint}"
        raise ValueError(message) from None
    if array.dtype == object:
        array = np.array([_number(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        came = {"U": "text", "S": "text", "c": "complex numbers"}.get(array.dtype.kind, array.dtype)
        raise ValueError(f"{name} holds {came}; expected real numbers.")
    array = array.astype(np.float64, copy=copy)
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        index = np.argwhere(bad)[0].tolist()
        came = "infinity" if np.isinf(array[tuple(index)]) else "NaN (a missing value)"
        cure = " Mark a missing value with NaN." if missing and name not in ("H", "R") else ""
        if name == "P0" and came == "infinity":
            cure = " For a prior that knows nothing, use a large variance such as 1e7."
        raise ValueError(f"{name}{index or ''} is {came}; expected a finite number.{cure}")
    return array


def _unmasked(value: Any) -> Any:
    # np.asarray would silently use the numbers under a mask, also inside a list.
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    if isinstance(value, list | tuple):
        return [_unmasked(item) for item in value]
    return value


def _number(name: str, item: Any) -> float:
    pandas = sys.modules.get("pandas")  # a pd.NA can only come from a pandas already imported
    if item is None or (pandas is not None and item is pandas.NA):
        return np.nan
    if isinstance(item, numbers.Number | np.bool_) and not isinstance(item, complex):
        return float(item)  # type: ignore[arg-type]
    if np.ndim(item):
        raise ValueError(f"{name} holds whole arrays; expected real numbers. {PAD}")
    raise ValueError(f"{name} holds {item!r}; expected real numbers. Pass numeric columns only.")


def as_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ValueError(f"{name} is {value!r}; expected a whole number, 1 or more.")
    return int(value)


def as_number(name: str, value: Any, fits: Callable[[Any], bool], expected: str) -> float:
    if not isinstance(value, numbers.Real) or not fits(value):
        raise ValueError(f"{name} is {value!r}; expected {expected}")
    return float(value)


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {value!r}; expected True or False.")
    return bool(value)


def as_vector(name: str, value: Any, size: int) -> Array:
    vector = np.atleast_1d(as_array(name, value))
    if vector.shape != (size,):
        cure = f" Use np.ravel({name})." if vector.size == size else ""
        raise ValueError(
            f"{name} has shape {np.shape(value)}; expected ({size},), one entry per state.{cure}"
        )
    return vector


def as_matrix(
    name: str, value: Any, rows: int | str, columns: int | str, *, varying: bool = True
) -> Array:
    """A matrix, or if `varying` a stack of them. A size given as a letter may be anything.

    In a stack of H or R, NaN marks a sensor of which nothing is known at that step.
    """
    came = as_array(name, value, missing=varying and name in ("H", "R"))
    if came.ndim in (0, 2) and np.isnan(came).any():
        as_array(name, came)  # raises, naming the entry
    matrix = came.reshape(1, 1) if came.ndim == 0 else came
    sizes = zip((rows, columns), matrix.shape[-2:], strict=False)
    if (
        2 <= matrix.ndim <= 2 + varying
        and matrix.size > 0
        and all(isinstance(wanted, str) or wanted == size for wanted, size in sizes)
        and (rows != columns or matrix.shape[-2] == matrix.shape[-1])
    ):
        return matrix
    what = "is a single number" if came.ndim == 0 else f"has shape {came.shape}"
    in_time = f", or (T, {rows}, {columns}) if it varies in time" if varying else ""
    cure = _matrix_cure(name, came.shape, rows, columns, varying)
    raise ValueError(f"{name} {what}; expected shape ({rows}, {columns}){in_time}.{cure}")


def _matrix_cure(
    name: str, shape: tuple[int, ...], rows: int | str, columns: int | str, varying: bool
) -> str:
    if shape == () and rows == columns:
        return f" For the same value on the whole diagonal, use {name} * np.eye({rows})."
    if len(shape) == 1:
        if rows == columns == shape[0] > 1:
            return f" For a diagonal matrix, use np.diag({name})."
        if shape[0] == columns:
            return f" For a single row, use [{name}], as in [[1, 0]]."
        if shape[0] == rows:
            return f" For a single column, use np.reshape({name}, (-1, 1))."
        if varying and all(size == 1 or isinstance(size, str) for size in (rows, columns)):
            return f" For one number per time step, use np.reshape({name}, (-1, 1, 1))."
    if len(shape) == 2 and rows != columns and (shape[0] == columns or shape[1] == rows):
        return f" Did you mean its transpose, {name}.T?"
    if len(shape) == 3 and varying and (shape[0] == rows or shape[1] == columns):
        return f" Time comes first: try np.moveaxis({name}, -1, 0)."
    return ""


def as_covariance(name: str, value: Any, size: int, *, varying: bool = True) -> Array:
    cov = as_matrix(name, value, size, size, varying=varying)
    tolerance = 1e-5 if np.asarray(value).dtype == np.float32 else 1e-8
    unknown = np.isnan(diagonal(cov))
    if not np.isnan(cov).any():
        return checked_covariance(name, cov, tolerance)
    cov = checked_covariance(name, as_array(name, stand_in(cov, unknown)), tolerance)
    return np.where(unknown[..., None] & np.eye(size, dtype=bool), np.nan, cov)


def checked_covariance(name: str, cov: Array, tolerance: float) -> Array:
    if (cov == cov.mT).all() and not np.isnan(cholesky(cov)).any():
        return cov

    def refuse(bad: Any, fault: str) -> None:
        if bad.any():
            where = f"[{np.argwhere(bad)[0][0]}]" if cov.ndim == 3 and name.isalnum() else ""
            raise ValueError(
                f"{name}{where} {fault}; expected a covariance matrix, "
                "which is symmetric and positive semi-definite."
            )

    refuse(diagonal(cov) < 0, f"has the negative variance {diagonal(cov).min():.3g}")
    scaled = correlation(cov)
    refuse(np.abs(scaled - scaled.mT) > tolerance, "is not symmetric")
    refuse(
        np.linalg.eigvalsh(symmetric(scaled)) < -tolerance,
        "has a negative eigenvalue: its off-diagonal entries are too large for its variances",
    )
    return symmetric(cov)


def as_series(
    name: str, value: Any, width: int, *, missing: bool = False, copy: bool = True
) -> Array:
    """One series (T, width) or many (runs, T, width). A flat (T,) serves when width is 1."""
    came = as_array(name, value, missing=missing, copy=copy)
    series = came[:, None] if came.ndim == 1 and width == 1 else came
    if series.size == 0:
        raise ValueError(f"{name} is empty (shape {came.shape}); expected at least one time step.")
    if series.ndim in (2, 3) and series.shape[-1] == width:
        return series
    cure = ""
    if came.ndim == 2 and came.shape[0] == width:
        cure = f" Time comes first: pass the transpose, {name}.T."
    elif came.ndim == 2 and width == 1:
        cure = f" If each row is a series of its own, pass {name}[..., None]."
    elif came.ndim == 3 and came.shape[1] == width:
        cure = f" Time comes before the components: pass {name}.transpose(0, 2, 1)."
    elif came.shape == (width,):
        cure = f" For a single time step, pass [{name}]."
    raise ValueError(
        f"{name} has shape {came.shape}; the model expects (T, {width}), "
        f"or (runs, T, {width}) for many series.{cure}"
    )


def as_readings(y: Any, u: Any, width: int, name: str = "y") -> Array:
    """y as every filter reads it, beside the inputs u that belong to its rows."""
    if u is not None:
        warn_of_indexes(**{name: y}, u=u)
    return as_series(name, y, width, missing=True, copy=False)


def as_controls(u: Any, width: int | None, leading: tuple[int, ...]) -> Array:
    """Control inputs for series with `leading` axes (T,) or (runs, T). Runs may share them."""
    if width is None:
        u = as_array("u", u)
        width = u.shape[-1] if u.ndim > 1 else 1
    controls = as_series("u", u, width)
    if controls.shape[:-1] not in (leading, leading[-1:]):
        raise ValueError(
            f"u has shape {np.shape(u)}; expected {(*leading, width)}, one row per time step."
        )
    return controls


def warn_of_indexes(**series: Any) -> None:
    """Rows are matched by position, which is not what two pandas objects promise."""
    (a, one), (b, other) = series.items()
    if isinstance(one, list | tuple) and one and hasattr(one[0], "iloc"):  # several series
        beside = other if isinstance(other, list | tuple) else [other] * len(one)
        for i, pair in enumerate(zip(one, beside, strict=False)):
            warn_of_indexes(**dict(zip((f"{a}[{i}]", f"{b}[{i}]"), pair, strict=True)))
    first, second = getattr(one, "index", None), getattr(other, "index", None)
    if not (hasattr(first, "equals") and hasattr(second, "equals")):
        return
    indexes: list[Any] = [first, second]
    # Plain row numbers beside dates say nothing about the order.
    numbered = [np.array_equal(index, np.arange(len(index))) for index in indexes]
    alike = indexes[0].dtype == indexes[1].dtype or not any(numbered)
    if alike and len(indexes[0]) == len(indexes[1]) and not indexes[0].equals(indexes[1]):
        warn(
            f"{a} and {b} have different indexes, but their rows are matched by position. Pass "
            f"{b}.reindex({a}.index) to match by index, or {b}.to_numpy() if the order is right."
        )


def check_control_pair(B: Any, u: Any) -> None:
    if B is None and u is not None:
        raise ValueError("u was given, but the model has no B. Add B, or leave out u.")
    if B is not None and u is None:
        raise ValueError("The model has B, but no u was given. Pass u (zeros for no input).")


def check_sigma_settings(n: int, alpha: float, beta: float, kappa: float) -> None:
    for name, value in {"alpha": alpha, "beta": beta, "kappa": kappa}.items():
        if as_array(name, value).ndim:
            raise ValueError(f"{name} is {value!r}; expected a single number.")
    if alpha <= 0 or n + kappa <= 0:
        raise ValueError(
            f"alpha is {alpha} and kappa is {kappa}; expected alpha > 0 and kappa > {-n}."
        )
    if alpha**2 * kappa + beta * n < 0:
        raise ValueError(
            f"beta is {beta}, which with kappa = {kappa} and {n} states can give negative "
            f"variances; expected beta >= {-(alpha**2) * kappa / n:.4g}. Try beta=2."
        )


def as_indices(name: str, value: Any, size: int) -> tuple[int, ...]:
    """Positions in a vector of this size. Negative ones count from the end."""
    indices = np.atleast_1d(value)
    if indices.size and not (
        indices.ndim == 1
        and indices.dtype.kind in "iu"
        and ((-size <= indices) & (indices < size)).all()
    ):
        raise ValueError(f"{name} is {value!r}; expected a list of indices from 0 to {size - 1}.")
    return tuple(sorted({int(index) % size for index in indices.flat}))
