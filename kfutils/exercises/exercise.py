"""What a sheet's module says about one coding exercise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfutils.maths.linalg import Array

# The ready-made functions that filter, whole or step by step.
FILTERS = (
    *("kalman_filter", "extended_filter", "unscented_filter", "variational_filter"),
    *("kalman_smoother", "extended_smoother", "unscented_smoother", "differentiable_filter"),
    *("KalmanFilter", "OnlineFilter", "forecast"),
)


@dataclass(frozen=True, kw_only=True)
class Exercise:
    """A function for the student to write.

    Attributes:
        problem: Makes the arguments, by name and in order, from a generator and the trial's
            number. Trial 0 should have square matrices, so that a mistake gives a wrong result
            to recognise instead of an exception.
        solve: The right function. Called with ``mistake=key``, it makes that mistake.
        outputs: The names of what the function returns.
        mistakes: For each key, what to tell the student: the cause and a nudge, not the answer.
        hint: What to say about a wrong answer that is none of these.
        curves: Whether the outputs run over time, so that a wrong one is worth drawing.
        tolerance: The accepted error, relative to the size of the right answer.
        ready_made: The names of kfutils' functions and classes that would do the student's work.
            An answer whose result comes from one of them, or from ``solve``, earns nothing.
            A name covers the engine and the textbook, and "textbook.update" the textbook alone.
    """

    problem: Callable[[np.random.Generator, int], dict[str, Any]]
    solve: Callable[..., Any]
    outputs: tuple[str, ...]
    mistakes: Mapping[str, str]
    hint: str
    curves: bool = False
    tolerance: float = 1e-6
    ready_made: tuple[str, ...] = ()


def random_covariance(rng: np.random.Generator, size: int) -> Array:
    """Well conditioned and not diagonal, so that no mistake hides behind a zero."""
    factor = rng.normal(size=(size, size))
    return factor @ factor.T / size + 0.3 * np.eye(size)


def random_transition(rng: np.random.Generator, size: int) -> Array:
    """Stable and not symmetric, so that a missing transpose shows."""
    matrix = np.eye(size) + 0.5 * rng.normal(size=(size, size))
    return 0.95 * matrix / np.abs(np.linalg.eigvals(matrix)).max()
