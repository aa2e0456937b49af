"""The training data: one series, or several of any lengths."""

from typing import Any, NamedTuple

import numpy as np

from kfutils._internal import inputs
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel, Model


class Batch(NamedTuple):
    """Series of one length, which a filter can run side by side."""

    y: Array  # (runs, T, p)
    u: Array | None  # (runs, T, k)

    def plain(self) -> "Batch":
        """Without the runs axis if there is one run, which the filters are quicker for."""
        return self if len(self.y) > 1 else Batch(self.y[0], None if self.u is None else self.u[0])


def as_batches(model: Model, y: Any, u: Any) -> list[Batch]:
    if isinstance(model, LinearModel):
        inputs.check_control_pair(model.B, u)
    if not _is_list_of_series(y):
        parts = [_batch(model, "y", y, u)]
    else:
        controls = u if _is_list_of_series(u) else [u] * len(y)
        if len(controls) != len(y):
            raise ValueError(f"u holds {len(controls)} series; expected {len(y)}, like y.")
        parts = [_batch(model, f"y[{i}]", y[i], controls[i]) for i in range(len(y))]
    if all(np.isnan(part.y).all() for part in parts):
        raise ValueError("Every value of y is missing; expected measurements to learn from.")
    by_length: dict[int, list[Batch]] = {}
    for part in parts:
        by_length.setdefault(part.y.shape[1], []).append(part)
    return [
        Batch(
            np.concatenate([part.y for part in group]),
            None if u is None else np.concatenate([np.asarray(part.u) for part in group]),
        )
        for group in by_length.values()
    ]


def _is_list_of_series(value: Any) -> bool:
    """A list of rows is one series. Rows are flat and of one length, so anything else is many."""
    if not isinstance(value, list | tuple):
        return False
    try:
        shapes = {np.shape(item) for item in value}
    except ValueError:  # uneven rows inside an item, which as_series will name
        return True
    return any(len(shape) > 1 for shape in shapes) or (len(shapes) > 1 and () not in shapes)


def _batch(model: Model, name: str, y: Any, u: Any) -> Batch:
    y = inputs.as_readings(y, u, model.obs_dim, name)
    runs = y.reshape(-1, *y.shape[-2:])
    if u is None:
        return Batch(runs, None)
    B = getattr(model, "B", None)
    try:
        u = inputs.as_controls(u, None if B is None else B.shape[-1], y.shape[:-1])
    except ValueError as error:
        raise ValueError(f"The control inputs do not suit {name}: {error}") from None
    return Batch(runs, np.broadcast_to(u, (*runs.shape[:-1], u.shape[-1])))


def without_dead_sensors(batches: list[Batch]) -> list[Batch]:
    """A sensor that never changes makes the likelihood unbounded, and drags the state along."""
    readings = np.concatenate([batch.y.reshape(-1, batch.y.shape[-1]) for batch in batches])
    counts = (~np.isnan(readings)).sum(axis=0)
    lowest, highest = np.fmin.reduce(readings), np.fmax.reduce(readings)
    dead = (counts > 1) & (lowest == highest)
    others_work = (~dead & (counts > 0)).any()
    outcome = (
        "It is left out of the fit. Set it to NaN for filtering, too."
        if others_work
        else "No other channel changes either, so the fit means little."
    )
    for channel in np.flatnonzero(dead):
        inputs.warn(
            f"Channel {channel} of y (y[..., {channel}]) is always {lowest[channel]:zg}, like a "
            f"dead sensor, so its noise cannot be learned. {outcome}"
        )
    return [batch._replace(y=np.where(dead & others_work, np.nan, batch.y)) for batch in batches]
