"""The book's figures: one style, and one colour for each role.

matplotlib is imported by the first figure, so that a sheet in the browser starts without it.
"""

from kfutils.plots.animation import animate, animate_filter
from kfutils.plots.diagrams import arrow, node
from kfutils.plots.innovations import diagnostics
from kfutils.plots.interactive import slider
from kfutils.plots.output import show, table
from kfutils.plots.scenes import playground
from kfutils.plots.style import COLORS, band, dots, ellipse, figure, gaussian, line, use_style

__all__ = [
    "COLORS",
    "animate",
    "animate_filter",
    "arrow",
    "band",
    "diagnostics",
    "dots",
    "ellipse",
    "figure",
    "gaussian",
    "line",
    "node",
    "playground",
    "show",
    "slider",
    "table",
    "use_style",
]
