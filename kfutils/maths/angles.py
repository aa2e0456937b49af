"""Numbers that live on a circle."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.maths.linalg import Array


def wrap(values: ArrayLike, angles: Sequence[int] | None = None) -> Array:
    """Bring angles in radians into the range from -π to π.

    Args:
        values: The numbers. They are not modified.
        angles: The components, along the last axis, that are angles. By default all are.

    Example:
        >>> np.degrees(wrap(np.radians(-179 - 179))).round(6)
        np.float64(2.0)
    """
    values = np.asarray(values, float)
    if angles is None:
        # Unlike a remainder, this leaves a tiny angle with all its digits.
        return values - 2 * np.pi * np.rint(values / (2 * np.pi))
    if len(angles):
        values = values.copy()
        if values.ndim != 1 or not all(abs(values[i]) < np.pi for i in angles):  # seldom, in a step
            values[..., list(angles)] = wrap(values[..., list(angles)])
    return values


def warn_of_degrees(y: Array, angles: Sequence[int]) -> None:
    """Wrapping would hide readings in degrees. Radians that count whole turns are legal, though."""
    for column in angles:
        largest = np.abs(np.nan_to_num(y[..., column])).max()
        if 4 * np.pi < largest <= 360:
            inputs.warn(
                f"Column {column} of y is an angle and reaches {largest:.4g}; expected radians. "
                "Convert degrees with np.radians, in R too. If these are radians that count "
                "whole turns, all is well, and kf.wrap silences this warning."
            )
