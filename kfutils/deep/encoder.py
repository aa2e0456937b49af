"""Train a network on noisy readings alone, and use it to clean them."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils.deep import series, training
from kfutils.deep.encoder_networks import HEADS, KINDS, EncoderNetwork
from kfutils.deep.experience import Experience, warn_of_wrapping
from kfutils.maths.linalg import Array

WINDOW = 24
_HOP = WINDOW // 2  # the steps that are kept of each window; the others are their context
_MASKS = (np.arange(WINDOW) % 6 == np.arange(6)[:, None])[..., None]  # hide each sixth step
_CHUNK = 1024  # windows copied out at a time


class Encoder:
    """Cleans series of readings, having learned from readings alone.

    The network is trained to predict a reading that it cannot see, so copying does not help it. It
    can remove only noise that is independent from step to step. It reads 24 steps at a time.

    Args:
        kind: "lstm", "transformer", or "tl" for a Transformer followed by an LSTM.
        seed: Fixes the first weights and the minibatches.
        causal: If True, row t is the forecast of the *next* reading from ``y[: t + 1]``, so it
            leads a signal that moves predictably by one step. If False, row t is predicted from
            the readings on both sides of it, without ``y[t]``, and is no use for filtering.
        width: The length of each step's vector inside the network, a multiple of 4.

    Attributes:
        history: After fitting, the "loss" of every minibatch.
        network: The torch module.
    """

    _experience: Experience | None = None  # for encoders that were pickled without it

    def __init__(
        self, kind: str = "tl", seed: int = 0, *, causal: bool = True, width: int = 16
    ) -> None:
        if kind not in KINDS:
            raise ValueError(f"kind is {kind!r}; expected one of {KINDS}.")
        if inputs.as_count("width", width) % HEADS:
            raise ValueError(f"width is {width}; expected a multiple of {HEADS}.")
        self.kind, self.causal, self.width = kind, inputs.as_flag("causal", causal), width
        self.seed = training.as_seed(seed)
        self.history: training.History = {}

    def fit(
        self,
        y: ArrayLike,
        *,
        iterations: int = 300,
        batch_size: int = 32,
        learning_rate: float = 0.01,
        progress: bool = True,
    ) -> Self:
        """Train from fresh weights on y, (T,), (T, p) or (runs, T, p), with NaN for a gap.

        The other arguments are those of :meth:`WindowFilter.fit`.
        """
        readings = series.as_runs("y", y)
        batch_size = inputs.as_count("batch_size", batch_size)
        scale = _usual_change(readings)
        warn_of_wrapping("y", readings)
        windows = self._windows(readings)
        rng = np.random.default_rng(self.seed)

        def loss(done: float) -> Tensor:
            run, start = (rng.integers(size, size=batch_size) for size in windows.shape[:2])
            batch = _centred(windows[run, start], scale)[0]
            if self.causal:
                output, target = network(batch)[:, :-1], batch[:, 1:]
                scored = ~(target + batch[:, :-1]).isnan()
            else:
                hidden = torch.tensor(_MASKS[rng.integers(len(_MASKS), size=batch_size)])
                output, target = network(batch.masked_fill(hidden, torch.nan)), batch
                scored = hidden & ~target.isnan()
            # Squares for small errors and absolute values for large ones, so outliers do not rule.
            total = nn.functional.huber_loss(output[scored], target[scored], reduction="sum")
            return total / scored.sum().clamp(min=1)

        with training.seeded(self.seed):
            network = EncoderNetwork(self.kind, len(scale), self.width, self.causal).float()
        self.history = training.train(
            network, loss, iterations=iterations, learning_rate=learning_rate, progress=progress
        )
        self.network, self._scale, self._experience = network, scale, Experience.of(y, readings)
        return self

    @torch.no_grad()
    def encode(self, y: ArrayLike) -> Array:
        """The cleaned series, with the shape, the units and the gaps of y."""
        readings = self.as_readings(y)
        runs, steps, p = readings.shape
        windows = self._windows(readings)[:, ::_HOP].reshape(-1, WINDOW, p)
        chunks = np.array_split(windows, math.ceil(len(windows) / _CHUNK))
        cleaned = np.concatenate([self._clean(chunk) for chunk in chunks])
        kept = cleaned[:, self._context : self._context + _HOP].reshape(runs, -1, p)[:, :steps]
        series.check_range(kept[~np.isnan(readings)])
        return np.where(np.isnan(readings), np.nan, kept).reshape(np.shape(y))

    @torch.no_grad()
    def attention(self, y: ArrayLike) -> Array:
        """The attention within one window of up to 24 steps, (heads, steps, steps)."""
        readings = self.as_readings(y)
        if self.network.transformer is None:
            raise ValueError("An LSTM has no attention. Use the kind 'transformer' or 'tl'.")
        if len(readings) > 1 or readings.shape[1] > WINDOW:
            raise ValueError(
                f"y has shape {np.shape(y)}; expected one series of up to {WINDOW} steps."
            )
        tokens = self.network.tokens(_centred(readings, self._scale)[0])
        return self.network.transformer.attention(tokens)[0].double().numpy()

    def as_readings(self, y: ArrayLike) -> Array:
        """y as (runs, T, p), with a warning if its columns are not in the order of training."""
        training.check_fitted(self.history)
        readings = series.as_runs("y", y, len(self._scale))
        if self._experience:
            self._experience.check_labels("y", y)
        return readings

    @property
    def _context(self) -> int:
        """The steps of a window that come before those that are kept."""
        return _HOP if self.causal else _HOP // 2

    def _windows(self, readings: Array) -> Array:
        """A view of all windows, (runs, count, WINDOW, p), with NaN beyond a series' ends."""
        steps = readings.shape[1]
        after = (math.ceil(steps / _HOP) + 1) * _HOP - steps - self._context
        padded = np.pad(readings, [(0, 0), (self._context, after), (0, 0)], constant_values=np.nan)
        return sliding_window_view(padded, WINDOW, axis=1).mT

    def _clean(self, windows: Array) -> Array:
        batch, origin = _centred(windows, self._scale)
        if self.causal:
            return origin + self._scale * self.network(batch).numpy()
        output = torch.zeros_like(batch)
        for hidden in torch.tensor(_MASKS):
            output += hidden * self.network(batch.masked_fill(hidden, torch.nan))
        return origin + self._scale * output.numpy()


def encode(
    y: ArrayLike, kind: str = "tl", seed: int = 0, *, causal: bool = True, **options: Any
) -> Array:
    """Train an :class:`Encoder` on y, and return the encoded series, shaped like y.

    Options go to :meth:`Encoder.fit`. The weights have seen all of y, so to score a filter, fit
    an :class:`Encoder` on some series and encode others.
    """
    return Encoder(kind, seed, causal=causal).fit(y, **options).encode(y)


def _usual_change(readings: Array) -> Array:
    """The median size of each channel's steps, among those that are not zero."""
    sizes = np.abs(np.diff(readings, axis=1)).reshape(-1, readings.shape[-1])
    if (empty := np.isnan(sizes).all(axis=0)).any():
        slow = "For a slower sensor, keep only the rows in which it was read, or use em alone."
        raise ValueError(
            f"Channel {empty.argmax()} of y never has two readings in a row, and the encoder "
            "learns from the changes between neighbouring rows. "
            + (slow if readings.shape[1] > 1 else "Time runs along the rows.")
        )
    return np.array([np.median(size[size > 0]) if (size > 0).any() else 1.0 for size in sizes.T])


def _centred(windows: Array, scale: Array) -> tuple[Tensor, Array]:
    """Scaled windows that start at zero, or float32 would lose small changes of a high level."""
    first = np.isnan(windows).argmin(axis=1, keepdims=True)
    origin = np.take_along_axis(windows, first, axis=1)
    return torch.from_numpy((windows - origin) / scale).float(), origin
