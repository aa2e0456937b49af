"""Store a plotly figure's coordinates as typed arrays, so that a curve takes one line."""

import base64
from typing import Any

import numpy as np

_COORDINATES = ("x", "y", "z")
_LONGEST_LIST = 3  # up to here a list is no longer, and can be read


def packed(figure: dict[str, Any]) -> dict[str, Any]:
    """A copy of the figure, in which the traces and the sliders' positions are packed."""
    result: dict[str, Any] = _walk(figure, is_coordinate=False)
    return result


def _walk(item: Any, is_coordinate: bool) -> Any:
    if isinstance(item, dict):
        return {key: _walk(value, key in _COORDINATES) for key, value in item.items()}
    if not isinstance(item, list):
        return item
    # Dates stay text, since plotly would shift a number into the reader's time zone.
    are_numbers = all(value is None or isinstance(value, float) for value in item)
    if is_coordinate and are_numbers and len(item) > _LONGEST_LIST:
        return _typed_array(item)
    return [_walk(value, is_coordinate) for value in item]


def _typed_array(values: list[float | None]) -> dict[str, str]:
    """Four bytes a number if they keep all its digits, and otherwise eight. A gap is NaN."""
    exact = np.array(values, "<f8")
    with np.errstate(over="ignore", under="ignore"):
        short = exact.astype("<f4")
    is_enough = np.array_equal([float(f"{value:.6g}") for value in short], exact, equal_nan=True)
    array = short if is_enough else exact
    return {"dtype": f"f{array.itemsize}", "bdata": base64.b64encode(array.tobytes()).decode()}
