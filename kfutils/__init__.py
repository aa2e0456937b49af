"""Kalman filters and smoothers. Importing this package needs NumPy alone.

To read the algorithms, open `kfutils.textbook`. The rest is the engine, written to be used.
"""

from kfutils._internal.aliases import keep_old_paths
from kfutils.diagnostics import (
    Diagnosis,
    autocorrelation,
    chi2_band,
    diagnose,
    nees,
    nis,
    standardized_innovations,
)
from kfutils.filters import (
    IMMResult,
    KalmanFilter,
    OnlineFilter,
    VariationalResult,
    extended_filter,
    extended_smoother,
    forecast,
    imm_filter,
    kalman_filter,
    kalman_smoother,
    particle_filter,
    sigma_points,
    unscented_filter,
    unscented_smoother,
    unscented_transform,
    variational_filter,
)
from kfutils.learning import ConvergenceWarning, Fit, ParameterFit, em, maximum_likelihood
from kfutils.maths.angles import wrap
from kfutils.maths.geography import to_metres
from kfutils.maths.jacobians import check_jacobian, numerical_jacobian
from kfutils.metrics import coverage, mae, mse, r2, rmse
from kfutils.models import LinearModel, NonlinearModel
from kfutils.motion import constant_acceleration, constant_velocity
from kfutils.results import (
    DivergenceError,
    Estimate,
    FilterResult,
    Forecast,
    LostTargetWarning,
    ParticleResult,
    PrecisionWarning,
    SmootherResult,
)
from kfutils.simulation import simulate

__version__ = "1.1.0"
__all__ = [
    "ConvergenceWarning",
    "Diagnosis",
    "DivergenceError",
    "Estimate",
    "FilterResult",
    "Fit",
    "Forecast",
    "IMMResult",
    "KalmanFilter",
    "LinearModel",
    "LostTargetWarning",
    "NonlinearModel",
    "OnlineFilter",
    "ParameterFit",
    "ParticleResult",
    "PrecisionWarning",
    "SmootherResult",
    "VariationalResult",
    "autocorrelation",
    "check_jacobian",
    "chi2_band",
    "constant_acceleration",
    "constant_velocity",
    "coverage",
    "diagnose",
    "em",
    "extended_filter",
    "extended_smoother",
    "forecast",
    "imm_filter",
    "kalman_filter",
    "kalman_smoother",
    "mae",
    "maximum_likelihood",
    "mse",
    "nees",
    "nis",
    "numerical_jacobian",
    "particle_filter",
    "r2",
    "rmse",
    "sigma_points",
    "simulate",
    "standardized_innovations",
    "textbook",
    "to_metres",
    "unscented_filter",
    "unscented_smoother",
    "unscented_transform",
    "variational_filter",
    "wrap",
]

keep_old_paths(__name__, "textbook")  # on first use, so that a short script starts no later
