"""Figures that run: Play, Pause, single steps, and a line that says what is happening."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils.metrics import band_width
from kfutils.plots import style
from kfutils.plots.scenes import show_scene
from kfutils.plots.sketch import Sketch, drawings

if TYPE_CHECKING:
    from kfutils.results import FilterResult

PHASES = ("predict", "read", "update")
MAX_FRAMES = 300


def animate(
    draw: Callable[[Any, Any], tuple[str, str]],
    frames: Sequence[Any],
    *,
    start: int = 0,
    still: int = -1,
    seconds: float = 1.5,
    autoplay: bool = False,
    panels: int = 1,
    height: float = 3.4,
    caption: str,
    alt: str,
) -> None:
    """Display an animation. A script shows the still picture.

    Args:
        draw: ``draw(ax, frame)`` draws one frame, and returns the name of its phase and a sentence
            about it, in plain text. It may use ``line``, ``band``, ``dots``, ``gaussian``,
            ``ellipse``, ``ax.text``, and ``ax.set`` for labels and limits. A mark with a ``gid``
            glides there from the last frame's mark with that ``gid``.
        frames: At most 300 values, one for each frame.
        start: The index of the frame that is shown first.
        still: The index of the frame that is printed.
        seconds: How long Play shows each frame.
        autoplay: Play once when first seen, unless the reader has asked for reduced motion.
        panels: With more than one, they stand one above another, and ``ax`` is a list.
        height: In inches, as for :func:`figure`.
        caption: As for :func:`show`, like ``alt``.
    """
    if not 2 <= len(frames) <= MAX_FRAMES:
        raise ValueError(f"An animation has 2 to {MAX_FRAMES} frames, and not {len(frames)}.")
    sketches = [[Sketch() for _ in range(panels)] for _ in frames]
    texts = [
        draw(ax if panels > 1 else ax[0], each) for ax, each in zip(sketches, frames, strict=True)
    ]
    if not all(isinstance(text, tuple) and len(text) == 2 for text in texts):
        raise ValueError('draw must return a phase and a sentence, as in ("read", "It says 5 m.").')
    fig, axes = style.figure(panels, height=height)
    draw(axes, frames[still])
    playing = {"start": range(len(frames))[start], "seconds": seconds, "autoplay": autoplay}
    scene = {"kind": "animation", "height": height, "texts": texts} | playing | drawings(sketches)
    show_scene(scene, fig, caption, alt)


def animate_filter(
    result: FilterResult,
    y: ArrayLike,
    *,
    steps: int = 10,
    state: int = 0,
    truth: ArrayLike | None = None,
    name: str = "state",
    unit: str = "",
    xlabel: str = "step",
    caption: str,
    alt: str,
) -> None:
    """Display a filter's first steps as they happen: predict, read, update.

    Args:
        result: A filter's result for one series.
        y: The readings of the state that is shown, one for each step. NaN is a gap.
        steps: How many steps to show.
        state: The index of the state that is shown.
        truth: That state's true values, if they are known.
        name: Its name, like ``unit`` and ``xlabel`` for the axes and the sentences.
        caption: As for :func:`show`, like ``alt``.
    """
    if result.means.ndim != 2:
        raise ValueError("result holds a batch of series. Filter one series, to animate it.")
    if np.size(y) != len(result.means):
        raise ValueError(
            f"y has {np.size(y)} values; expected one for each of {len(result.means)} steps."
        )
    readings = np.ravel(np.asarray(y, float))[:steps]
    times = np.arange(1, len(readings) + 1)
    before, after = result.predicted_means[:steps, state], result.means[:steps, state]
    wide, narrow = (
        np.sqrt(covs[:steps, state, state]) for covs in (result.predicted_covs, result.covs)
    )
    # A vague first guess would squeeze all that follows into a line.
    reach = band_width(0.95) * narrow
    seen = np.concatenate([readings, before, after - reach, after + reach])
    low, high = np.nanmin(seen), np.nanmax(seen)
    digits = max(0, 1 - int(np.floor(np.log10((high - low) / 2 or 1))))

    def amount(value: float) -> str:
        return f"{value:.{digits}f}\N{NO-BREAK SPACE}{unit}".strip()

    def belief(ax: Any, x: float, mean: float, std: float, role: str, gid: str | None) -> None:
        ends = mean + band_width(0.95) * std * np.array([-1, 1])
        style.line(ax, [x, x], ends, role, "", ls="-", lw=7, alpha=0.45, gid=gid and f"{gid} bar")
        style.dots(ax, [x], [mean], role, {"filter": "estimate"}.get(role), ms=9, gid=gid)

    def draw(ax: Any, frame: tuple[int, str]) -> tuple[str, str]:
        t, phase = frame
        done = t + (phase == "update")
        ax.set(xlabel=xlabel, ylabel=f"{name} ({unit})" if unit else name)
        ax.set(
            xlim=(0.4, times[-1] + 0.6), ylim=(1.12 * low - 0.12 * high, 1.12 * high - 0.12 * low)
        )
        if truth is not None:
            style.line(ax, times[: t + 1], np.ravel(truth)[: t + 1], "truth")
        style.line(ax, times[:done], after[:done], "filter", "", std=narrow[:done])
        style.dots(ax, times[:t], readings[:t], label="", ms=6, alpha=0.6)
        if phase == "update":
            belief(ax, times[t] - 0.2, before[t], wide[t], "prediction", None)
            belief(ax, times[t], after[t], narrow[t], "filter", "now")
        else:
            belief(ax, times[t] - 0.2, before[t], wide[t], "prediction", "now")
        if phase != "predict":
            style.dots(ax, [times[t]], [readings[t]], label="reading", ms=10)
        is_gap = np.isnan(readings[t])
        sentences = {
            "predict": f"We expect {amount(before[t])}, give or take {amount(wide[t])}.",
            "read": "No reading comes." if is_gap else f"The sensor says {amount(readings[t])}.",
            "update": f"We now believe {amount(after[t])}, give or take {amount(narrow[t])}.",
        }
        return phase, f"Step {t + 1}. {sentences[phase]}"

    frames = [(t, phase) for t in range(len(times)) for phase in PHASES]
    start = frames.index((len(times) // 3, "predict"))  # so that the first picture is not empty
    animate(draw, frames, start=start, caption=caption, alt=alt)
