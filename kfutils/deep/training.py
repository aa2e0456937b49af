"""The one training loop, which all the book's networks share."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from kfutils._internal import inputs
from kfutils._internal.progress import counted
from kfutils.maths.linalg import Array
from kfutils.results import DivergenceError

History = dict[str, Array]
Objective = Callable[[float], "Tensor | Mapping[str, Tensor]"]


def train(
    network: nn.Module,
    objective: Objective,
    *,
    iterations: int,
    learning_rate: float = 0.01,
    max_norm: float = 1.0,
    progress: bool = True,
) -> History:
    """Minimise a loss with Adam, and return what was recorded at every iteration.

    The learning rate rises over the first 5% of the run, and falls to zero over the second half.
    A loss or gradient that is not finite raises ``DivergenceError`` before it reaches the weights.

    Args:
        network: Its parameters are changed in place. It is left in evaluation mode.
        objective: Takes the share of the run that is done, from 0 to 1, draws a minibatch and
            returns its loss: a number, or a dictionary with "loss" and other numbers to record.
        iterations: The number of gradient steps.
        learning_rate: Adam's step size at its peak.
        max_norm: A longer gradient is shortened to this length.
        progress: Whether a run of more than a few seconds shows a bar.
    """
    iterations = inputs.as_count("iterations", iterations)
    for name, value in {"learning_rate": learning_rate, "max_norm": max_norm}.items():
        inputs.as_number(name, value, lambda x: 0 < x < math.inf, "a positive number.")
    weights = list(network.parameters())
    # A short memory of the gradient's size suits runs of hundreds of steps.
    optimizer = torch.optim.Adam(weights, betas=(0.9, 0.99), fused=True)
    records: list[dict[str, float]] = []
    network.train()
    with counted(iterations, "Training", progress) as bar:
        for iteration in bar:
            done = iteration / iterations
            rate = min(1, 20 * (iteration + 1) / iterations, 2 * (1 - done))
            optimizer.param_groups[0]["lr"] = learning_rate * rate
            result = objective(done)
            terms = {"loss": result} if isinstance(result, Tensor) else result
            records.append({name: term.item() for name, term in terms.items()})
            _check_finite(records[-1], iteration)
            optimizer.zero_grad()
            terms["loss"].backward()
            norm = nn.utils.clip_grad_norm_(weights, max_norm, foreach=True)
            _check_finite({"gradient": norm.item()}, iteration)
            optimizer.step()
            bar.set_postfix(loss=records[-1]["loss"], refresh=False)
    network.eval()
    return {name: np.array([record[name] for record in records]) for name in records[0]}


def _check_finite(values: Mapping[str, float], iteration: int) -> None:
    bad = [f"{name} is {value}" for name, value in values.items() if not math.isfinite(value)]
    if not bad:
        return
    cause = (
        "No weight had changed yet, so look at the data: normalise values that are very large."
        if iteration == 0
        else "Lower learning_rate, or normalise the data."
    )
    raise DivergenceError(
        f"Training stopped at iteration {iteration + 1}: {', '.join(bad)}. {cause}"
    )


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch's CPU generator inside the block, and put the caller's state back afterwards.

    Make weights and noise on the CPU and move them, so that a seed means the same on any device.
    """
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(as_seed(seed))
        yield


def check_fitted(history: History) -> None:
    if not history:
        raise ValueError("The network has not been trained yet. Call fit first.")


def as_seed(seed: Any) -> int:
    whole = isinstance(seed, numbers.Integral) and not isinstance(seed, bool)
    if not whole or not 0 <= int(seed) < 2**63:
        raise ValueError(f"seed is {seed!r}; expected a whole number, 0 or more.")
    return int(seed)


def as_device(device: str | torch.device) -> torch.device:
    """The device, after checking that this computer has it."""
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        reason = str(error).splitlines()[0][:200]
        raise ValueError(
            f"device is {device!r}, which cannot be used ({reason}). Try 'cpu'."
        ) from None
    return torch.device(device)
