"""Maximise the filter's likelihood directly, with SciPy's optimiser."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils._internal.progress import counted
from kfutils.learning.fit import ConvergenceWarning, Fit
from kfutils.maths.linalg import Array, diagonal
from kfutils.models import Model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParameterFit(Fit):
    """A :class:`Fit` of a model that is built from a parameter vector.

    Attributes:
        params: The best parameters.
        covariance: Their approximate covariance, (k, k): the inverse of the log-likelihood's
            curvature at the peak. A variance is infinite if the data do not fix that parameter,
            and NaN if the parameter is at a bound or the search has not converged.
        zero_variances: The parameters that make a variance of the model zero. That is an ordinary
            result: the data show no such noise. The other parameters' errors take it as given.
        evaluations: How often the search filtered the data. The standard errors take more runs.
    """

    params: Array
    evaluations: int
    covariance: Array = field(default_factory=lambda: np.full((1, 1), np.nan))
    zero_variances: tuple[int, ...] = ()

    @property
    def stds(self) -> Array:
        """The standard error of each parameter, (k,)."""
        return np.sqrt(diagonal(self.covariance))

    def __repr__(self) -> str:
        zeros = "".join(f", parameter {i} gives a variance of zero" for i in self.zero_variances)
        return f"{super().__repr__()[:-1]}{zeros}>"


def maximum_likelihood(
    build: Callable[[Array], Model | Sequence[Model]],
    start: ArrayLike,
    y: Any,
    u: Any = None,
    *,
    bounds: Sequence[tuple[float | None, float | None]] | None = None,
    max_iter: int = 100,
    method: str = "extended",
) -> ParameterFit:
    """Find the parameters whose model makes the measurements most probable.

    Each iteration filters the data about twice per parameter, so this suits a handful of them.
    If the data do not fix a parameter, or only a combination of some, there is a
    :class:`ConvergenceWarning` that names them by their positions.

    Args:
        build: Makes a linear or nonlinear model from a parameter vector. Let it take the logarithms
            of variances, which then stay positive. The search avoids parameters for which it
            raises a ``ValueError``. It may return a list, with one model for each series in y.
        start: The first guess of the parameters. The peak that is found may be a local one.
        y: Measurements, as for :func:`em`, like ``u``.
        bounds: A ``(lowest, highest)`` for each parameter, with None for no limit.
        max_iter: Stop after this many iterations, with a :class:`ConvergenceWarning`.
        method: The filter whose likelihood is used for a nonlinear model: ``"extended"`` or
            ``"unscented"``.

    Example:
        >>> from kfutils import LinearModel
        >>> def build(params):
        ...     return LinearModel(A=1, H=1, Q=0, R=np.exp(params[0]), m0=0, P0=0)
        >>> fit = maximum_likelihood(build, [0], [1, -3, 1, 3])
        >>> fit.model.R.round(3), fit.stds.round(2)
        (array([[5.]]), array([0.71]))
    """
    # Here, so that a script that fits nothing starts no later for them.
    from kfutils.learning.peak import Peak, Point
    from kfutils.learning.search import Search, step_units
    from kfutils.learning.trials import Trials, built_from

    start, lowest, highest = _checked_start(start, bounds)
    max_iter = inputs.as_count("max_iter", max_iter)
    trials = Trials(build, start, y, u, method)

    def within_bounds(params: Array) -> Point | None:
        return trials.point(params) if ((lowest <= params) & (params <= highest)).all() else None

    with counted(None, "maximum likelihood") as bar, np.errstate(all="ignore"):
        search = Search(trials.height, start, np.array([lowest, highest]), trials.readings)
        trouble = search.run(max_iter, bar.update)
        params, evaluations = search.path[-1], trials.evaluations
        peak = None if trouble else Peak(within_bounds, params, step_units(params, lowest))
    model = built_from(build, params)
    if trouble:
        count = len(search.path) - 1
        message = f"The optimiser has not converged after {count} iterations. {trouble}"
        inputs.warn(message, ConvergenceWarning)
    else:
        trials.filtered(model)  # for the filter's own warnings
    return ParameterFit(
        model=model,
        logliks=np.array(search.heights),
        history={"params": np.array(search.path)},
        converged=not trouble,
        params=params,
        covariance=peak.covariance if peak else np.full((len(params), len(params)), np.nan),
        zero_variances=tuple(peak.zero_variances) if peak else (),
        evaluations=evaluations,
    )


def _checked_start(start: ArrayLike, bounds: Any) -> tuple[Array, Array, Array]:
    """The start, and the lowest and highest value of each parameter."""
    params = np.atleast_1d(inputs.as_array("start", start))
    if params.ndim != 1 or params.size == 0:
        raise ValueError(f"start has shape {params.shape}; expected a flat list of parameters.")
    lowest = highest = np.full(params.size, np.nan)
    if bounds is not None:
        if np.array(bounds, dtype=object).shape != (params.size, 2):
            raise ValueError(f"bounds is {bounds!r}; expected {params.size} (lowest, highest).")
        lowest, highest = np.array(bounds, dtype=float).T
        if (outside := (params < lowest) | (params > highest)).any():
            i = outside.argmax()
            raise ValueError(f"start[{i}] is {params[i]:g}; expected it within {bounds[i]}.")
    lowest, highest = np.fmax(lowest, -np.inf), np.fmin(highest, np.inf)  # None became NaN
    return params, lowest, highest
