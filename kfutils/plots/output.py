"""Show figures and tables so that they work in a script, a notebook and every form of the book."""

from __future__ import annotations

import base64
import io
import numbers
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from kfutils._internal import display
from kfutils.plots import narrow
from kfutils.plots.packing import packed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PLOTLY = "application/vnd.plotly.v1+json"
# With this variable set, each figure is also drawn for a phone. Only the book's site shows that.
NARROW = "KFUTILS_NARROW_FIGURES"


def show(fig: Figure, *, caption: str, alt: str, interactive: dict[str, Any] | None = None) -> None:
    """Display a figure, with one legend above it and a caption below.

    A script opens it in a window. Without a screen, it saves the picture and prints where.

    Args:
        fig: The figure.
        caption: What the figure means, in Markdown.
        alt: What it looks like, for a reader who cannot see it.
        interactive: A plotly figure as a dictionary, which replaces ``fig`` where it can run.
    """
    data = {} if interactive is None else {PLOTLY: packed(interactive)}
    publish(fig, caption=caption, alt=alt, data=data)


def publish(
    fig: Figure,
    *,
    caption: str,
    alt: str,
    data: Mapping[str, Any] | None = None,
    notes: Mapping[str, Any] | None = None,
) -> None:
    """As :func:`show`, with further MIME types in ``data``, and ``notes`` for the book's tools."""
    if not (send := display.notebook()):
        display.text(caption, caption)
        _show_from_script(fig)
        return
    bundle = {"image/png": png(fig), "text/plain": f"<Figure: {alt}>", **(data or {})}
    noted = {"caption": caption, **(notes or {})}
    if "scene" not in noted and _is_for_a_phone():
        noted |= _narrow_notes(fig)
    send(bundle, metadata={"image/png": {"width": 760, "alt": alt}, "kfutils": noted}, raw=True)
    send({"text/markdown": caption}, metadata={"kfutils": {"is_caption": True}}, raw=True)


def _is_for_a_phone() -> bool:
    if sys.platform == "emscripten":  # Python runs in a worker, which cannot see the screen
        import js

        return "Mobi" in js.navigator.userAgent
    return bool(os.environ.get(NARROW))


def _narrow_notes(fig: Figure) -> dict[str, Any]:
    """The figure for a phone as a data URL, and whether panels went from beside to below."""
    from PIL import Image, features

    drawn = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # as when the panels find no room
            if (small := narrow.for_a_phone(fig)) is None:
                return {}
            small.savefig(drawn, format="png", dpi=170, bbox_inches=narrow.frame(small))
    except Exception:  # a figure may hold anything, and its wide picture can still be enlarged
        return {}
    kind, stored = "webp" if features.check("webp") else "png", io.BytesIO()
    picture = Image.open(drawn).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE)
    picture.save(stored, kind, lossless=True)
    url = f"data:image/{kind};base64,{base64.b64encode(stored.getvalue()).decode()}"
    return {"narrow": url, "is_stacked": narrow.columns(small) < narrow.columns(fig)}


def _show_from_script(fig: Figure) -> None:
    from matplotlib import backends, pyplot

    windowless = backends.backend_registry.list_builtin(backends.BackendFilter.NON_INTERACTIVE)
    if pyplot.get_backend().lower() in windowless:
        with tempfile.NamedTemporaryFile(prefix="figure-", suffix=".png", delete=False) as file:
            file.write(base64.b64decode(png(fig)))
        print(f"No window can open here, so the figure is in {file.name}")
        return
    _add_legend(fig)
    if fig.canvas.manager is None:  # pyplot shows only the figures that it has handed out
        pyplot.figure(FigureClass=lambda **_: fig)  # type: ignore[arg-type]
    pyplot.show()


def _add_legend(fig: Figure) -> None:
    entries = {
        label: handle
        for ax in fig.axes
        if ax.get_legend() is None
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if len(entries) > 1 and not fig.legends:
        fitting = max(1, 84 // (max(map(len, entries)) + 7))
        columns = len(entries) if sum(len(label) + 7 for label in entries) <= 92 else fitting
        fig.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def png(fig: Figure) -> str:
    """The figure with its legend, as base64."""
    from PIL import Image

    _add_legend(fig)
    full, small = io.BytesIO(), io.BytesIO()
    fig.savefig(full, format="png", dpi=160)
    # A palette makes the stored output a third of the size.
    picture = Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def table(
    rows: Mapping[str, Mapping[str, Any]] | pd.DataFrame, formats: str | Mapping[str, str] = ""
) -> None:
    """Display ``{row: {column: value}}`` with one number format, or one for each column.

    Without a format, whole numbers and dates are shown as they are, and others to three digits.
    """
    pandas = sys.modules.get("pandas")  # without it, nothing here can be one of its objects
    if pandas and isinstance(rows, pandas.DataFrame):
        columns, body = list(rows), [(name, row) for name, *row in rows.itertuples(name=None)]
    else:
        named = {k: dict(v if hasattr(v, "keys") else enumerate(v)) for k, v in rows.items()}
        columns = list(dict.fromkeys(column for row in named.values() for column in row))
        body = [(name, list(map(row.get, columns))) for name, row in named.items()]

    def cell(value: Any, column: str = "") -> str:
        spec = formats if isinstance(formats, str) else formats.get(column, "")
        missing = pandas.isna(value) if pandas else value is None or value != value
        return "" if missing else _formatted(value, spec).replace("|", r"\|")

    lines = [["", *(cell(str(column)) for column in columns)], [":--", *["--:"] * len(columns)]]
    lines += [[cell(str(name)), *map(cell, row, map(str, columns))] for name, row in body]
    text = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = ("  ".join(map(str.rjust, cells, widths)) for cells in [lines[0], *lines[2:]])
    display.text(text, text if display.notebook() else "\n".join(aligned))


def _formatted(value: Any, spec: str) -> str:
    if hasattr(value, "strftime") and re.search("%[A-Za-z]", spec):
        return value.strftime(spec)
    is_time = isinstance(value, np.datetime64 | np.timedelta64)
    if is_time or not (isinstance(value, numbers.Number) or hasattr(value, "dtype")):
        return str(value).removesuffix(" 00:00:00") if hasattr(value, "date") else str(value)
    if not spec and isinstance(value, numbers.Integral | np.bool_):
        return str(value)
    is_whole = not spec and 1000 <= abs(value) < 1e6 and value % 1 == 0  # as a year beside a gap
    return format(value, spec or (".0f" if is_whole else ".3g"))
