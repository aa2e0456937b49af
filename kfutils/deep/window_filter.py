"""Deep filtering: a network that maps the latest readings straight to the state."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils.deep import series, training
from kfutils.deep.experience import Experience, examine_training
from kfutils.deep.series import Scaler
from kfutils.maths.linalg import Array

_CHUNK = 4096  # windows copied out at a time


class WindowFilter:
    """A multilayer perceptron from a window of readings to the state at the window's last step.

    It learns from series whose true states are known, uses no model, and gives no covariance.

    Args:
        window: The number of readings that it sees, the present one included.
        hidden: The widths of the hidden layers. With none, the network is linear.
        relative: For readings that measure the first p states directly. The network then sees
            each window as its mean and the deviations from it, and learns a correction to the mean.
        seed: Fixes the first weights and the minibatches.

    Attributes:
        history: After fitting, the "loss" of every minibatch, in standardised units.
        network: The torch module.
    """

    _experience: Experience | None = None  # for networks that were pickled without it

    def __init__(
        self,
        window: int = 50,
        hidden: Sequence[int] = (64, 64),
        *,
        relative: bool = False,
        seed: int = 0,
    ) -> None:
        self.window = inputs.as_count("window", window)
        if np.ndim(hidden) != 1:
            raise ValueError(f"hidden is {hidden!r}; expected a list of widths such as (64, 64).")
        self.hidden = [inputs.as_count("A width in hidden", width) for width in hidden]
        self.relative = inputs.as_flag("relative", relative)
        self.seed = training.as_seed(seed)
        self.history: training.History = {}

    def fit(
        self,
        y: ArrayLike,
        states: ArrayLike,
        *,
        iterations: int = 1500,
        batch_size: int = 128,
        learning_rate: float = 0.005,
        progress: bool = True,
    ) -> Self:
        """Train from fresh weights.

        Args:
            y: Readings, (T, p) or (runs, T, p). A window that holds a NaN is skipped.
            states: The true states, laid out like y. A row with a NaN is not trained on.
            iterations: The number of gradient steps.
            batch_size: The number of windows in each.
            learning_rate: As for :func:`train`, like ``progress``.
        """
        readings, labels = series.as_examples(y, states)
        examine_training("y", readings)
        examine_training("states", labels)
        batch_size = inputs.as_count("batch_size", batch_size)
        p, n = readings.shape[-1], labels.shape[-1]
        if self.relative and p > n:
            raise ValueError(f"y has {p} columns; with relative=True, expected at most {n}.")
        windows, complete = self._windows(readings)
        labels = labels[:, self.window - 1 :]  # the state at each window's last step
        usable = np.argwhere(complete & ~np.isnan(labels).any(axis=-1))
        if not len(usable):
            raise ValueError(f"No {self.window} readings in a row end at a known state.")
        rng = np.random.default_rng(self.seed)

        def draw(count: int) -> tuple[Array, Array]:
            chosen = tuple(usable[rng.integers(len(usable), size=count)].T)
            features, anchor = self._features(windows[chosen], n)
            return features, labels[chosen] - anchor

        def loss(done: float) -> Tensor:
            features, targets = draw(batch_size)
            output = network(_scaled(inward, features))
            return nn.functional.mse_loss(output, _scaled(outward, targets))

        samples = draw(_CHUNK)
        inward, outward = (Scaler.fit(sample, "standard") for sample in samples)
        with training.seeded(self.seed):
            network = _perceptron([len(inward.scale), *self.hidden, n])
        self.history = training.train(
            network, loss, iterations=iterations, learning_rate=learning_rate, progress=progress
        )
        # A target that never changes has no scale of its own, and needs no network.
        is_constant = (
            Experience.of(states, labels).constant & Experience.of(None, samples[1:]).constant
        )
        outward = Scaler(outward.offset, np.where(is_constant, 0, outward.scale))
        self.network, self._inward, self._outward, self._obs_dim = network, inward, outward, p
        self._experience = Experience.of(y, readings)
        return self

    @torch.no_grad()
    def filter(self, y: ArrayLike) -> Array:
        """The estimated states, (T, n) or (runs, T, n). Row t uses ``y[: t + 1]`` alone.

        A row is NaN if its window is incomplete: at the start, and after a missing value.
        """
        training.check_fitted(self.history)
        readings, n = series.as_runs("y", y, self._obs_dim), len(self._outward.scale)
        if self._experience:
            self._experience.check_labels("y", y)
            self._experience.check_range("y", readings)
        means = np.full((*readings.shape[:2], n), np.nan)
        windows, complete = self._windows(readings)
        usable = np.argwhere(complete)
        for first in range(0, len(usable), _CHUNK):
            run, start = usable[first : first + _CHUNK].T
            features, anchor = self._features(windows[run, start], n)
            output = self.network(_scaled(self._inward, features)).numpy()
            series.check_range(output)
            means[run, start + self.window - 1] = anchor + self._outward.restore(output)
        return series.like(y, means)

    def _windows(self, readings: Array) -> tuple[Array, Any]:
        """A view of every window, (runs, T - window + 1, p, window), and which have no gap."""
        if (steps := readings.shape[1]) < self.window:
            raise ValueError(f"y has {steps} steps; expected at least one window of {self.window}.")
        gaps = sliding_window_view(np.isnan(readings).any(axis=-1), self.window, axis=1)
        return sliding_window_view(readings, self.window, axis=1), ~gaps.any(axis=-1)

    def _features(self, windows: Array, n: int) -> tuple[Array, Array]:
        """The network's inputs, and the estimate to which its output is added."""
        anchor = np.zeros((len(windows), n))
        if self.relative:
            centre = windows.mean(axis=-1, keepdims=True)
            anchor[:, : windows.shape[1]] = centre[..., 0]
            windows = np.concatenate([windows - centre, centre], axis=-1)
        return windows.reshape(len(windows), -1), anchor


def _perceptron(widths: list[int]) -> nn.Sequential:
    layers: list[nn.Module] = []
    for before, after in pairwise(widths):
        layers += [nn.Linear(before, after), nn.ReLU()]
    return nn.Sequential(*layers[:-1]).float()  # the output is linear


def _scaled(scaler: Scaler, values: Array) -> Tensor:
    return torch.from_numpy(scaler.transform(values)).float()
