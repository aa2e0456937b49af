"""A stand-in for matplotlib's axes, which notes what is drawn so that a browser can draw it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils.plots.interactive import rounded
from kfutils.plots.style import COLORS

Mark = dict[str, Any]
_ROLES = {color: role for role, color in COLORS.items()}
_LOOKS = {"color", "label", "ls", "lw", "marker", "ms", "mew", "alpha", "gid", "ha"}
_SETTINGS = {"xlabel", "ylabel", "xlim", "ylim", "title"}


class Sketch:
    """Takes the calls of ``plots.line``, ``band``, ``dots``, ``gaussian`` and ``ellipse``."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.settings: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"A moving figure has no ax.{name}. It has plot, fill, fill_between, text and set."
        )

    def set(self, **settings: Any) -> None:
        _only(settings, _SETTINGS)
        for name, value in settings.items():
            self.settings[name] = np.asarray(value, float).tolist() if "lim" in name else value

    def plot(self, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        self.marks.append(_mark("line", x, y, look))

    def fill(self, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        area, last = _mark("area", x, y, look), self.marks[-1] if self.marks else {}
        if all(area[key] == last.get(key) for key in ("x", "y", "color")):
            last["shade"] = area.get("alpha", 1)  # an outline and its shading move as one
        else:
            self.marks.append(area)

    def fill_between(self, x: ArrayLike, low: ArrayLike, high: ArrayLike = 0, **look: Any) -> None:
        x, low, high = np.broadcast_arrays(x, low, high)
        self.fill(np.append(x, x[::-1]), np.append(low, high[::-1]), **look)

    def text(self, x: float, y: float, words: str, **look: Any) -> None:
        self.marks.append(_mark("text", x, y, look) | {"words": words})


def _only(given: dict[str, Any], known: set[str]) -> None:
    if unknown := sorted(given.keys() - known):
        raise ValueError(f"A moving figure has no {unknown[0]}. It has {', '.join(sorted(known))}.")


def _mark(kind: str, x: ArrayLike, y: ArrayLike, look: dict[str, Any]) -> Mark:
    _only(look, _LOOKS)
    xs, ys = (np.ravel(np.asarray(each, float)) for each in (x, y))
    if len(xs) != len(ys):
        raise ValueError(f"x has {len(xs)} values and y has {len(ys)}. Draw one curve at a time.")
    color = look.get("color", COLORS["truth"])
    mark = {key: value for key, value in look.items() if value not in (None, "") and key != "mew"}
    marker: Any = look.get("marker")
    if hasattr(marker, "to_polygons"):  # a matplotlib Path
        size = 2 * np.abs(marker.vertices).max()
        mark["marker"] = [(each / size).round(3).tolist() for each in marker.to_polygons()]
    elif marker not in (None, "o"):
        raise ValueError(f"A moving figure has round markers and paths, and not {marker!r}.")
    return mark | {
        "kind": kind,
        "color": _ROLES.get(color, color),
        "x": rounded(xs),
        "y": rounded(ys),
    }


def drawings(frames: list[list[Sketch]]) -> dict[str, Any]:
    """Frames of panels as data. What several frames share is stored once, under ``parts``."""
    parts: dict[str, tuple[int, Mark]] = {}

    def stored(part: Mark) -> int:
        return parts.setdefault(repr(part), (len(parts), part))[0]

    limits = [_limits(panel) for panel in zip(*frames, strict=True)]
    panels = [
        [
            {"axes": stored(common | each.settings), "marks": list(map(stored, each.marks))}
            for each, common in zip(frame, limits, strict=True)
        ]
        for frame in frames
    ]
    return {"parts": [part for _, part in parts.values()], "panels": panels}


def _limits(sketches: tuple[Sketch, ...]) -> Mark:
    """Limits that hold every frame, so that the axes stand still."""
    limits = {}
    for axis in "xy":
        values = [v for each in sketches for m in each.marks for v in m[axis] if v is not None]
        low, high = min(values, default=0), max(values, default=1)
        margin = 0.05 * (high - low) or 1
        limits[f"{axis}lim"] = [low - margin, high + margin]
    return limits
