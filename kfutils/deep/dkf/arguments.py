"""Check and scale the series that are passed to a Deep Kalman Filter."""

from typing import Any, NamedTuple

import numpy as np

from kfutils._internal import inputs
from kfutils.deep.series import Scaler
from kfutils.maths.linalg import Array


class Series(NamedTuple):
    """One series. Actions and time gaps that were not given have no columns."""

    y: Array
    u: Array
    dt: Array


def as_list(y: Any, u: Any, dt: Any, obs_dim: int, future: int = 0) -> tuple[list[Series], bool]:
    """Every series by itself, and whether y held many. u and dt run `future` steps past y."""
    if _nested(y, 3):
        raise ValueError(f"y has 4 axes. If it holds images, flatten each: (runs, T, {obs_dim}).")
    inputs.warn_of_indexes(y=y, u=u)
    inputs.warn_of_indexes(y=y, dt=dt)
    readings, many = _split("y", y, obs_dim, missing=True)
    lengths = [len(each) + future for each in readings]
    actions = _beside("u", u, _width(u, many), lengths, future)
    if many and _nested(dt, 1) and len(dt) == len(readings) and len(dt[0]) == lengths[0]:
        dt = [inputs.as_array("dt", row)[..., None] for row in dt]  # a flat row for each series
    gaps = _beside("dt", dt, 1, lengths, future)
    if any((each < 0).any() for each in gaps):
        raise ValueError("dt has a negative entry; expected the time since the step before.")
    return [Series(*parts) for parts in zip(readings, actions, gaps, strict=True)], many


def _nested(value: Any, axes: int) -> bool:
    """Whether value is a list or array of items that have this many axes."""
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    return listed and len(value) > 0 and np.ndim(value[0]) == axes


def _is_ragged(value: Any, width: int) -> bool:
    """Whether value lists flat series of different lengths, which cannot be the rows of one."""
    flat = width == 1 and isinstance(value, list | tuple) and _nested(value, 1)
    flat = flat and all(np.ndim(part) == 1 and len(part) > 1 for part in value)
    return flat and len(set(map(len, value))) > 1


def _split(name: str, value: Any, width: int, missing: bool = False) -> tuple[list[Array], bool]:
    if _is_ragged(value, width):
        value = [inputs.as_array(name, part, missing=missing)[:, None] for part in value]
    if isinstance(value, list | tuple) and _nested(value, 2):
        parts = [
            inputs.as_series(f"{name}[{i}]", part, width, missing=missing)
            for i, part in enumerate(value)
        ]
        if any(part.ndim != 2 for part in parts):
            raise ValueError(f"{name} is a list; expected a (T, {width}) array for each series.")
        return parts, True
    series = inputs.as_series(name, value, width, missing=missing)
    return (list(series), True) if series.ndim == 3 else ([series], False)


def _width(u: Any, many: bool) -> int:
    if u is None:
        return 0
    if _is_ragged(u, 1):
        return 1
    shape = inputs.as_array("u", u[0] if many and _nested(u, 2) else u).shape
    return shape[-1] if len(shape) > 1 else 1


def _beside(name: str, value: Any, width: int, lengths: list[int], future: int) -> list[Array]:
    if value is None:
        return [np.zeros((length, 0)) for length in lengths]
    parts, many = _split(name, value, width)
    parts = parts if many else parts * len(lengths)
    if len(parts) != len(lengths):
        raise ValueError(f"{name} holds {len(parts)} series; expected {len(lengths)}, like y.")
    for part, length in zip(parts, lengths, strict=True):
        if len(part) != length:
            also = f" and for each of the {future} steps ahead" if future else ""
            short = name == "dt" and len(part) == length - 1
            cure = " Row 0 moves nothing, so put the usual gap in front." if short else ""
            raise ValueError(
                f"{name} has {len(part)} rows; expected {length}, one for each row of y{also}."
                f"{cure}"
            )
    return parts


def check_binary(y: Array) -> None:
    if (wrong := ~(np.isnan(y) | (y == 0) | (y == 1))).any():
        raise ValueError(f"y holds {y[wrong][0]:g}; a Bernoulli emission expects 0, 1 or NaN.")


def warn_of_long_gaps(series: list[Series], window: int) -> None:
    """Training blanks at most half a window, and q is overconfident in a much longer gap."""
    seen = (np.r_[True, ~np.isnan(each.y).all(axis=1), True] for each in series)
    longest = max(np.diff(np.flatnonzero(rows)).max() - 1 for rows in seen)
    if longest > (window + 1) // 2:
        inputs.warn(
            f"y has a gap of {longest} steps, more than half the training window of {window}. "
            "The reconstruction's band may be too narrow there. Fit with a longer window, or "
            "use predict or forecast across the gap."
        )


def fit_scalers(series: list[Series], normalize: str | None, images: bool) -> dict[str, Scaler]:
    """Actions are standardised, and time gaps are measured against their average."""
    y, u, dt = map(np.concatenate, zip(*series, strict=True))
    usual_gap = dt.mean(axis=0)
    if (usual_gap == 0).any():
        raise ValueError("dt is 0 at every step; expected the time since the step before.")
    return {
        "y": _pixel_scaler(y, normalize) if images and normalize else Scaler.fit(y, normalize),
        "u": Scaler.fit(u, "standard") if u.size else Scaler(np.zeros(0), np.zeros(0)),
        "dt": Scaler(-usual_gap, 2 * usual_gap),
    }


def _pixel_scaler(y: Array, normalize: str) -> Scaler:
    """Centre each pixel, and give all one scale: a dark pixel's own would blow up its noise."""
    centre = Scaler.fit(y, "standard").offset
    scaler = Scaler(centre, np.full_like(centre, np.nanstd(y - centre) or 1))
    return scaler.then(-2, 1 / 25) if normalize == "range" else scaler  # to 50 ± 25


def drive(series: Series, scalers: dict[str, Scaler]) -> Array:
    """The known inputs of each step. The logarithm is 0 for the usual gap, and tames a long one."""
    gaps = np.log2(scalers["dt"].transform(series.dt))
    return np.hstack([scalers["u"].transform(series.u), gaps])


def check_like_training(series: Series, scalers: dict[str, Scaler]) -> None:
    for name in ("u", "dt"):
        came, wanted = getattr(series, name).shape[1], len(scalers[name].scale)
        if came and not wanted:
            raise ValueError(f"The model was fitted without {name}. Leave it out, or fit again.")
        if wanted and not came:
            raise ValueError(f"The model was fitted with {name}. Pass {name} here too.")
        if came != wanted:
            raise ValueError(f"{name} has {came} columns; expected {wanted}, as in training.")
