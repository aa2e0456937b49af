"""The networks of the Deep Kalman Filter and their ELBO, in scaled units.

Tensors are (..., time, components). `drive` holds the known inputs of each step, the actions and
the time gap, and may have no components at all.
"""

from __future__ import annotations

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from kfutils.deep.series import fill_gaps

MIN_STD = 1e-4


def positive(raw: Tensor) -> Tensor:
    """A standard deviation. Softplus alone rounds to zero, whose logarithm is infinite."""
    return F.softplus(raw) + MIN_STD


def gaussian_kl(mean: Tensor, std: Tensor, prior_mean: Tensor, prior_std: Tensor) -> Tensor:
    """KL(N(mean, std²) || N(prior_mean, prior_std²)), component by component."""
    ratio, distance = std / prior_std, (mean - prior_mean) / prior_std
    return (ratio**2 + distance**2 - 1) / 2 - ratio.log()


def combine(mean: Tensor, std: Tensor, message: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """A scalar Kalman update of each component, with the message in place of a measurement."""
    prior_variance = std * std
    gain = prior_variance / (prior_variance + variance)
    return torch.lerp(mean, message, gain), (gain * variance).sqrt()


def two_layers(first: nn.Linear, second: nn.Linear) -> nn.Sequential:
    return nn.Sequential(first, nn.SiLU(), second)


def identity(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts as a copy, so that training starts near a local-level model."""
    layer = nn.Linear(inputs, outputs)
    nn.init.eye_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def faint(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts small, as a correction to an `identity` beside it."""
    layer = nn.Linear(inputs, outputs)
    layer.weight.data *= 0.1
    nn.init.zeros_(layer.bias)
    return layer


class GatedTransition(nn.Module):
    """p(x_t | x_{t-1}, drive_t): a gate blends a linear map with a nonlinear proposal."""

    def __init__(self, state_dim: int, drive_dim: int, hidden_dim: int) -> None:
        super().__init__()
        self.linear = identity(state_dim + drive_dim, state_dim)
        output = nn.Linear(hidden_dim, 3 * state_dim)
        self.nonlinear = two_layers(nn.Linear(state_dim + drive_dim, hidden_dim), output)
        # Begin with the gate nearly shut and little noise: close to a slow random walk.
        gate, _, raw_std = output.bias.data.chunk(3)
        gate.fill_(-2)
        raw_std.fill_(-1)

    def forward(self, state: Tensor, drive: Tensor) -> tuple[Tensor, Tensor]:
        if drive.shape[-1]:
            state = torch.cat([state, drive.expand(*state.shape[:-1], -1)], -1)
        gate, proposal, raw_std = self.nonlinear(state).chunk(3, -1)
        return torch.lerp(self.linear(state), proposal, gate.sigmoid()), positive(raw_std)


class Emission(nn.Module):
    """p(y_t | x_t): a Gaussian with one noise level for each channel, or a Bernoulli."""

    def __init__(self, state_dim: int, obs_dim: int, hidden_dim: int, binary: bool) -> None:
        super().__init__()
        self.binary = binary
        self.linear = identity(state_dim, obs_dim)
        self.nonlinear = two_layers(nn.Linear(state_dim, hidden_dim), faint(hidden_dim, obs_dim))
        self.raw_std = nn.Parameter(torch.zeros(obs_dim))

    def forward(self, states: Tensor) -> Tensor:
        return self.linear(states) + self.nonlinear(states)

    def moments(self, states: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and variance of a reading."""
        if self.binary:
            probability = self(states).sigmoid()
            return probability, probability * (1 - probability)
        mean = self(states)
        return mean, (positive(self.raw_std) ** 2).expand_as(mean)

    def log_density(self, states: Tensor, y: Tensor) -> Tensor:
        """Summed over the channels that were observed."""
        output, known = self(states), y.nan_to_num()
        if self.binary:
            density = known * output - F.softplus(output)
        else:
            std = positive(self.raw_std)
            density = -(((known - output) / std) ** 2 + math.log(2 * math.pi)) / 2 - std.log()
        return torch.where(y.isnan(), 0, density).sum(-1)


class BackwardReader(nn.Module):
    """Sums up y_t, ..., y_T as a Gaussian message about x_t, with an RNN that runs backwards."""

    def __init__(self, obs_dim: int, drive_dim: int, state_dim: int, hidden_dim: int) -> None:
        super().__init__()
        self.rnn = nn.LSTM(2 * obs_dim + drive_dim, hidden_dim, batch_first=True)
        self.output = faint(hidden_dim, 2 * state_dim)
        # The RNN's output is bounded. This path can follow y beyond the training range.
        self.linear = identity(obs_dim, state_dim)

    def forward(self, y: Tensor, drive: Tensor) -> tuple[Tensor, Tensor]:
        filled = fill_gaps(y)
        features = torch.cat([filled, y.isnan(), drive], -1)
        summaries = self.rnn(features.flip(-2))[0].flip(-2)
        mean, raw_std = self.output(summaries).chunk(2, -1)
        return self.linear(filled) + mean, positive(raw_std) ** 2


class DKFNetworks(nn.Module):
    """The generative model p and the inference network q."""

    parts: tuple[type[nn.Module], ...] = GatedTransition, Emission, BackwardReader
    visited: Tensor | None = None  # the lowest and highest state of training, (2, n)
    margin = 2.0  # how far a forecast may go beyond them, in widths of that range

    def __init__(
        self, obs_dim: int, drive_dim: int, state_dim: int, hidden_dim: int, binary: bool
    ) -> None:
        super().__init__()
        self.first_mean = nn.Parameter(torch.zeros(state_dim))
        self.first_raw_std = nn.Parameter(torch.ones(state_dim))
        transition, emission, reader = self.parts
        self.transition = transition(state_dim, drive_dim, hidden_dim)
        self.emission: Any = emission(state_dim, obs_dim, hidden_dim, binary)
        self.reader = reader(obs_dim, drive_dim, state_dim, hidden_dim)

    def prior(self, previous: Tensor | None, drive: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and standard deviation of the next state, or of the first one."""
        if previous is None:
            return self.first_mean, positive(self.first_raw_std)
        return self.transition(previous, drive)

    def infer(self, y: Tensor, drive: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """Paths drawn from q, (samples, batch, T, n), and the KL of each of their components.

        y is (batch, T, p), and noise is standard normal with a shape that broadcasts to the paths'.
        """
        paths = (len(noise), *y.shape[:2])
        # The loop takes most of the time, and is quickest on plain matrices: one row for each path.
        parts = (*self.reader(y, drive), drive, noise)
        steps = (part.expand(*paths, -1).flatten(0, 1).unbind(1) for part in parts)
        state: Tensor | None = None
        rows: list[tuple[Tensor, ...]] = []
        for message, variance, drive_t, noise_t in zip(*steps, strict=True):
            prior_mean, prior_std = self.prior(state, drive_t)
            mean, std = combine(prior_mean, prior_std, message, variance)
            state = torch.addcmul(mean, std, noise_t)
            row = state, mean, std, prior_mean, prior_std
            rows.append(row if rows else torch.broadcast_tensors(*row))  # the first prior is (n,)
        states, *moments = (torch.stack(c, 1).reshape(*paths, -1) for c in zip(*rows, strict=True))
        return states, gaussian_kl(*moments)

    def elbo_terms(self, y: Tensor, drive: Tensor, samples: int = 1) -> tuple[Tensor, Tensor]:
        """The log-density of the readings and the KL, each (samples, batch). ELBO = fit - KL."""
        return self.sample(y, drive, samples)[1:]

    def sample(self, y: Tensor, drive: Tensor, samples: int = 1) -> tuple[Tensor, Tensor, Tensor]:
        """Random paths from q, followed by their `elbo_terms`."""
        noise = torch.randn(samples, *y.shape[:-1], len(self.first_mean)).to(y)
        states, kl = self.infer(y, drive, noise)
        return states, self.emission.log_density(states, y).sum(-1), kl.sum((-2, -1))

    def overshoot(self, state: Tensor, y: Tensor, drive: Tensor) -> Tensor:
        """The log-density of the readings y that follow a state, along a path that ignores them."""
        path = []
        for drive_t in drive.unbind(1):
            mean, std = self.transition(state, drive_t)
            state = mean + std * torch.randn(mean.shape).to(mean)
            path.append(state)
        return self.emission.log_density(torch.stack(path, -2), y).sum(-1)

    def fence(self, start: Tensor) -> tuple[Tensor, Tensor]:
        """Limits for a forecast's states. Where it was never trained, a transition can run away."""
        if self.visited is None:
            return torch.full_like(start, -math.inf), torch.full_like(start, math.inf)
        low, high = torch.cat([self.visited, start.flatten(0, -2)]).aminmax(dim=0)
        return low - self.margin * (high - low), high + self.margin * (high - low)
