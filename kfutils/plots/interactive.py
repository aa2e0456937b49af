"""Sliders that need no running kernel: draw every position in advance, and hand them to plotly."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from kfutils._internal.inputs import warn
from kfutils.plots.output import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Spec = dict[str, Any]
_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_STEPS = {"steps": "vh", "steps-pre": "vh", "steps-post": "hv", "steps-mid": "hvh"}
_SYMBOLS = {"x": "x", "X": "x", "s": "square", "^": "triangle-up", "D": "diamond"}


def slider(
    draw: Callable[[Any], Figure],
    values: Sequence[Any],
    *,
    label: str,
    start: int = 0,
    caption: str,
    alt: str,
) -> None:
    """Display a figure with a slider over ``values``. A script shows the still picture.

    Args:
        draw: Makes the figure for one value. Every value must give the same lines, dots and filled
            areas, with other numbers in them. The first panel's title becomes the read-out. Write
            labels in plain text, and fix the axis limits. Any other kind of mark is refused.
        values: The slider's positions.
        label: The name of the quantity.
        start: The index of the position to start at, which is also the still picture.
        caption: As for :func:`show`, like ``alt``.
    """
    figures = [draw(value) for value in values]
    if any(ax.texts for ax in figures[start].axes):
        warn("A slider shows text inside the axes only in its still picture. Put it in the title.")
    frames = [list(_traces(fig)) for fig in figures]
    if len({len(frame) for frame in frames}) != 1:
        raise ValueError("draw made different numbers of lines for different values.")
    moving = [i for i, trace in enumerate(frames[0]) if any(f[i] != trace for f in frames)]
    if not moving:
        raise ValueError("draw made the same figure for every value; the slider would do nothing.")
    axes = [a for a in "xy" if any(f[i][a] != frames[0][i][a] for f in frames for i in moving)]
    positions = [
        {
            "label": f"{value:g}" if isinstance(value, numbers.Real) else str(value),
            "method": "update",
            "args": [
                {axis: [frame[i][axis] for i in moving] for axis in axes},
                {"title.text": _readout(fig)},
                moving,
            ],
        }
        for value, fig, frame in zip(values, figures, frames, strict=True)
    ]
    control = {
        "active": start,
        "currentvalue": {"prefix": f"{label}: "},
        "pad": {"t": 55},
        "steps": positions,
    }
    spec = {"data": frames[start], "layout": _layout(figures[start]) | {"sliders": [control]}}
    show(figures[start], caption=caption, alt=alt, interactive=spec)


def _readout(fig: Figure) -> str:
    return fig.axes[0].get_title("left") or fig.axes[0].get_title()


def _traces(fig: Figure) -> Iterator[Spec]:
    in_legend = set()
    for number, ax in enumerate(fig.axes, 1):
        for artist, points, look in _marks(ax):
            name = str(artist.get_label() or "")
            listed = bool(name) and not name.startswith("_") and name not in in_legend
            in_legend.add(name)
            yield look | {
                "x": _along(ax.xaxis, points[:, 0]),
                "y": _along(ax.yaxis, points[:, 1]),
                "xaxis": f"x{_suffix(number)}",
                "yaxis": f"y{_suffix(number)}",
                "name": name if listed else "",
                "showlegend": listed,
                "hoverinfo": "skip",
            }


def _marks(ax: Axes) -> Iterator[tuple[Any, Any, Spec]]:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Polygon

    scales = {ax.get_xscale(), ax.get_yscale()} - {"linear", "log"}
    if others := [*scales, *{ax.name} - {"rectilinear"}, *["images"] * len(ax.images)]:
        raise ValueError(f"A slider can show linear and logarithmic axes, not {others[0]}.")
    area: Any
    for area in [*ax.collections, *ax.patches]:
        if not isinstance(area, PolyCollection | Polygon):
            raise ValueError(f"A slider can show lines, dots and areas, not {type(area).__name__}.")
        paths = [area.get_path()] if isinstance(area, Polygon) else area.get_paths()
        gap = np.full((1, 2), np.nan)  # between the pieces of a band
        pieces = [part for path in paths for part in (gap, _in_data(ax, area, path.vertices))]
        points = np.vstack(pieces[1:] or [gap])
        fill = {"fill": "toself", "fillcolor": _css(np.ravel(area.get_facecolor()))}
        yield area, points, {"mode": "lines", "line": {"width": 0}} | fill
    for line in ax.lines:
        color, dashes = _css(to_rgba(line.get_color(), line.get_alpha())), str(line.get_linestyle())
        marker = str(line.get_marker())
        modes = ["lines"] * (dashes != "None") + ["markers"] * (marker != "None")
        stroke = {"width": 1.2 * line.get_linewidth(), "dash": _DASHES.get(dashes, "solid")}
        dot = {"size": 1.4 * line.get_markersize(), "symbol": _SYMBOLS.get(marker, "circle")}
        stroke |= {"shape": _STEPS[style]} if (style := line.get_drawstyle()) in _STEPS else {}
        look = {"line": stroke | {"color": color}, "marker": dot | {"color": color}}
        yield line, _in_data(ax, line, line.get_xydata()), {"mode": "+".join(modes)} | look


def _in_data(ax: Axes, artist: Any, points: Any) -> Any:
    """Points in the units of the axes. Those of axhline, for one, are shares of the width."""
    if not artist.get_visible():
        return np.full((1, 2), np.nan)
    if artist.get_transform() == ax.transData:
        return points
    ax.get_xlim(), ax.get_ylim()  # settles automatic limits
    return (artist.get_transform() - ax.transData).transform(points)


def _along(axis: Axis, values: Any) -> list[Any]:
    """Coordinates for plotly, which takes dates as text."""
    from matplotlib.dates import num2date

    if not _has_dates(axis):
        return rounded(values, axis.get_view_interval())
    zone = axis.get_units()
    dates = (num2date(value, zone) if np.isfinite(value) else None for value in values)
    return [date and date.replace(tzinfo=None).isoformat(" ") for date in dates]


def _has_dates(axis: Axis) -> bool:
    converter = axis.get_converter() if hasattr(axis, "get_converter") else vars(axis)["converter"]
    if type(axis.get_major_locator()).__name__.startswith("TimeSeries"):  # periods of pandas' own
        raise ValueError("A slider cannot show the dates of DataFrame.plot. Use plots.line.")
    return "Date" in type(converter).__name__


def _layout(fig: Figure) -> Spec:
    layout = base_layout(fig.get_figheight()) | {
        "title": {"text": _readout(fig), "x": 0.02, "y": 0.98, "font": {"size": 15}}
    }
    for number, ax in enumerate(fig.axes, 1):
        place: Any = ax.get_subplotspec()
        rows, columns = place.get_geometry()[:2]
        row, column, n = rows - 1 - place.rowspan.start, place.colspan.start, _suffix(number)
        row_gap = 0.2 if fig.axes[0].get_xlabel() else 0.08
        x = _axis(ax.xaxis)
        y = _axis(ax.yaxis)
        layout[f"xaxis{n}"] = x | {"anchor": f"y{n}", "domain": _domain(column, columns, 0.14)}
        layout[f"yaxis{n}"] = y | {"anchor": f"x{n}", "domain": _domain(row, rows, row_gap)}
        if ax.get_aspect() == 1:
            layout[f"yaxis{n}"]["scaleanchor"] = f"x{n}"
    return layout


def base_layout(height: float) -> Spec:
    """The book's style for a plotly figure, whose height is given in inches like matplotlib's."""
    return {
        "height": round(95 * height) + 130,
        "margin": {"l": 60, "r": 15, "t": 70, "b": 50},
        "font": {"size": 14, "color": "#222222"},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
    }


def _axis(axis: Axis) -> Spec:
    from matplotlib.category import StrCategoryFormatter
    from matplotlib.ticker import FixedFormatter, FuncFormatter

    label, limits = axis.get_label_text(), axis.get_view_interval()
    kind: Spec = {}
    if _has_dates(axis):
        kind = {"type": "date", "range": _along(axis, limits)}
    elif isinstance(
        axis.get_major_formatter(), StrCategoryFormatter | FixedFormatter | FuncFormatter
    ):
        names = [text.get_text() for text in axis.get_ticklabels()]
        kind = {"tickvals": np.asarray(axis.get_ticklocs()).tolist(), "ticktext": names}
    if axis.get_scale() == "log":
        kind |= {"type": "log", "range": np.log10(limits).tolist()}
        if (
            "tickvals" not in kind and 1 <= np.ptp(kind["range"]) <= 6
        ):  # plotly would label the minor ticks too
            kind |= {"dtick": 1, "exponentformat": "power"}
    return {
        "title": {"text": label, "standoff": 8},
        "range": [float(limit) for limit in limits],
        "gridcolor": "#e8e8e8",
        "linecolor": "#666666",
        "zeroline": False,
        "fixedrange": True,
        "automargin": True,
    } | kind


def _domain(index: int, count: int, gap: float) -> list[float]:
    size = (1 - gap * (count - 1)) / count
    return [round(index * (size + gap), 3), round(index * (size + gap) + size, 3)]


def _suffix(number: int) -> str:
    return "" if number == 1 else str(number)


def _css(rgba: Any) -> str:
    return "rgba({:.0f},{:.0f},{:.0f},{:g})".format(*(255 * np.array(rgba[:3])), rgba[3])


def rounded(values: Any, limits: Any = None) -> list[float | None]:
    """Finer than any screen, and no finer, to keep the stored output small.

    That is five significant digits, or more if the visible range lies far from zero.
    """
    known = np.asarray(values if limits is None else limits, float)
    known = known[np.isfinite(known)]
    distance = np.abs(known).max() / np.ptp(known) if len(known) and np.ptp(known) else 1
    digits = max(5, 4 + int(np.ceil(np.log10(distance))))
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values]
