"""The EM algorithm: its loop, and the checks on what it is asked to learn."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kfutils._internal import inputs
from kfutils._internal.progress import counted
from kfutils.filters import alarms
from kfutils.filters.linear import kalman_filter, smooth
from kfutils.learning.fit import ConvergenceWarning, Fit
from kfutils.learning.moments import EQUATIONS, constrain, expectations, maximize
from kfutils.learning.series import as_batches, without_dead_sensors
from kfutils.maths.linalg import Array, correlation, diagonal
from kfutils.models import LinearModel
from kfutils.results import FilterResult, LostTargetWarning

LEARNABLE = ("A", "B", "H", "Q", "R", "m0", "P0")
FORMS = ("full", "diagonal", "scalar")


def em(
    model: LinearModel,
    y: Any,
    u: Any = None,
    learn: str | Iterable[str] = ("Q", "R", "m0", "P0"),
    max_iter: int = 100,
    tol: float = 1e-6,
    *,
    structure: Mapping[str, str] | None = None,
) -> Fit:
    """Learn parts of a model by expectation-maximisation. No iteration lowers the likelihood.

    A direction in which a covariance starts without variance never gains any, and the matrices
    cannot change along it either. So start too large rather than too small, and from full rank.
    If R is learned, a sensor that never changes is left out, with a warning.

    Args:
        model: The first guess. What is not learned stays as it is, and may vary in time.
        y: Measurements, as for :func:`kalman_filter`, or a list of (T, p) series of any lengths.
            All series share one model.
        u: Control inputs, laid out like y, if the model has B.
        learn: Any of ``"A", "B", "H", "Q", "R", "m0", "P0"``.
        max_iter: Stop after this many iterations, with a :class:`ConvergenceWarning`.
        tol: Converged means that an iteration added less than this to the log-likelihood.
            With 0, make ``max_iter`` iterations and do not warn.
        structure: The form of each learned covariance, as in ``{"Q": "diagonal"}``: ``"full"``
            (the default), ``"diagonal"``, or ``"scalar"`` for a multiple of the identity.

    Example:
        >>> known_state = LinearModel(A=1, H=1, Q=0, R=1, m0=0, P0=0)
        >>> em(known_state, [1, -3, 1, 3], learn="R").model.R
        array([[5.]])
    """
    if not isinstance(model, LinearModel):
        raise ValueError(
            f"model is a {type(model).__name__}; expected a LinearModel. "
            "maximum_likelihood fits nonlinear ones."
        )
    batches = as_batches(model, y, u)
    names = _checked_names(model, learn)
    forms = _checked_forms(model, names, {} if structure is None else structure)
    max_iter = inputs.as_count("max_iter", max_iter)
    inputs.as_number("tol", tol, lambda x: 0 <= x < np.inf, "a small number such as 1e-6, or 0.")
    _warn_of_frozen_parts(model, names)
    if "R" in names:
        batches = without_dead_sensors(batches)

    logliks: list[float] = []
    first: list[FilterResult] = []
    values, candidate, converged, trouble = [], model, False, ""
    with counted(max_iter, "EM") as bar, inputs.muted(LostTargetWarning):  # a guess may be bad
        while True:
            filtered = [kalman_filter(candidate, *batch) for batch in batches]
            loglik = sum(float(f.loglik.sum()) for f in filtered)
            first = first if logliks else filtered
            if trouble := _breakdown(logliks, loglik):
                break
            model = candidate
            values.append([getattr(model, name) for name in names])
            logliks.append(loglik)
            converged = tol > 0 and len(logliks) > 1 and loglik - logliks[-2] < tol
            if converged or len(logliks) > max_iter:
                break
            pairs = zip(batches, map(smooth, filtered), strict=True)
            expected = [expectations(model, *pair) for pair in pairs]
            candidate = maximize(model, expected, names, forms)
            bar.update()

    if not converged and not trouble and tol > 0:
        trouble = (
            f"EM has not converged after {max_iter} iterations: the last one still added "
            f"{logliks[-1] - logliks[-2]:.2g} to the log-likelihood. Raise max_iter, or go on "
            "from the fit's .model."
        )
    for batch, start, end in zip(batches, first, filtered, strict=True):
        trouble = _far_prior(batch.y, start, end, bool(trouble)) or trouble
    if trouble:
        inputs.warn(trouble, ConvergenceWarning)
    elif converged:  # the model is final, so it should explain its own readings
        for end in filtered:
            alarms.warn_if_lost(end.innovations, end.innovation_covs)
    history = {name: np.array([row[i] for row in values]) for i, name in enumerate(names)}
    return Fit(model=model, logliks=np.array(logliks), history=history, converged=bool(converged))


def _breakdown(logliks: list[float], loglik: float) -> str:
    """Why EM cannot go on, if it cannot. In exact arithmetic the likelihood never falls."""
    if not logliks and not np.isfinite(loglik):
        raise ValueError(
            "The first guess gives y a probability of zero: a reading differs from a prediction "
            "that has no variance. Start from a larger R."
        )
    if not logliks or (logliks[-1] - 1e-8 * (1 + abs(loglik)) <= loglik and np.isfinite(loglik)):
        return ""
    return (
        f"EM stopped after {len(logliks) - 1} iterations, because rounding errors lowered the "
        "likelihood. Usually a variance is collapsing to zero: look for duplicated sensors, or "
        "learn fewer parameters. A P0 that is vastly wider than Q and R can do it too."
    )


def _far_prior(y: Array, start: FilterResult, end: FilterResult, unfinished: bool) -> str:
    """EM can explain a jump from the prior to the data as noise, and never find its way back."""
    early = slice(start.model.state_dim)
    jump = np.nan_to_num(start.innovations[:, early]) ** 2
    far = jump > 100 * diagonal(start.innovation_covs[:, early])
    if not far.any():
        return ""
    series = [run[~np.isnan(run).all(axis=1)] for run in y]
    changes = np.concatenate([np.diff(run, axis=0) for run in series])
    known = ~np.isnan(changes).all(axis=0)  # nanvar would warn of a sensor that was never read
    change = np.where(
        known, np.nanvar(np.where(known, changes, 0), axis=0) if known.any() else 0, np.nan
    )
    variances = np.where(known, diagonal(end.innovation_covs), 0)
    inflated = np.nanmedian(variances, axis=(0, 1)) > 2 * change
    if not (far & (jump > 100 * change) & (inflated | unfinished)).any():
        return ""
    return (
        "The prior (m0, P0) of the first guess is far from the first readings, and EM may have "
        "taken that distance for noise. Start again with m0 near the data, or a much wider P0."
    )


def _warn_of_frozen_parts(model: LinearModel, names: list[str]) -> None:
    """Without noise, the smoothed states obey the old equation exactly, and so confirm it."""
    for covariance, parts in EQUATIONS.items():
        frozen = [name for name in parts if name in names]
        if frozen and not getattr(model, covariance).any():
            inputs.warn(
                f"{covariance} is zero, so EM cannot move {' or '.join(frozen)} from the first "
                f"guess. Start from a positive {covariance}, or use maximum_likelihood."
            )


def _checked_names(model: LinearModel, learn: str | Iterable[str]) -> list[str]:
    asked = list(learn) if isinstance(learn, Iterable) and not isinstance(learn, str) else [learn]
    if not asked or any(name not in LEARNABLE for name in asked):
        raise ValueError(f"learn is {learn!r}; expected one or more of {LEARNABLE}.")
    names = [name for name in LEARNABLE if name in asked]
    if "B" in names and model.B is None:
        raise ValueError("learn has B, but the model has none. Give it a first guess, and pass u.")
    for name in names:
        if name in model.varying:
            raise ValueError(
                f"{name} varies in time; expected one matrix for EM to learn. Leave it out of "
                "learn, or build it from a few parameters and use maximum_likelihood."
            )
    for name, parts in EQUATIONS.items():
        weighs = name in model.varying and set(parts) & set(names)
        if (
            weighs
            and np.linalg.eigvalsh(correlation(np.nan_to_num(getattr(model, name), nan=1))).min()
            < 1e-12
        ):
            raise ValueError(
                f"{name} varies in time and is singular at some step; expected it to be "
                f"invertible for learning {' or '.join(parts)}. Use maximum_likelihood."
            )
    return names


def _checked_forms(
    model: LinearModel, names: list[str], structure: Mapping[str, str]
) -> Mapping[str, str]:
    learned = [name for name in names if name in EQUATIONS]
    if not isinstance(structure, Mapping):
        raise ValueError(f"structure is {structure!r}; expected a dict like {{'Q': 'diagonal'}}.")
    for name, form in structure.items():
        if name not in learned:
            raise ValueError(f"structure has {name!r}; expected a learned covariance: {learned}.")
        if form not in FORMS:
            raise ValueError(f"structure[{name!r}] is {form!r}; expected one of {FORMS}.")
        cov = getattr(model, name)
        # From a guess of another form, the first iteration could lower the likelihood.
        if not np.allclose(constrain(cov, form), cov, rtol=1e-9, atol=1e-12 * cov.max()):
            cure = f"np.diag(np.diag({name}))" if form == "diagonal" else f"c * np.eye({len(cov)})"
            raise ValueError(
                f"structure asks for a {form} {name}, but the model's is not. Start from {cure}."
            )
    return structure
