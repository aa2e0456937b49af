"""Filters and smoothers. To learn the algorithms, read `kfutils.textbook` instead."""

from kfutils._internal.aliases import keep_old_paths
from kfutils.filters.extended import extended_filter, extended_smoother
from kfutils.filters.imm import IMMResult, imm_filter
from kfutils.filters.linear import forecast, kalman_filter, kalman_smoother
from kfutils.filters.online import KalmanFilter, OnlineFilter
from kfutils.filters.particle import particle_filter
from kfutils.filters.unscented import (
    sigma_points,
    unscented_filter,
    unscented_smoother,
    unscented_transform,
)
from kfutils.filters.variational import VariationalResult, variational_filter

__all__ = [
    "IMMResult",
    "KalmanFilter",
    "OnlineFilter",
    "VariationalResult",
    "extended_filter",
    "extended_smoother",
    "forecast",
    "imm_filter",
    "kalman_filter",
    "kalman_smoother",
    "particle_filter",
    "sigma_points",
    "unscented_filter",
    "unscented_smoother",
    "unscented_transform",
    "variational_filter",
]

keep_old_paths(__name__)
