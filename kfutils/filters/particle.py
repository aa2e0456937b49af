"""The bootstrap particle filter: simulate many states, and weigh them by the measurements."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils._internal.functions import Likelihood, model_functions, process_noise
from kfutils._internal.progress import counted
from kfutils.filters.collapse import warn_if_collapsed
from kfutils.filters.record import Record
from kfutils.filters.steps import without_missing
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import Array, apply, correlation, diagonal, root, symmetric
from kfutils.models import Model, per_step
from kfutils.results import DivergenceError, ParticleResult, check_finite


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # reported with their step
def particle_filter(
    model: Model,
    y: ArrayLike,
    u: ArrayLike | None = None,
    particles: int = 1000,
    rng: int | np.random.Generator | None = 0,
    *,
    gate: float | None = None,
    resample_below: float = 0.5,
    keep: bool = False,
    log_likelihood: Callable[[Array, Array], ArrayLike] | None = None,
) -> ParticleResult:
    """Filter without assuming that the belief is Gaussian.

    The other arguments are those of :func:`kalman_filter`. Look at the result's ``ess``: where it
    falls to a handful, the estimate cannot be trusted. If the particles do not recover from that,
    there is a :class:`LostTargetWarning`.

    Args:
        particles: Their number, N, for each run.
        rng: A seed or a NumPy generator.
        resample_below: Resample when the effective number of particles is below this share of N.
            0 is never, and 1 is after every measurement.
        keep: Return the particles and weights of every step, and not only of the last.
        log_likelihood: For sensor noise that is not Gaussian: ``log_likelihood(y_t, particles)``
            takes one run's reading, (p,), and particles, (N, n), and returns log p(y_t | x) for
            each, (N,), or -inf. It gets the step's ``u`` by the same rule as h, and is not called
            if the whole reading is missing. h and R then serve only the innovations and the gate.
            Without it, R must not be singular.
    """
    n, p, count = model.state_dim, model.obs_dim, inputs.as_count("particles", particles)
    record = Record(model, y, u, gate)
    y, batch, steps = record.y, record.leading[:-1], record.steps
    (R,) = per_step(model, "R", steps, y)
    _check_settings(R, resample_below, log_likelihood)
    own = None if log_likelihood is None else Likelihood(log_likelihood, model, u, y.shape[:-1])
    f, h = model_functions(model, u, record.leading, y, log_likelihood)
    Q = process_noise(model, u, record.leading)
    roots = None if callable(model.Q) else np.broadcast_to(root(model.Q), (steps, n, n))
    generator, ess, kept = _own_stream(rng), np.empty(record.leading), []

    x: Array = model.m0 + generator.standard_normal((*batch, count, n)) @ root(model.P0).T
    weights: Array = np.full((*batch, count), 1 / count)
    logs = np.log(weights)  # a weight that underflows to 0 could never come back
    for t in counted(steps, "Filtering"):
        x, weights, logs = _resample(x, weights, logs, resample_below, generator)
        if t > 0 or model.predict_first:
            draws = generator.standard_normal(x.shape)
            x = f(x, t) + (apply(root(Q(x, t)), draws) if roots is None else draws @ roots[t].T)
        x = wrap(x, f.angles)
        m_pred, P_pred = _moments(x, weights, f.angles)
        check_finite(t, P_pred)
        readings = h(x, t)
        expected, spread = _moments(readings, weights, h.angles)
        e = wrap(y[..., t, :] - expected, h.angles)
        e, record.rejected[..., t] = record.gate.screen(e, spread, np.eye(p), R[t])

        if own is None:
            fits = _log_likelihoods(wrap(y[..., t, None, :] - readings, h.angles), e, R[t])
        else:
            fits = own(np.where(np.isnan(e), np.nan, y[..., t, :]), x, t)
        scores = logs + fits
        best = scores.max(axis=-1, keepdims=True)  # taken out, so that not all weights underflow
        if own is not None and (best == -np.inf).any():
            raise DivergenceError(
                f"The filter lost its target at step {t + 1} (row {t}): log_likelihood rules out "
                "every particle. Use more particles, a wider P0 or Q, or heavier tails."
            )
        check_finite(t, best)
        weights = np.exp(scores - best)
        total = weights.sum(axis=-1, keepdims=True)
        record.logliks[..., t] = (best + np.log(total))[..., 0]
        weights, logs = weights / total, scores - best - np.log(total)
        ess[..., t] = effective_size(weights)
        record.store(t, m_pred, P_pred, e, spread + R[t], np.nan, *_moments(x, weights, f.angles))
        kept += [(x, weights)] * keep

    record.undefined = h.undefined
    if keep:
        x, weights = (np.stack(arrays, axis=len(batch)) for arrays in zip(*kept, strict=True))
    collapsed = warn_if_collapsed(record, ess, count, resample_below)
    watch = own is None and not collapsed
    return record.result(ParticleResult, watch, ess=ess, particles=x, weights=weights)


def effective_size(weights: Array) -> Array:
    """How many equally weighted particles would estimate a mean as well as these, (..., N)."""
    return 1 / (weights**2).sum(axis=-1)


def systematic_counts(weights: Array, offset: Array | float) -> Array:
    """How many of the N points (i + offset) / N fall into each particle's share of [0, 1)."""
    edges = np.cumsum(weights, axis=-1)
    count = weights.shape[-1]
    passed = np.ceil(count * (edges / edges[..., -1:]) - offset)
    passed[..., -1] = count
    return np.diff(passed, prepend=0, axis=-1)


def _own_stream(rng: int | np.random.Generator | None) -> np.random.Generator:
    """With the very numbers that `simulate` draws from a seed, a particle would be the truth."""
    return rng if isinstance(rng, np.random.Generator) else np.random.default_rng(rng).spawn(1)[0]


def _resample(
    x: Array, weights: Array, logs: Array, below: float, generator: np.random.Generator
) -> tuple[Array, Array, Array]:
    count = weights.shape[-1]
    due = (effective_size(weights) < below * count)[..., None]
    if not due.any():
        return x, weights, logs
    copies = np.where(due, systematic_counts(weights, generator.random(due.shape)), 1)
    x = np.repeat(x.reshape(-1, x.shape[-1]), copies.astype(int).ravel(), axis=0).reshape(x.shape)
    return x, np.where(due, 1 / count, weights), np.where(due, -np.log(count), logs)


def _moments(x: Array, weights: Array, angles: tuple[int, ...]) -> tuple[Array, Array]:
    row = weights[..., None, :]
    mean = row @ x
    if angles:
        circular = x[..., list(angles)]
        mean[..., list(angles)] = np.arctan2(row @ np.sin(circular), row @ np.cos(circular))
    deviations = wrap(x - mean, angles)
    return mean[..., 0, :], symmetric((deviations.mT * row) @ deviations)


def _log_likelihoods(residuals: Array, innovation: Array, R: Array) -> Array:
    """log N(residual; 0, R) for each particle, over the components that the innovation has."""
    _, _, R, absent = without_missing(innovation, R, R)
    L = np.linalg.cholesky(R)
    z = np.where(np.isnan(innovation)[..., None, :], 0.0, residuals) @ np.linalg.inv(L).mT
    constant = np.log(diagonal(L)).sum(axis=-1) + 0.5 * (R.shape[-1] - absent) * np.log(2 * np.pi)
    return -0.5 * np.einsum("...i,...i->...", z, z) - constant[..., None]


def _check_settings(R: Array, below: float, log_likelihood: object) -> None:
    inputs.as_number("resample_below", below, lambda x: 0 <= x <= 1, "a share from 0 to 1.")
    if log_likelihood is None and np.linalg.eigvalsh(correlation(R)).min() < 1e-12:
        raise ValueError(
            "R is singular; expected some noise in every sensor, since no particle ever matches "
            "a perfect measurement. Use unscented_filter, or give R a small variance."
        )
