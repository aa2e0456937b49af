"""Maximise the filter's likelihood directly, with SciPy's optimiser."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils._internal.progress import counted
from kfutils.filters import extended_filter, kalman_filter, unscented_filter
from kfutils.learning.fit import ConvergenceWarning, Fit
from kfutils.learning.search import Search
from kfutils.learning.series import as_batches
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel, Model, NonlinearModel
from kfutils.results import LostTargetWarning, PrecisionWarning


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParameterFit(Fit):
    """A :class:`Fit` of a model that is built from a parameter vector.

    Attributes:
        params: The best parameters.
        evaluations: How often the data were filtered.
    """

    params: Array
    evaluations: int


def maximum_likelihood(
    build: Callable[[Array], Model],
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

    Args:
        build: Makes a linear or nonlinear model from a parameter vector. Let it take the logarithms
            of variances, which then stay positive. The search avoids parameters for which it
            raises a ``ValueError``.
        start: The first guess of the parameters. The peak that is found may be a local one.
        y: Measurements, as for :func:`em`, like ``u``.
        bounds: A ``(lowest, highest)`` for each parameter, with None for no limit.
        max_iter: Stop after this many iterations, with a :class:`ConvergenceWarning`.
        method: The filter whose likelihood is used for a nonlinear model: ``"extended"`` or
            ``"unscented"``.

    Example:
        >>> def build(params):
        ...     return LinearModel(A=1, H=1, Q=0, R=np.exp(params[0]), m0=0, P0=0)
        >>> maximum_likelihood(build, [0], [1, -3, 1, 3]).model.R.round(3)
        array([[5.]])
    """
    start, *limits = _checked_start(start, bounds)
    max_iter, first = inputs.as_count("max_iter", max_iter), _built(build, start)
    if method not in ("extended", "unscented"):
        raise ValueError(f'method is {method!r}; expected "extended" or "unscented".')
    nonlinear = extended_filter if method == "extended" else unscented_filter
    batches, evaluations = as_batches(first, y, u), 0

    def loglik(model: Model) -> float:
        nonlocal evaluations
        evaluations += 1
        run: Any = kalman_filter if isinstance(model, LinearModel) else nonlinear
        return sum(float(run(model, *batch.plain()).loglik.sum()) for batch in batches)

    def trial(params: Array) -> float:
        try:
            with np.errstate(over="raise"):  # a long trial step can overflow build's np.exp
                value = loglik(_built(build, params))
        except (ValueError, ArithmeticError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    with warnings.catch_warnings(), counted(None, "maximum likelihood") as bar:
        for category in (LostTargetWarning, PrecisionWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)  # a trial model may well be bad
        if not np.isfinite(loglik(first)):
            raise ValueError("start gives y a probability of zero. Start from larger variances.")
        readings = sum(np.isfinite(batch.y).sum() for batch in batches)
        search = Search(trial, start, np.array(limits), readings)
        trouble = search.run(max_iter, bar.update)
    path, model = search.path, _built(build, search.path[-1])
    if trouble:
        message = f"The optimiser has not converged after {len(path) - 1} iterations. {trouble}"
        inputs.warn(message, ConvergenceWarning)
    else:
        loglik(model)  # for the filter's own warnings
    return ParameterFit(
        model=model,
        logliks=np.array(search.heights),
        history={"params": np.array(path)},
        converged=not trouble,
        params=path[-1],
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


def _built(build: Callable[[Array], Model], params: Array) -> Model:
    if not callable(build):
        raise ValueError(
            f"build is a {type(build).__name__}; expected a function from parameters to a model."
        )
    try:
        model = build(params.copy())
    except ValueError as error:
        raise ValueError(
            f"build failed at the parameters {params.tolist()}: {error} If only some parameters "
            "are valid, pass bounds, or build variances with np.exp."
        ) from error
    if not isinstance(model, LinearModel | NonlinearModel):
        raise ValueError(f"build returned a {type(model).__name__}; expected a model from kfutils.")
    return model
