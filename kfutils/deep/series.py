"""Prepare series for a network: check them, scale them, and cut them into windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.nn import functional as F

from kfutils._internal import inputs
from kfutils.maths.linalg import Array


def as_runs(name: str, value: ArrayLike, width: int | None = None, missing: bool = True) -> Array:
    """(runs, T, width) from that, from (T, width) or from (T,). Any width will do by default."""
    array = inputs.as_array(name, value, missing=missing)
    if width is None:
        width = array.shape[-1] if array.ndim > 1 else 1
    series = inputs.as_series(name, array, width, missing=missing)
    return series.reshape(-1, *series.shape[-2:])


def as_examples(
    y: ArrayLike,
    states: ArrayLike,
    widths: Sequence[int | None] = (None, None),
    missing: bool = True,
) -> tuple[Array, Array]:
    """Readings and the true states that belong to their rows, both as runs."""
    inputs.warn_of_indexes(y=y, states=states)
    readings, labels = (
        as_runs("y", y, widths[0], missing),
        as_runs("states", states, widths[1], missing),
    )
    if labels.shape[:2] != readings.shape[:2]:
        raise ValueError(
            f"states has {len(labels)} series of {labels.shape[1]} steps; expected {len(readings)} "
            f"of {readings.shape[1]}, one row for each row of y."
        )
    return readings, labels


def like(y: ArrayLike, runs: Array) -> Array:
    """A result for every run, without its first axis if y was a single series."""
    return runs if np.ndim(y) == 3 else runs[0]


def check_range(output: Array) -> None:
    """The networks work in float32, which overflows long before the readings do."""
    if not np.isfinite(output).all():
        raise ValueError(
            "y holds values too large for the network. If a huge number marks a missing reading, "
            "replace it by NaN."
        )


@dataclass(frozen=True, eq=False)
class Scaler:
    """The map ``(y - offset) / scale``, with one offset and one scale for each channel.

    Example:
        >>> scaler = Scaler.fit([[10, 7], [30, 7]], "range")
        >>> scaler.transform([[10, 7], [25, 7], [40, 7]]).round(9)
        array([[  0.,  50.],
               [ 75.,  50.],
               [150.,  50.]])
    """

    offset: Array
    scale: Array

    @classmethod
    def fit(cls, y: ArrayLike, method: str | None) -> Self:
        """Take the map from training data, whose last axis holds the channels. NaN is skipped.

        "range" sends each channel to 0-100, "standard" to mean 0 and variance 1, and None leaves
        it alone. A constant channel goes to the middle, as if its range or deviation were 1.
        """
        check_method(method)
        values = inputs.as_array("y", y, missing=True)
        values = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
        if (empty := np.isnan(values).all(axis=0)).any():
            raise ValueError(f"Channel {empty.argmax()} of y has no value at all. Leave it out.")
        low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        # 0.1 + 0.2 and 0.3 are the same reading, and their difference is no range to blow up.
        constant = high - low <= 4 * np.spacing(np.abs(high))
        if method == "range":
            return cls(np.where(constant, low - 0.5, low), np.where(constant, 1, high - low) / 100)
        if method == "standard":
            return cls(np.nanmean(values, axis=0), np.where(constant, 1, np.nanstd(values, axis=0)))
        return cls(np.zeros_like(low), np.ones_like(low))

    def transform(self, y: ArrayLike) -> Array:
        """From the data's units to the scaled ones."""
        return (np.asarray(y, dtype=float) - self.offset) / self.scale

    def restore(self, scaled: ArrayLike) -> Array:
        """Back to the data's units. A standard deviation needs ``* scale`` alone."""
        return np.asarray(scaled, dtype=float) * self.scale + self.offset

    def then(self, offset: float, scale: float) -> Self:
        """This map followed by another one, which is the same for all channels."""
        return type(self)(self.offset + offset * self.scale, self.scale * scale)


def check_method(method: object) -> None:
    if method not in ("range", "standard", None):
        raise ValueError(f"normalize is {method!r}; expected 'range', 'standard' or None.")


class Windows:
    """Every stretch of ``length`` steps within one of the (T, width) series. None is copied out.

    The length is cut to that of the longest series, and shorter series end in NaN.
    """

    def __init__(self, series: Sequence[Tensor], length: int) -> None:
        self.length = min(length, max(map(len, series)))
        padded = [
            F.pad(s, (0, 0, 0, max(0, self.length - len(s))), value=torch.nan) for s in series
        ]
        self._windows = torch.cat(padded).unfold(0, self.length, 1).mT
        fitting = [torch.arange(len(s)) <= len(s) - self.length for s in padded]
        self._starts = torch.cat(fitting).nonzero()[:, 0]

    def draw(self, count: int) -> Tensor:
        """Windows at random, (count, length, width)."""
        return self._windows[self._starts[torch.randint(len(self._starts), (count,))]]


def with_gaps(y: Tensor, share: float) -> Tensor:
    """Blank one stretch in a share of the windows: in all channels, or in some of them."""
    count, length, width = y.shape
    start = torch.randint(length, (count, 1, 1))
    size = torch.randint(length, (count, 1, 1)) // 2
    steps = torch.arange(length)[:, None]
    channels = (torch.rand(count, 1, 1) < 0.5) | (torch.rand(count, 1, width) < 0.5)
    blank = (torch.rand(count, 1, 1) < share) & (start <= steps) & (steps <= start + size)
    return y.masked_fill((blank & channels).to(y.device), torch.nan)


def fill_gaps(y: Tensor) -> Tensor:
    """Repeat the last reading through a gap, or else the first one, or else use zero."""
    seen = ~y.isnan()
    rows = torch.arange(y.shape[-2], device=y.device)[:, None]
    first = seen.int().argmax(-2, keepdim=True)
    return y.gather(-2, torch.where(seen, rows, first).cummax(-2).values).nan_to_num()
