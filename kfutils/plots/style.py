"""The book's one style, and the marks that its figures are made of."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils.maths.linalg import Array, root
from kfutils.metrics import band_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = {
    "truth": "#222222",
    "measurement": "#E69F00",
    "prediction": "#CC79A7",
    "filter": "#0072B2",
    "smoother": "#009E73",
    "learned": "#D55E00",
    "alternative": "#56B4E9",
    "baseline": "#808080",
}
_DASHES = {"truth": "--", "prediction": "-.", "baseline": ":"}


def use_style() -> None:
    """Give all of matplotlib's figures the book's style."""
    style = Path(__file__).with_name("book.mplstyle")
    if sys.platform == "emscripten" and "matplotlib" not in sys.modules:
        os.environ["MATPLOTLIBRC"] = str(style)  # in a browser, the download can wait for a figure
    else:
        import matplotlib.style

        matplotlib.style.use(style)


def figure(
    rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes. Options are those of ``Figure.subplots``."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    fig = Figure(figsize=(8, height), layout=ConstrainedLayoutEngine(wspace=0.06, hspace=0.04))
    return fig, fig.subplots(rows, columns, **options)


def _look(role: str, label: str | None, options: dict[str, Any]) -> dict[str, Any]:
    if role not in COLORS:
        raise ValueError(f"role is {role!r}; expected one of {', '.join(COLORS)}.")
    return {"color": COLORS[role], "label": role if label is None else label} | options


def line(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    role: str,
    label: str | None = None,
    *,
    std: ArrayLike | None = None,
    **options: Any,
) -> None:
    """A curve in its role's colour, with a 95% band if ``std`` is given.

    The label defaults to the role; an empty one keeps the curve out of the legend.
    """
    defaults = {"ls": _DASHES.get(role, "-"), "lw": 1.5 if role == "truth" else 2}
    ax.plot(x, y, **_look(role, label, defaults | options))
    if std is not None:
        band(ax, x, y, std, role)


def band(
    ax: Axes, x: ArrayLike, mean: ArrayLike, std: ArrayLike, role: str, label: str = ""
) -> None:
    """The 95% band of a Gaussian at every x."""
    centres, halves = np.broadcast_arrays(_columns(mean), band_width(0.95) * _columns(std))
    x = np.ravel(x) if np.ndim(x) == 2 else x
    for centre, half in zip(centres.T, halves.T, strict=True):
        look = _look(role, label, {"alpha": 0.2, "lw": 0})
        ax.fill_between(x, centre - half, centre + half, **look)
        label = ""


def _columns(values: ArrayLike) -> Array:
    """Series as the columns of (T, n), with NaN for what is masked."""
    array: Array = np.ma.filled(np.ma.asarray(values, float), np.nan)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def dots(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    role: str = "measurement",
    label: str | None = None,
    **options: Any,
) -> None:
    """Points in their role's colour."""
    ax.plot(x, y, **_look(role, label, {"ls": "none", "marker": "o", "ms": 4, "mew": 0} | options))


def gaussian(
    ax: Axes, mean: ArrayLike, variance: ArrayLike, role: str, label: str | None = None
) -> None:
    """The shaded bell curve of a one-dimensional belief, or one for each row of a result."""
    z = np.linspace(-4, 4, 81)
    for m, P in np.broadcast(np.ravel(mean), np.ravel(variance)):
        x, density = m + np.sqrt(P) * z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi * P)
        line(ax, x, density, role, label)
        ax.fill_between(x, density, color=COLORS[role], alpha=0.15, lw=0)
        label = ""


def ellipse(
    ax: Axes, mean: ArrayLike, cov: ArrayLike, role: str, label: str | None = None, **options: Any
) -> None:
    """The shaded ellipse that holds 95% of a two-dimensional Gaussian."""
    angle = np.linspace(0, 2 * np.pi, 61)
    circle = np.sqrt(-2 * np.log(0.05)) * np.array([np.cos(angle), np.sin(angle)])
    x, y = np.reshape(mean, (2, 1)) + root(np.asarray(cov, dtype=float)) @ circle
    line(ax, x, y, role, label, **options)
    ax.fill(x, y, color=COLORS[role], alpha=0.12, lw=0)
