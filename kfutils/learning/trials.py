"""Filter the data with the model of trial parameters, and tell a bad trial from a fault."""

import re
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kfutils._internal import inputs
from kfutils._internal.functions import is_from_user_function, process_noise
from kfutils.filters import extended_filter, kalman_filter, unscented_filter
from kfutils.learning.peak import Point
from kfutils.learning.series import Batch, as_batches
from kfutils.maths.linalg import Array, diagonal
from kfutils.models import LinearModel, Model, NonlinearModel
from kfutils.results import FilterResult, LostTargetWarning, PrecisionWarning

Build = Callable[[Array], Model | Sequence[Model]]
# What math.sqrt(-1) raises, before and since Python 3.14. NumPy would give NaN, a bad trial too.
MATH_DOMAIN = re.compile(
    "math domain error|expected a (nonnegative input|positive input|number in)"
)


class Trials:
    """The data, and what the filter makes of them under trial parameters."""

    def __init__(self, build: Build, start: Array, y: Any, u: Any, method: str) -> None:
        first = built_from(build, start)
        if method not in ("extended", "unscented"):
            raise ValueError(f'method is {method!r}; expected "extended" or "unscented".')
        self.nonlinear = extended_filter if method == "extended" else unscented_filter
        self.build, self.evaluations = build, 0
        self.batches = (
            _own_batches(first, y, u) if isinstance(first, list) else [as_batches(first, y, u)]
        )
        self.readings = sum(np.isfinite(batch.y).sum() for own in self.batches for batch in own)
        with inputs.muted(LostTargetWarning, PrecisionWarning):  # a first guess may well be bad
            if not np.isfinite(sum(f.loglik.sum() for f, _ in self.filtered(first))):
                raise ValueError(
                    "start gives y a probability of zero. Start from larger variances."
                )

    def filtered(self, built: Any) -> list[tuple[FilterResult, Batch]]:
        self.evaluations += 1
        results = []
        for model, own in zip(
            built if isinstance(built, list) else [built], self.batches, strict=True
        ):
            run: Any = kalman_filter if isinstance(model, LinearModel) else self.nonlinear
            results += [(run(model, *batch.plain()), batch) for batch in own]
        return results

    def height(self, params: Array) -> float:
        return self._trial(params)[0]

    def point(self, params: Array) -> Point | None:
        loglik, results = self._trial(params)
        if not results:
            return None
        columns = zip(*(_described(*pair) for pair in results), strict=True)
        return Point(
            loglik, *(np.concatenate([np.ravel(a) for part in c for a in part]) for c in columns)
        )

    def _trial(self, params: Array) -> tuple[float, list[tuple[FilterResult, Batch]]]:
        """The log-likelihood and the filters' results, or -inf if the parameters are not valid."""
        try:
            with np.errstate(over="raise"), inputs.muted(Warning):  # as for np.exp of a long step
                results = self.filtered(built_from(self.build, params))
        except ArithmeticError:
            return -np.inf, []
        except ValueError as error:
            if not is_from_user_function(error) or MATH_DOMAIN.match(str(error)):
                return -np.inf, []
            error.add_note(f"The search had reached the parameters {params.tolist()}. See bounds.")
            raise
        loglik = sum(float(f.loglik.sum()) for f, _ in results)
        return (loglik, results) if np.isfinite(loglik) else (-np.inf, [])


def _described(f: FilterResult, batch: Batch) -> list[list[Array]]:
    """The arrays of a `Point`, for one batch."""
    model, steps = f.model, batch.y.shape[1]
    stds = np.sqrt(diagonal(f.innovation_covs))
    stds = np.where(np.isnan(f.innovations) | (stds == 0), np.inf, stds)
    Q = model.Q
    if callable(Q):
        Q = process_noise(model, None if batch.u is None else batch.u[0], (steps,))(model.m0, 0)
    others = [getattr(model, name, None) for name in ("A", "B", "H", "m0")]
    return [
        [f.innovations, f.innovation_covs],
        [stds, stds[..., None] * stds[..., None, :]],
        [np.nan_to_num(diagonal(cov)) for cov in (Q, model.R, model.P0)],
        [np.nan_to_num(array) for array in others if array is not None],
    ]


def _own_batches(models: list[Model], y: Any, u: Any) -> list[list[Batch]]:
    controls = [None] * len(models) if u is None else u
    for name, series in {"y": y, "u": controls}.items():
        if not isinstance(series, list | tuple | np.ndarray) or len(series) != len(models):
            raise ValueError(
                f"build returned {len(models)} models; expected {name} to be a list of as many "
                "series, one for each."
            )
    return [as_batches(*each) for each in zip(models, y, controls, strict=True)]


def built_from(build: Build, params: Array) -> Any:
    """A model, or a list of models."""
    if not callable(build):
        raise ValueError(
            f"build is a {type(build).__name__}; expected a function from parameters to a model."
        )
    try:
        built = build(params.copy())
    except ValueError as error:
        place = f"build failed at the parameters {params.tolist()}"
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("kfutils."):
            error.add_note(f"{place}.")
            raise
        hint = " Pass bounds, or build variances with np.exp." * ("covariance" in str(error))
        raise ValueError(f"{place}: {error}{hint}") from error
    is_list = isinstance(built, list | tuple) and len(built) > 0
    for model in built if is_list else [built]:  # type: ignore[union-attr]
        if not isinstance(model, LinearModel | NonlinearModel):
            came = type(model).__name__
            raise ValueError(f"build returned a {came}; expected a model from kfutils.")
    return list(built) if is_list else built  # type: ignore[arg-type]
