"""Reconstruct, filter, predict and forecast one series with trained networks.

Each question is answered with draws of the state, which `describe` turns into means and deviations.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from kfutils.deep.dkf.networks import MIN_STD, DKFNetworks
from kfutils.deep.series import Scaler
from kfutils.maths.linalg import Array, Flags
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
    minds_channels: bool = True  # False: carry the state only where a whole row is missing

    def reconstruct(self) -> Iterator[Tensor]:
        paths, _ = self.networks.infer(self.y[None], self.drive[None], self._noise(len(self.y)))
        yield from paths[:, 0].split(256, dim=1)

    def filter(self) -> Iterator[Tensor]:
        """Row t comes from a window that ends at t, so q sees no future."""
        yield from self._beliefs(self._noise(self.window), 0, len(self.y))

    def predict(self) -> Iterator[Tensor]:
        """Row t is one step on from the belief at t - 1, so it cannot see y[t]."""
        noise, row = self._noise(self.window + 1), 1
        yield self._step(None, self.drive[:1], noise)
        for states in self._beliefs(noise[:, :, :-1], 0, len(self.y) - 1):
            yield self._step(states, self.drive[row : row + states.shape[1]], noise)
            row += states.shape[1]

    def forecast(self) -> Iterator[Tensor]:
        """`drive` runs on past the end of y, for as many steps as are wanted."""
        end, noise = len(self.y), self._noise(self.window + 1)
        start = int(np.flatnonzero(self._suits_q).max(initial=0))
        *_, last = self._beliefs(noise[:, :, :-1], start, end)
        state = self._step(last[:, -1:], self.drive[end : end + 1], noise)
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

    @cached_property
    def _missing(self) -> np.ndarray:
        return self.y.isnan().cpu().numpy()

    @cached_property
    def forgotten(self) -> Flags:
        """Where a channel has been missing for longer than in training's gaps, or was never read.

        q knows only its window. There it would forget that channel, and not even know it.
        """
        rows = np.arange(len(self.y))[:, None]
        last_seen = np.maximum.accumulate(np.where(self._missing, -self.window, rows))
        return self.minds_channels & (rows - last_seen > (self.window + 1) // 2)

    @cached_property
    def _suits_q(self) -> Flags:
        return ~self._missing.all(axis=1) & ~self.forgotten.any(axis=1)

    def _beliefs(self, noise: Tensor, start: int, stop: int) -> Iterator[Tensor]:
        """The filter's states from `start`, which is 0 or suits q, up to `stop`.

        All windows share the noise, so a row does not depend on how many there are.
        """
        last, fence = None, None
        for rows in self._batches(start, stop):
            states = self._inferred(rows, noise)
            for t, state in zip(rows, states.split(1, dim=1), strict=True):
                is_blank = bool(self._missing[t].all())
                if not self._suits_q[t]:  # move the draws on, and correct them by what was read
                    moved = self._step(last, self.drive[t : t + 1], self._noise(1))
                    fence = fence or self.networks.fence(moved)
                    state[:, 0] = self._corrected(moved.clamp(*fence)[:, 0], t)
                last, fence = state, fence if is_blank else None
            yield states

    def _batches(self, start: int, stop: int) -> Iterator[range]:
        """Rows whose windows have one length. The first rows have shorter windows."""
        full, count = max(start, self.window - 1), max(1, PATHS_AT_ONCE // self.samples)
        yield from (range(t, t + 1) for t in range(start, min(full, stop)))
        yield from (range(t, min(t + count, stop)) for t in range(full, stop, count))

    def _inferred(self, rows: range, noise: Tensor) -> Tensor:
        """The last state of q's path through each row's window."""
        if not self._suits_q[rows].any():
            return noise.new_empty(self.samples, len(rows), noise.shape[-1])
        length = min(rows.start + 1, self.window)
        span = slice(rows.start + 1 - length, rows.stop)
        y, drive = (part[span].unfold(0, length, 1).mT for part in (self.y, self.drive))
        return self.networks.infer(y, drive, noise[:, :, -length:])[0][:, :, -1]

    def _corrected(self, states: Tensor, t: int) -> Tensor:
        """An ensemble Kalman update of the draws, (samples, n), by one sensor after another."""
        y = self.y[t]
        for i in np.flatnonzero(~self._missing[t]).tolist():
            signal, noise_variance = (a[:, i] for a in self.networks.emission.moments(states))
            deviations, R = signal - signal.mean(), noise_variance.mean() + MIN_STD**2
            spread, e = deviations.square().mean(), y[i] - signal.mean()
            # A jump that the transition did not foresee must not drag the other channels along.
            S = torch.maximum(spread + R, (e / 4) ** 2)
            K = deviations @ (states - states.mean(0)) / len(states) / S
            # This share of each deviation leaves the draws with the covariance P - K S K'.
            share = 1 / (1 + (1 - spread / S).sqrt())
            states = states + K * (e - share * deviations)[:, None]
        return states

    def _step(self, states: Tensor | None, drive: Tensor, noise: Tensor) -> Tensor:
        """The states that follow these, or the first ones. It takes the last step of the noise."""
        mean, std = self.networks.prior(states, drive)
        return mean + std * noise[:, :, -1]


def answer(
    question: Callable[[Query], Iterable[Tensor]], query: Query, units: Scaler
) -> list[Array]:
    """The fields of a `DeepEstimate`. Beside a forgotten channel, the others still come from q."""
    state = torch.get_rng_state()
    results = describe(query.networks, question(query), units)
    spared = ~query.forgotten & query.forgotten.any(axis=1, keepdims=True)
    if question is Query.reconstruct or not spared.any():
        return results
    if question is Query.predict:  # which rests on the row before
        spared = np.insert(spared[:-1], 0, False, axis=0)
    torch.set_rng_state(state)
    by_q = describe(query.networks, question(replace(query, minds_channels=False)), units)
    spared = spared[-1] if question is Query.forecast else spared
    return [np.where(spared, a, b) for a, b in zip(by_q[:3], results, strict=False)] + results[3:]


def describe(networks: DKFNetworks, draws: Iterable[Tensor], units: Scaler) -> list[Array]:
    """Means and deviations over the draws, in y's own units."""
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
