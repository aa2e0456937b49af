"""A filter that predicts with a given model, and takes its gain from a recurrent network.

After G. Revach and others, *KalmanNet: Neural Network Aided Kalman Filtering for Partially Known
Dynamics* (2022).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils.deep import experience, series, training
from kfutils.deep.experience import Experience
from kfutils.filters.alarms import FAR
from kfutils.maths.angles import warn_of_degrees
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
        self.state_unit = state_unit
        self.first_gain, self.gain_unit = gain, state_unit[:, None] / obs_unit
        units = torch.cat([obs_unit, obs_unit, state_unit, state_unit])
        self.units = torch.where(units > 0, units, 1)  # a state without errors gets no gain
        self.embed = nn.Sequential(nn.Linear(2 * (n + p), width), nn.ReLU())
        self.cell = nn.GRUCell(width, width)
        self.head = nn.Linear(width, n * p)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)  # training starts from a constant gain
        self.float()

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
        angles: As in :class:`NonlinearModel`, like ``state_angles``. Without them, training
            data that wrap like an angle are refused. Pass ``[]`` to say that there are none.

    Attributes:
        history: After fitting, the "loss" of every minibatch: the MSE of the states. Training
            rescales it, so that neither tiny units nor a mix of very different ones does harm.
        network: The torch module.
    """

    # For networks that were pickled without these.
    angles: tuple[int, ...] | None = None
    state_angles: tuple[int, ...] | None = None
    _experience: Experience | None = None

    def __init__(
        self,
        f: Function,
        h: Function,
        m0: ArrayLike,
        P0: ArrayLike,
        *,
        width: int = 32,
        seed: int = 0,
        angles: Sequence[int] | None = None,
        state_angles: Sequence[int] | None = None,
    ) -> None:
        n = max(1, inputs.as_array("m0", m0).size)
        self.f, self.h, self.m0 = f, h, inputs.as_vector("m0", m0, n)
        self.P0 = inputs.as_covariance("P0", P0, n, varying=False)
        self._obs_dim = _output_size("h", h, self.m0)
        if (size := _output_size("f", f, self.m0)) != n:
            raise ValueError(f"f returns {size} states; expected {n}, like m0.")
        if angles is not None:
            self.angles = inputs.as_indices("angles", angles, self._obs_dim)
        if state_angles is not None:
            self.state_angles = inputs.as_indices("state_angles", state_angles, n)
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
        readings, labels = series.as_examples(y, states, (self._obs_dim, len(self.m0)), False)
        self._examine("y", readings, "angles")
        self._examine("states", labels, "state_angles")
        batch_size = inputs.as_count("batch_size", batch_size)
        if (steps := readings.shape[1]) <= inputs.as_count("window", window):
            raise ValueError(f"y has {steps} steps; expected more than window, {window}.")
        rows = torch.tensor(np.concatenate([readings, labels], axis=-1))
        windows = series.Windows(list(rows), window + 1)
        spread = torch.tensor(root(self.P0))

        def loss(done: float) -> dict[str, Tensor]:
            y, x = windows.draw(batch_size).tensor_split([self._obs_dim], dim=-1)
            start = x[:, 0] + torch.randn_like(x[:, 0]) @ spread.mT
            errors = _wrapped(self._run(network, y[:, 1:], start)[0] - x[:, 1:], self.state_angles)
            return {"loss": (errors / yardstick).square().mean(), "mse": errors.square().mean()}

        with training.seeded(self.seed):
            network = self._untrained(torch.tensor(readings), torch.tensor(labels))
            yardstick = _yardstick(network.state_unit)
            history = training.train(
                network, loss, iterations=iterations, learning_rate=learning_rate, progress=progress
            )
        self.network, self.history = network, {"loss": history["mse"]}
        self._experience = Experience.of(y, readings)
        return self

    @torch.no_grad()
    def filter(self, y: ArrayLike) -> LearnedGains:
        """Estimate each state from the readings up to its own time. y is (T, p) or (runs, T, p)."""
        training.check_fitted(self.history)
        readings = series.as_runs("y", y, self._obs_dim, missing=False)
        if self._experience:
            self._experience.check_labels("y", y)
        start = torch.tensor(self.m0).expand(len(readings), -1)
        means, gains, e = (
            a.numpy() for a in self._run(self.network, torch.tensor(readings), start)
        )
        for t in range(means.shape[1]):
            check_finite(t, means[:, t])
        advice = "Check m0 and the units of y, or train on such data."
        usual = self.network.units[: self._obs_dim].numpy()
        experience.warn_if_unexplained("y", e / usual, FAR, advice)
        return LearnedGains(series.like(y, means), series.like(y, gains))

    def _examine(self, name: str, runs: Array, argument: str) -> None:
        declared = getattr(self, argument)
        warn_of_degrees(runs, declared or ())
        experience.warn_of_wild(name, runs)
        if declared is None and (jump := experience.wrapping(name, runs)):
            raise ValueError(
                f"{jump} List it in KalmanNet's {argument}, in radians. If it is no angle, "
                f"pass {argument}=[]."
            )

    def _run(self, network: GainNetwork, y: Tensor, m: Tensor) -> list[Tensor]:
        """The means, the gains and the innovations."""
        last_y = self.h(m)
        moved = corrected = torch.zeros_like(m)  # the last step's change of m, and K e within it
        memory, steps = None, []
        for y_t in y.unbind(1):
            predicted = self.f(m)
            e, change = (_wrapped(y_t - a, self.angles) for a in (self.h(predicted), last_y))
            K, memory = network(torch.cat([e, change, corrected, moved], dim=-1), memory)
            corrected = (K * e[:, None]).sum(dim=-1)
            updated = _wrapped(predicted + corrected, self.state_angles)
            last_y, moved, m = y_t, _wrapped(updated - m, self.state_angles), updated
            steps.append((m, K, e))
        return [torch.stack(column, dim=1) for column in zip(*steps, strict=True)]

    @torch.no_grad()
    def _untrained(self, y: Tensor, x: Tensor) -> GainNetwork:
        """Start from the best constant gain for a filter whose last estimate is a little off.

        A random gain would lose the state at once, and a lost filter has no useful gradient.
        """
        before, after = x[:, :-1].flatten(0, 1), x[:, 1:].flatten(0, 1)
        predicted = self.f(before + torch.randn_like(before) @ torch.tensor(root(self.P0)).mT)
        error = _wrapped(after - predicted, self.state_angles)
        e = _wrapped(y[:, 1:].flatten(0, 1) - self.h(predicted), self.angles)
        for name, each in {"f": error, "h": e}.items():
            if not each.isfinite().all():
                raise ValueError(
                    f"{name} returns NaN or infinity near the training states; expected finite "
                    "values wherever an error of the size of P0 can take them."
                )
        state_unit, obs_unit = (each.square().mean(dim=0).sqrt() for each in (error, e))
        obs_unit = torch.where(obs_unit > 0, obs_unit, 1)
        gain = torch.linalg.lstsq(e / obs_unit, error, driver="gelsd").solution.mT / obs_unit
        return GainNetwork(gain, state_unit, obs_unit, self.width)


def _yardstick(usual_errors: Tensor) -> Tensor:
    """What to measure each state's error against, so that the loss has no units.

    States of like size share one, which gives the plain MSE. A far smaller state would be ignored,
    and gets its own. All are small, so that `train` shortens every gradient to the same length.
    """
    largest = usual_errors.max()
    is_far_smaller = (usual_errors > 0) & (30 * usual_errors < largest)
    return torch.where(is_far_smaller, usual_errors, largest or 1) / 100


def _wrapped(values: Tensor, angles: tuple[int, ...] | None) -> Tensor:
    if not angles:
        return values
    turns = torch.zeros_like(values)
    turns[..., angles] = (values[..., angles].detach() / (2 * np.pi)).round()
    return values - 2 * np.pi * turns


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
