"""A filter that predicts with a given model, and takes its gain from a recurrent network.

After G. Revach and others, *KalmanNet: Neural Network Aided Kalman Filtering for Partially Known
Dynamics* (2022).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils.deep import series, training
from kfutils.maths.linalg import Array, root
from kfutils.results import check_finite

Function = Callable[[Tensor], Tensor]


class LearnedGains(NamedTuple):
    """The estimates ``means``, (T, n), and the ``gains`` behind them, (T, n, p). No covariance."""

    means: Array
    gains: Array


class GainNetwork(nn.Module):
    """A gated recurrent unit, whose memory stands in for the covariance."""

    def __init__(self, gain: Tensor, state_unit: Tensor, obs_unit: Tensor, width: int) -> None:
        super().__init__()
        n, p = gain.shape
        self.first_gain, self.gain_unit = gain, state_unit[:, None] / obs_unit
        self.units = torch.cat([obs_unit, obs_unit, state_unit, state_unit])
        self.embed = nn.Sequential(nn.Linear(2 * (n + p), width), nn.ReLU())
        self.cell = nn.GRUCell(width, width)
        self.head = nn.Linear(width, n * p)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)  # training starts from a constant gain

    def forward(self, features: Tensor, memory: Tensor | None) -> tuple[Tensor, Tensor]:
        updated = self.cell(self.embed((features / self.units).asinh().float()), memory)
        change = self.head(updated).unflatten(-1, self.first_gain.shape)
        return self.first_gain + self.gain_unit * change, updated


class KalmanNet:
    """The filter m = f(m) + K (y - h(f(m))), with K learned from series whose states are known.

    It needs neither Q nor R, and gives no covariance. Readings may not be missing.

    Args:
        f: The motion, right or wrong, from float64 tensors (batch, n) to (batch, n).
        h: The sensors, from (batch, n) to (batch, p).
        m0: The estimate before the first step, (n,).
        P0: Its covariance, (n, n). Training windows start with errors of this size.
        width: The size of the network's memory.
        seed: Fixes the first weights and the minibatches.

    Attributes:
        history: After fitting, the "loss" of every minibatch: the MSE of the states.
        network: The torch module.
    """

    def __init__(
        self,
        f: Function,
        h: Function,
        m0: ArrayLike,
        P0: ArrayLike,
        *,
        width: int = 32,
        seed: int = 0,
    ) -> None:
        n = max(1, inputs.as_array("m0", m0).size)
        self.f, self.h, self.m0 = f, h, inputs.as_vector("m0", m0, n)
        self.P0 = inputs.as_covariance("P0", P0, n, varying=False)
        self._obs_dim = _output_size("h", h, self.m0)
        if (size := _output_size("f", f, self.m0)) != n:
            raise ValueError(f"f returns {size} states; expected {n}, like m0.")
        self.width, self.seed = inputs.as_count("width", width), training.as_seed(seed)
        self.history: training.History = {}

    def fit(
        self,
        y: ArrayLike,
        states: ArrayLike,
        *,
        iterations: int = 150,
        window: int = 20,
        batch_size: int = 64,
        learning_rate: float = 0.01,
        progress: bool = True,
    ) -> Self:
        """Train from fresh weights, by differentiating through ``window`` steps of the filter.

        The other arguments are those of :meth:`WindowFilter.fit`, but nothing may be missing.
        """
        readings = series.as_runs("y", y, self._obs_dim, missing=False)
        labels = series.as_runs("states", states, len(self.m0), missing=False)
        series.check_labels(readings, labels)
        batch_size = inputs.as_count("batch_size", batch_size)
        if (steps := readings.shape[1]) <= inputs.as_count("window", window):
            raise ValueError(f"y has {steps} steps; expected more than window, {window}.")
        rows = torch.tensor(np.concatenate([readings, labels], axis=-1))
        windows = series.Windows(list(rows), window + 1)
        spread = torch.tensor(root(self.P0))

        def loss(done: float) -> Tensor:
            y, x = windows.draw(batch_size).tensor_split([self._obs_dim], dim=-1)
            start = x[:, 0] + torch.randn_like(x[:, 0]) @ spread.mT
            return nn.functional.mse_loss(self._run(network, y[:, 1:], start)[0], x[:, 1:])

        with training.seeded(self.seed):
            network = self._untrained(torch.tensor(readings), torch.tensor(labels))
            self.history = training.train(
                network, loss, iterations=iterations, learning_rate=learning_rate, progress=progress
            )
        self.network = network
        return self

    @torch.no_grad()
    def filter(self, y: ArrayLike) -> LearnedGains:
        """Estimate each state from the readings up to its own time. y is (T, p) or (runs, T, p)."""
        training.check_fitted(self.history)
        readings = torch.tensor(series.as_runs("y", y, self._obs_dim, missing=False))
        start = torch.tensor(self.m0).expand(len(readings), -1)
        means, gains = (each.numpy() for each in self._run(self.network, readings, start))
        for t in range(means.shape[1]):
            check_finite(t, means[:, t])
        return LearnedGains(series.like(y, means), series.like(y, gains))

    def _run(self, network: GainNetwork, y: Tensor, m: Tensor) -> tuple[Tensor, Tensor]:
        last_y = self.h(m)
        moved = corrected = torch.zeros_like(m)  # the last step's change of m, and K e within it
        memory, means, gains = None, [], []
        for y_t in y.unbind(1):
            predicted = self.f(m)
            e = y_t - self.h(predicted)
            K, memory = network(torch.cat([e, y_t - last_y, corrected, moved], dim=-1), memory)
            corrected = (K * e[:, None]).sum(dim=-1)
            updated = predicted + corrected
            last_y, moved, m = y_t, updated - m, updated
            means.append(m)
            gains.append(K)
        return torch.stack(means, dim=1), torch.stack(gains, dim=1)

    @torch.no_grad()
    def _untrained(self, y: Tensor, x: Tensor) -> GainNetwork:
        """Start from the best constant gain for a filter whose last estimate is a little off.

        A random gain would lose the state at once, and a lost filter has no useful gradient.
        """
        before, after = x[:, :-1].flatten(0, 1), x[:, 1:].flatten(0, 1)
        predicted = self.f(before + torch.randn_like(before) @ torch.tensor(root(self.P0)).mT)
        error = after - predicted
        e = y[:, 1:].flatten(0, 1) - self.h(predicted)
        for name, each in {"f": error, "h": e}.items():
            if not each.isfinite().all():
                raise ValueError(
                    f"{name} returns NaN or infinity near the training states; expected finite "
                    "values wherever an error of the size of P0 can take them."
                )
        sizes = [each.square().mean(dim=0).sqrt() for each in (error, e)]
        state_unit, obs_unit = (torch.where(size > 0, size, 1) for size in sizes)
        gain = torch.linalg.lstsq(e, error, driver="gelsd").solution.mT
        return GainNetwork(gain, state_unit, obs_unit, self.width)


def _output_size(name: str, function: Function, m0: Array) -> int:
    batch = len(m0) + 1  # unlike n, so that mixed-up axes show
    wanted = f"expected a torch function from ({batch}, {len(m0)}) to ({batch}, size)"
    try:
        result = function(torch.tensor(m0).repeat(batch, 1).requires_grad_())
    except (RuntimeError, TypeError, IndexError) as error:
        raise ValueError(f"{name} failed on a batch of states ({error}); {wanted}.") from error
    if not isinstance(result, Tensor) or result.ndim != 2 or len(result) != batch:
        came = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
        raise ValueError(f"{name} returns {came}; {wanted}.")
    return result.shape[1]
