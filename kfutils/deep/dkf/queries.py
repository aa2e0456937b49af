"""Reconstruct, filter, predict and forecast one series with trained networks.

Each question is answered with draws of the state, which `describe` turns into means and deviations.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from kfutils.deep.dkf.networks import DKFNetworks
from kfutils.deep.series import Scaler
from kfutils.maths.linalg import Array
from kfutils.results import check_finite

PATHS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class DeepEstimate:
    """What a Deep Kalman Filter believes at every step.

    Attributes:
        means: The expected readings, (T, p), in y's units. For Bernoulli data, probabilities.
        stds: The standard deviation of a reading, measurement noise included.
        signal_stds: The same without the measurement noise.
        state_means: The hidden state, (T, n), in coordinates of the model's own choosing.
        state_stds: Its standard deviations.
    """

    means: Array
    stds: Array
    signal_stds: Array
    state_means: Array
    state_stds: Array


@dataclass
class Query:
    """One scaled series. The methods yield (samples, rows, n) states, a few rows at a time."""

    networks: DKFNetworks
    y: Tensor
    drive: Tensor
    samples: int
    window: int

    def reconstruct(self) -> Iterator[Tensor]:
        paths, _ = self.networks.infer(self.y[None], self.drive[None], self._noise(len(self.y)))
        yield from paths[:, 0].split(256, dim=1)

    def filter(self) -> Iterator[Tensor]:
        """Row t is the last state of a window that ends at t, so q sees no future."""
        noise = self._noise(self.window)  # shared, so a row does not depend on how many there are
        for y, drive in self._windows(self.window):
            yield self._last_state(y, drive, noise)

    def predict(self) -> Iterator[Tensor]:
        """Row t comes from a window that ends at t - 1, so q cannot see y[t]."""
        noise = self._noise(self.window + 1)
        for y, drive in self._windows(self.window + 1):
            yield self._next_state(y[:, :-1], drive, noise)

    def forecast(self) -> Iterator[Tensor]:
        """`drive` runs on past the end of y, for as many steps as are wanted."""
        end = len(self.y)
        start = max(0, end - self.window)
        noise = self._noise(self.window + 1)
        state = self._next_state(self.y[None, start:], self.drive[None, start : end + 1], noise)
        low, high = self.networks.fence(state)
        yield state
        for drive_t in self.drive[end + 1 :]:
            mean, std = self.networks.prior(state, drive_t)
            state = (mean + std * self._noise(1)[:, 0]).clamp(low, high)
            yield state

    def _noise(self, steps: int) -> Tensor:
        """Normal quantiles in random order, (samples, 1, steps, n): steadier than random draws."""
        quantiles = torch.special.ndtri((torch.arange(self.samples) + 0.5) / self.samples)
        order = torch.rand(steps, len(self.networks.first_mean), self.samples).argsort(-1)
        return (quantiles / quantiles.std(correction=0))[order.permute(2, 0, 1)][:, None].to(self.y)

    def _windows(self, length: int) -> Iterator[tuple[Tensor, Tensor]]:
        """Batches of the y and drive that end at each row. The first rows have shorter windows."""
        for end in range(1, min(length, len(self.y) + 1)):
            yield self.y[None, :end], self.drive[None, :end]
        if len(self.y) >= length:
            count = max(1, PATHS_AT_ONCE // self.samples)
            batches = (part.unfold(0, length, 1).mT.split(count) for part in (self.y, self.drive))
            yield from zip(*batches, strict=True)

    def _last_state(self, y: Tensor, drive: Tensor, noise: Tensor) -> Tensor:
        paths, _ = self.networks.infer(y, drive, noise[:, :, -y.shape[1] :])
        return paths[:, :, -1]

    def _next_state(self, y: Tensor, drive: Tensor, noise: Tensor) -> Tensor:
        """The state after each window of y. Drive and noise run one step further."""
        last = self._last_state(y, drive[:, :-1], noise[:, :, :-1]) if y.shape[1] else None
        mean, std = self.networks.prior(last, drive[:, -1])
        return mean + std * noise[:, :, -1]


def describe(networks: DKFNetworks, draws: Iterable[Tensor], units: Scaler) -> list[Array]:
    """The fields of a `DeepEstimate`: means and deviations over the draws, in y's own units."""
    rows = []
    for states in draws:
        signal, noise_variance = networks.emission.moments(states)
        spread = signal.var(0, correction=0)
        total = spread + noise_variance.mean(0)  # the law of total variance
        rows.append((signal.mean(0), total.sqrt(), spread.sqrt(), states.mean(0), states.std(0)))
    columns = (torch.cat(column).cpu().double().numpy() for column in zip(*rows, strict=True))
    means, stds, signal_stds, *state_moments = columns
    first_bad = int(np.isfinite(means + stds).all(axis=1).argmin())
    check_finite(first_bad, means, stds, what="Deep Kalman Filter")
    return [units.restore(means), stds * units.scale, signal_stds * units.scale, *state_moments]
