"""Hold a network's data against what it can learn, and new data against what it has learned.

A network answers anything with the same assurance, so these warnings are all that tells a user.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kfutils._internal.inputs import warn
from kfutils.maths.linalg import Array, Flags
from kfutils.results import LostTargetWarning

Runs = Sequence[Array] | Array  # series of shape (T, channels)
STRETCH = 16  # readings. Where most of so many are unexplained, that is no outlier.
MARGIN = 2  # how far data may go beyond the range of training, in widths of that range


@dataclass(frozen=True, eq=False)
class Experience:
    """The range of each channel in training, and its label if the data were a DataFrame."""

    low: Array
    high: Array
    labels: tuple[str, ...]

    @classmethod
    def of(cls, given: Any, runs: Runs) -> Self:
        values = np.concatenate(list(runs))
        return cls(np.fmin.reduce(values), np.fmax.reduce(values), _labels(given)[0])

    @property
    def constant(self) -> Flags:
        return self.high - self.low <= 4 * np.spacing(np.abs(self.high))

    def check_labels(self, name: str, given: Any) -> None:
        for labels in _labels(given):
            if any(
                new != old and new in self.labels
                for new, old in zip(labels, self.labels, strict=False)
            ):
                warn(
                    f"{name} has the columns {list(labels)}, but training had {list(self.labels)}. "
                    f"Columns are matched by position, so pass {name}[{list(self.labels)}]."
                )
                return

    def check_range(self, name: str, runs: Runs) -> None:
        margin = MARGIN * (self.high - self.low) + 1e-6 * np.abs(self.high)
        for number, run in enumerate(runs):
            outside = (run < self.low - margin) | (run > self.high + margin)
            if place := _unexplained(outside, ~np.isnan(run)):
                row, i = place
                warn(
                    f"{_place(name, runs, number, row, i)} is {run[row, i]:.4g}, far outside the "
                    f"range of training, {self.low[i]:.4g} to {self.high[i]:.4g}. The network's "
                    "results are guesses there. Check the units, or train on such data.",
                    LostTargetWarning,
                )
                return


def _labels(given: Any) -> list[tuple[str, ...]]:
    """The column names of each series. One that is no DataFrame has none."""
    frames = given if isinstance(given, list | tuple) else [given]
    return [tuple(map(str, frame.columns)) for frame in frames if hasattr(frame, "columns")] or [()]


def warn_if_unexplained(name: str, errors: Runs, limit: float, advice: str) -> None:
    """`errors` are the readings' distances from the model, in its own standard deviations."""
    for number, run in enumerate(errors):
        size, read = np.abs(run), ~np.isnan(run)
        # Readings that are very far off need not go on for long.
        if place := _unexplained(size > limit, read) or _unexplained(size > 3 * limit, read, 7):
            where = _place(name, errors, number, *place)
            warn(
                f"The learned model does not explain the readings. {where} and several rows "
                f"after it lie over {limit:g} standard deviations off. {advice}",
                LostTargetWarning,
            )
            return


def _unexplained(bad: Flags, read: Flags, stretch: int = STRETCH) -> tuple[int, int] | None:
    """The row and channel at which a stretch of mostly bad readings starts, if any does."""
    for i in np.flatnonzero(bad.any(axis=0)):
        rows = np.flatnonzero(read[:, i])
        length = min(stretch, len(rows))
        counts = np.convolve(bad[rows, i], np.ones(length), "valid")
        if (mostly := 2 * counts > length).any():
            later = rows[mostly.argmax() :]
            return int(later[bad[later, i].argmax()]), int(i)
    return None


def warn_of_wild(name: str, runs: Runs) -> None:
    """One reading such as -999 sets the scale of its channel, and squeezes the rest to nothing."""
    values = np.concatenate(list(runs))
    for i, channel in enumerate(values.T):
        if limits := _limits_of_the_bulk(channel[~np.isnan(channel)]):
            wild = [(run[:, i] < limits[0]) | (run[:, i] > limits[1]) for run in runs]
            number = next(number for number, flags in enumerate(wild) if flags.any())
            row, more = int(wild[number].argmax()), sum(map(np.sum, wild)) - 1
            others = f", and {more} more are as wild" if more else ""
            warn(
                f"{_place(name, runs, number, row, i)} is {runs[number][row, i]:.4g}{others}, but "
                f"the other values lie between {limits[0]:.4g} and {limits[1]:.4g}. That can ruin "
                "training. If it is a fault, or marks a missing value, set it to NaN."
            )


def _limits_of_the_bulk(values: Array) -> tuple[float, float] | None:
    """Their range without a few that an empty stretch, twice as wide, sets apart."""
    ordered = np.sort(values)
    if len(ordered) < 20:
        return None
    low, high = len(ordered) // 4, 3 * len(ordered) // 4
    if ordered[low] == ordered[high]:  # mostly one value, as for rain or a switch
        return None
    while True:  # let the middle half take in whatever is near enough
        reach = 2 * (ordered[high] - ordered[low])
        near = np.flatnonzero(
            (ordered[low] - reach <= ordered) & (ordered <= ordered[high] + reach)
        )
        if (near[0], near[-1]) == (low, high):
            break
        low, high = near[0], near[-1]
    wild = np.r_[ordered[:low], ordered[high + 1 :]]
    # More than a few may be a second regime, unless they are much further off still.
    distance = np.maximum(ordered[low] - wild, wild - ordered[high]).min(initial=np.inf)
    is_remote = distance > 10 * (ordered[high] - ordered[low])
    count, share = (len(np.unique(wild)), 0.05) if is_remote else (len(wild), 0.02)
    return (ordered[low], ordered[high]) if 0 < count <= 1 + share * len(ordered) else None


def wrapping(name: str, runs: Runs) -> str:
    """Says where a channel jumps by a whole turn and is otherwise smooth, if any does."""
    values = np.concatenate(list(runs))
    steps = np.concatenate([np.diff(run, axis=0) for run in runs])
    for i in range(values.shape[1]):
        for turn in (2 * np.pi, 360):
            if _wraps(values[:, i] / turn, steps[:, i] / turn):
                jumps = [np.abs(np.diff(run[:, i])) > turn / 2 for run in runs]
                number = next(number for number, flags in enumerate(jumps) if flags.any())
                place = _place(name, runs, number, int(jumps[number].argmax()) + 1, i)
                return f"{place} jumps by a whole turn, like an angle that wraps."
    return ""


def _wraps(turns: Array, steps: Array) -> bool:
    """Whether values fill one turn, from 0 or from -1/2, and jump only by whole turns."""
    steps, low, high = steps[~np.isnan(steps)], np.fmin.reduce(turns), np.fmax.reduce(turns)
    start, jumps = -0.5 * (low < -0.25), np.abs(steps) > 0.5
    fills_a_turn = max(abs(low - start), abs(high - start - 1)) < 0.1
    # A noisy square wave of that height passes the ends, and hardly ever the middle.
    middle = np.mean(abs(turns - start - 0.5) < 0.25)
    is_square = max(start - low, high - start - 1) > 1e-3 and middle < 0.02
    if not fills_a_turn or is_square or not jumps.any() or np.sum(~jumps) < 20:
        return False
    arrows = np.exp(2j * np.pi * steps)  # on a circle, the jumps are steps like any other
    usual = arrows.mean()
    are_alike = abs(usual) > 0.7 and np.mean(np.abs(np.angle(arrows[jumps] / usual)) < 1.5) > 0.8
    return bool(are_alike and np.median(np.abs(steps[~jumps])) > 0)  # a switch stands still


def examine_training(name: str, runs: Runs) -> None:
    """The warnings for a network that knows no angles."""
    warn_of_wild(name, runs)
    warn_of_wrapping(name, runs)


def warn_of_wrapping(name: str, runs: Runs) -> None:
    if jump := wrapping(name, runs):
        warn(f"{jump} The network cannot know that. Give it the sine and cosine, or use np.unwrap.")


def _place(name: str, runs: Runs, number: int, row: int, channel: int) -> str:
    series = f"{name}[{number}]" if len(runs) > 1 else name
    return f"In {series}, row {row}" + f" of channel {channel}" * (runs[number].shape[1] > 1)
