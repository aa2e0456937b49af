"""The networks for image sequences: the same model and ELBO, with deeper parts.

A frame has many more pixels than the state has components, so no part starts as a copy of y.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn

from kfutils.deep.dkf.networks import DKFNetworks, Emission, faint, positive


def hidden_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU())


class ResidualTransition(nn.Module):
    """p(x_t | x_{t-1}, drive_t): the last state plus a network's step, with constant noise.

    If the noise could depend on the state, a spare component would learn to count the steps of the
    window, to be quiet during the overshoot. Longer forecasts would then meet unknown counts.
    """

    def __init__(self, state_dim: int, drive_dim: int, hidden_dim: int) -> None:
        super().__init__()
        self.hidden = hidden_layers(state_dim + drive_dim, hidden_dim)
        self.output = faint(hidden_dim, state_dim)
        self.raw_std = nn.Parameter(torch.full((state_dim,), -1.0))

    def forward(self, state: Tensor, drive: Tensor) -> tuple[Tensor, Tensor]:
        both = torch.cat([state, drive.expand(*state.shape[:-1], -1)], -1)
        return state + self.output(self.hidden(both)), positive(self.raw_std).expand_as(state)


class Decoder(Emission):
    """p(y_t | x_t): draws the frame from the first half of the state, with one noise level.

    Given the whole state, it would spend all of it on where things are, and leave no room for
    what a single frame cannot show, such as their speeds.
    """

    def __init__(self, state_dim: int, obs_dim: int, hidden_dim: int, binary: bool) -> None:
        nn.Module.__init__(self)
        self.binary, self.shown = binary, (state_dim + 1) // 2
        self.hidden = hidden_layers(self.shown, hidden_dim)
        self.output = nn.Linear(hidden_dim, obs_dim)
        self.raw_std = nn.Parameter(torch.full((1,), 0.5))

    def forward(self, states: Tensor) -> Tensor:
        return self.output(self.hidden(states[..., : self.shown]))


class FrameReader(nn.Module):
    """Encodes each frame, and sums up the codes from t on as a Gaussian message about x_t."""

    def __init__(self, obs_dim: int, drive_dim: int, state_dim: int, hidden_dim: int) -> None:
        super().__init__()
        memory = (hidden_dim + 1) // 2
        self.encoder = hidden_layers(obs_dim, hidden_dim)
        self.rnn = nn.LSTM(hidden_dim + 1 + drive_dim, memory, batch_first=True)
        self.output = nn.Linear(hidden_dim + memory, 2 * state_dim)

    def forward(self, y: Tensor, drive: Tensor) -> tuple[Tensor, Tensor]:
        codes = self.encoder(y.nan_to_num())
        missing = y.isnan().float().mean(-1, keepdim=True)
        summaries = self.rnn(torch.cat([codes, missing, drive], -1).flip(-2))[0].flip(-2)
        mean, raw_std = self.output(torch.cat([codes, summaries], -1)).chunk(2, -1)
        return mean, positive(raw_std - 2) ** 2


class ImageNetworks(DKFNetworks):
    """The generative model p and the inference network q for frames."""

    parts = ResidualTransition, Decoder, FrameReader
    margin = 0.1  # pixels do not wander to new levels
