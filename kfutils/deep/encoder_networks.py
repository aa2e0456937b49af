"""The networks that clean a series before it is filtered: LSTM, Transformer, and both in turn."""

import torch
from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention as attend

from kfutils.deep.series import fill_gaps

KINDS = ("lstm", "transformer", "tl")
HEADS = 4
REACH = 6  # how many of the changes on each side of a step its output may combine


def positional_encoding(steps: int, width: int) -> Tensor:
    """Sines and then cosines of the step's number, from fast to slow, (steps, width)."""
    angles = torch.arange(steps)[:, None] * 100 ** -(torch.arange(0, width, 2) / width)
    return torch.cat([angles.sin(), angles.cos()], dim=-1)


class TransformerBlock(nn.Module):
    """Self-attention between the steps and a perceptron at each step, both added to the input."""

    def __init__(self, width: int, causal: bool) -> None:
        super().__init__()
        self.causal = causal
        self.project = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 3 * width))
        self.merge = nn.Linear(width, width)
        self.perceptron = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )

    def split(self, tokens: Tensor) -> tuple[Tensor, ...]:
        """Queries, keys and values, each (batch, heads, steps, width / heads)."""
        return self.project(tokens).unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4).unbind()

    def attention(self, tokens: Tensor) -> Tensor:
        """How much each step (row) takes from each step (column), (batch, heads, steps, steps)."""
        queries, keys, _ = self.split(tokens)
        picks = torch.eye(tokens.shape[-2]).to(tokens)  # a weighted mean of its rows is the weights
        return attend(queries, keys, picks, is_causal=self.causal)

    def forward(self, tokens: Tensor) -> Tensor:
        queries, keys, values = self.split(tokens)
        mixed = attend(queries, keys, values, is_causal=self.causal)
        tokens = tokens + self.merge(mixed.transpose(1, 2).flatten(-2))
        return tokens + self.perceptron(tokens)


class EncoderNetwork(nn.Module):
    """From windows (batch, steps, p), with NaN for a gap, to cleaned windows of the same shape.

    It sees only the changes from step to step, so the level of a series does not matter. Its
    output is the reading plus a weighted sum of nearby changes, with weights chosen at each step.
    """

    def __init__(self, kind: str, channels: int, width: int, causal: bool) -> None:
        super().__init__()
        self.ahead = 0 if causal else REACH
        self.embed = nn.Linear(3 * channels, width)
        self.transformer = None if kind == "lstm" else TransformerBlock(width, causal)
        self.lstm = None
        if kind != "transformer":
            size = width if causal else width // 2
            self.lstm = nn.LSTM(width, size, batch_first=True, bidirectional=not causal)
        self.head = nn.Linear(width, channels * (REACH + self.ahead))
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)  # training starts from repeating the last reading

    def tokens(self, y: Tensor) -> Tensor:
        """One vector for each step, (batch, steps, width)."""
        size = _changes(fill_gaps(y)).asinh()  # nearly linear for noise, logarithmic for outliers
        tokens = self.embed(torch.cat([size, size.abs(), y.isnan().float()], dim=-1))
        places = positional_encoding(*tokens.shape[-2:]).to(tokens) if self.transformer else 0
        return tokens + places

    def forward(self, y: Tensor) -> Tensor:
        hidden = self.tokens(y)
        if self.transformer is not None:
            hidden = self.transformer(hidden)
        if self.lstm is not None:
            hidden = self.lstm(hidden)[0]
        level = fill_gaps(y)
        padded = nn.functional.pad(_changes(level), (0, 0, REACH - 1, self.ahead))
        nearby = padded.unfold(1, REACH + self.ahead, 1)
        return level + (self.head(hidden).view_as(nearby) * nearby).sum(dim=-1)


def _changes(level: Tensor) -> Tensor:
    return level.diff(dim=1, prepend=level[:, :1])
