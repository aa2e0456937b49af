"""Lay a copy of a figure out again for a phone, where the page-wide one is too small to read."""

from __future__ import annotations

import copy
import itertools
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# In inches. At this width a phone shows 11 points as 12 pixels.
WIDTH = 4.4
_LETTER, _LINE = 0.088, 0.22
_PANEL_WIDTH = 3.5
_TALLEST = 15  # panels that lie screens apart cannot be compared


def for_a_phone(fig: Figure) -> Figure | None:
    """The copy, or None for a figure that would be spoilt, such as a wide diagram or a film strip.

    Its legend must be in place, and it must have been drawn.
    """
    if not _is_a_grid(fig):
        return None
    small = copy.deepcopy(fig)
    if any(ax.texts for ax in small.axes):
        small.draw_without_rendering()  # boxes still have the size at which they were saved
    collisions = _collisions(small)
    height = _stack(small) + _fold_legends(small)
    if height > _TALLEST:
        return None
    for text in small.texts:
        _wrap(text, WIDTH)
    small.set_size_inches(WIDTH, height + _LINE * sum(map(_lines, small.texts)))
    small.draw_without_rendering()
    if crowded := [ax for ax in _panels(small) if _overlaps(_tick_labels(ax))]:
        for ax in crowded:
            ax.tick_params("x", labelrotation=90)
        small.draw_without_rendering()
    if _collisions(small) > collisions:
        return None
    small.set_layout_engine("none")  # saving need not lay it out once more
    return small


def frame(fig: Figure) -> Any:
    """What to save, in inches. The labels of a panel of fixed shape can end up over the edge."""
    return fig.bbox_inches.union([fig.bbox_inches, fig.get_tightbbox().padded(0.03)])


def columns(fig: Figure) -> int:
    return max(_place(ax).get_geometry()[1] for ax in _panels(fig))


def _panels(fig: Figure) -> list[Axes]:
    return [ax for ax in fig.axes if ax.get_subplotspec()]  # which leaves out colour bars


def _place(ax: Axes) -> Any:
    return ax.get_subplotspec()


def _is_a_grid(fig: Figure) -> bool:
    panels = _panels(fig)
    # pyplot would adopt the copy of a figure that is its own.
    if not panels or fig.canvas.manager or fig.subfigs or not fig.get_constrained_layout():
        return False
    rows, across = max(_place(ax).get_geometry()[0] for ax in panels), columns(fig)
    return not (across == 1 and any(ax.images for ax in panels)) and all(
        place.get_topmost_subplotspec() is place
        and place.get_geometry()[1] == across
        and rows % place.get_geometry()[0] == 0
        and len(place.colspan) == 1
        for place in map(_place, panels)
    )


def _stack(fig: Figure) -> float:
    """Put each column of panels below the one to its left, and return the height that they need."""
    panels, across = _panels(fig), columns(fig)
    rows = max(_place(ax).get_geometry()[0] for ax in panels)
    abreast = 1 if across < 4 else 2
    cells, heights, margins = {}, dict[int, float](), dict[int, float]()
    for ax in panels:
        place = _place(ax)
        band, column = divmod(place.colspan.start, abreast)
        scale = rows // place.get_geometry()[0]
        span = [band * rows + row * scale for row in (place.rowspan.start, place.rowspan.stop)]
        cells[ax] = range(*span), column
        if band and not column:
            _label_like_its_row(ax, panels)
        height = _height(ax, _PANEL_WIDTH / abreast, is_stacked=across > abreast)
        margin = _fold_labels(ax, _PANEL_WIDTH / abreast, height) / len(range(*span))
        for row in range(*span):
            heights[row] = max(heights.get(row, 0), height / len(range(*span)))
            margins[row] = max(margins.get(row, 0), margin)
    used = sorted(heights)
    grid = fig.add_gridspec(len(used), abreast, height_ratios=[heights[row] for row in used])
    for ax, (spanned, column) in cells.items():
        ax.set_subplotspec(grid[used.index(spanned[0]) : used.index(spanned[-1]) + 1, column])
        for mark in (*ax.collections, *ax.images):
            if mark.colorbar:  # left where it was, it would seem to need a huge margin
                mark.colorbar.ax.set_position(ax.get_position())
                mark.colorbar.ax.set_in_layout(True)
    fig.set_layout_engine("constrained", hspace=0, wspace=0, h_pad=0.06)
    return sum(heights.values()) + sum(margins.values())


def _label_like_its_row(ax: Axes, panels: list[Axes]) -> None:
    """A panel that leaves its row can no longer lean on the labels at the row's start."""
    first = next(each for each in panels if _place(each).rowspan == _place(ax).rowspan)
    is_shared = ax.get_shared_y_axes().joined(ax, first)
    if is_shared and ax.yaxis.get_ticks_position() != "right":
        ax.tick_params("y", labelleft=True)
    if not ax.get_ylabel():
        ax.set_ylabel(first.get_ylabel(), parse_math=first.yaxis.label.get_parse_math())


def _height(ax: Axes, width: float, is_stacked: bool) -> float:
    across, up = ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
    if ax.get_aspect() != "auto":
        is_cropped = ax.get_adjustable() == "datalim" and not is_stacked
        return float(min(up, 2.6, up if is_cropped else width * up / across))
    has_text = ax.texts or not ax.axison
    needed = _LINE * len(_tick_labels(ax, "y"))
    return float(up if has_text else min(up, max(needed, 1.7 if is_stacked else 2.3)))


def _fold_labels(ax: Axes, width: float, height: float) -> float:
    """Wrap a panel's titles and labels, and return the height that they take."""
    from matplotlib.text import Text

    titles = [each for each in ax.get_children() if isinstance(each, Text) and each not in ax.texts]
    longest = max((len(_plain(each.get_text())) for each in _tick_labels(ax, "y")), default=0)
    for text in (*titles, ax.xaxis.label):
        _wrap(text, width - _LETTER * max(0, longest - 5))
    _wrap(ax.yaxis.label, height + 0.35)
    ticks = max(map(_lines, _tick_labels(ax)), default=0)
    return 0.15 + _LINE * (max(map(_lines, titles)) + _lines(ax.xaxis.label) + ticks)


def _fold_legends(fig: Figure) -> float:
    """Give the legend as many columns as fit, and return its height."""
    if not fig.legends:
        return 0
    handles: list[Any] = [handle for legend in fig.legends for handle in legend.legend_handles]
    texts = [text for legend in fig.legends for text in legend.texts]
    fig.legends.clear()
    for text in texts:
        _wrap(text, WIDTH - 0.5)
    labels = [text.get_text() for text in texts]
    look: dict[str, Any] = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1}
    for count in range(min(len(labels), 4), 0, -1):
        fig.legends.clear()
        legend = fig.legend(handles, labels, loc="outside upper center", ncols=count, **look)
        box = legend.get_window_extent()
        if box.width / fig.dpi < WIDTH - 0.1:
            break
    return box.height / fig.dpi + 0.1


def _plain(text: str) -> str:
    """About as many letters as a formula shows."""
    return re.sub(r"\\math[a-z]+|[${}^_]|(?<=\\[a-zA-Z])[a-zA-Z]*", "", text).replace("\\", "")


def _wrap(text: Text, inches: float) -> None:
    """Break long lines between words, and never inside a formula or a unit."""
    lines = []
    for paragraph in text.get_text().split("\n"):
        lines.append("")
        for word in re.findall(r"(?:\$[^$]*\$|\([^()$]{1,15}\)|\S)+", paragraph):
            if lines[-1] and _LETTER * len(_plain(f"{lines[-1]} {word}")) > inches:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    text.set_text("\n".join(lines))


def _lines(text: Text) -> int:
    return len(text.get_text().splitlines())


def _tick_labels(ax: Axes, along: str = "x") -> list[Text]:
    axis = ax.xaxis if along == "x" else ax.yaxis
    if not ax.axison or ax.name != "rectilinear":
        return []
    low, high = sorted(axis.get_view_interval())
    labels = [each for each in axis.get_ticklabels() if each.get_text()]
    return [each for each in labels if low <= each.get_position()[along == "y"] <= high]


def _box(text: Text) -> Any:
    from matplotlib.text import Text

    if patch := text.get_bbox_patch():  # a diagram's node, which needs room for its arrows
        return patch.get_window_extent().padded(0.06 * text.figure.dpi)
    return Text.get_window_extent(text)  # without an annotation's arrow


def _overlaps(texts: list[Text]) -> int:
    return sum(a.overlaps(b) for a, b in itertools.combinations(map(_box, texts), 2))


def _collisions(fig: Figure) -> int:
    """How many of the texts inside the panels run into each other, or off the picture."""
    texts = [text for ax in fig.axes for text in ax.texts if text.get_text() and text.get_visible()]
    left, right = fig.bbox.padded(0.07 * fig.dpi).intervalx
    return _overlaps(texts) + sum(box.x0 < left or box.x1 > right for box in map(_box, texts))
