"""The filter and the smoother at steps that the plain equations cannot be trusted with."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from kfutils._internal.functions import model_functions, process_noise
from kfutils.filters import steps as step
from kfutils.filters.adjoint import adjoint_pass, needs_adjoint
from kfutils.filters.history import History, unshared
from kfutils.filters.record import Record
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import (
    NEARLY_SINGULAR,
    Array,
    apply,
    cholesky,
    inverse_triangle,
    uncancelled,
)
from kfutils.models import per_step
from kfutils.results import FilterResult, check_finite


class Careful:
    """Filter steps for any model. ``used`` may collect their A, H, Q and R."""

    def __init__(
        self,
        record: Record,
        linearize: Callable[..., Any] = lambda g, m, P, t: (g(m, t), g.matrices[t], 0.0),
        used: Sequence[History] = (),
    ) -> None:
        self.record, self.linearize, self.used = record, linearize, used
        self.interruption: Exception | None = None  # what ended the last block of plain steps

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """f, h, Q and R, which a linear filter seldom needs in this form."""
        record = self.record
        (R,) = per_step(record.model, "R", record.steps, record.y)
        f, h = model_functions(record.model, record.u, record.leading, record.y)
        record.undefined = h.undefined
        return f, h, process_noise(record.model, record.u, record.leading), R

    def __call__(self, t: int) -> None:
        record, (f, h, Q_at, Rs) = self.record, self.parts
        m, P = record.belief(t)
        A, Q = np.eye(P.shape[-1]), 0 * record.model.P0
        if t > 0 or record.model.predict_first:
            m = wrap(m, f.angles)
            moved, A, scatter = self.linearize(f, m, P, t)
            Q = Q_at(m, t) + scatter
            m, P = step.predict(0 * m, P, A, Q, offset=moved)  # x - m has mean zero
            check_finite(t, m, P)
        expected, H, scatter = self.linearize(h, wrap(m, f.angles), P, t)
        e, R = wrap(record.y[..., t, :] - expected, h.angles), Rs[t] + scatter
        e, record.rejected[..., t] = record.gate.screen(e, P, H, R)
        new = step.update(m, P, e, H, R)
        check_finite(t, new.mean, new.cov)
        record.store(t, m, P, e, new.innovation_cov, new.gain, new.mean, new.cov)
        record.logliks[..., t] = new.loglik
        for history, matrix in zip(self.used, (A, H, Q, R), strict=False):
            history[t] = matrix


def last_irregular(filtered: FilterResult, A: Array, Q: Array) -> int:
    """The last step whose prediction is too near singular to solve with, or else 0."""
    P, P_pred = unshared(filtered.covs)[..., :-1, :, :], unshared(filtered.predicted_covs)
    scale = uncancelled(P, A[..., 1:, :, :], Q[..., 1:, :, :])
    L = cholesky(P_pred[..., 1:, :, :])
    if np.isnan(L).any():
        return P.shape[-3]
    regular = apply(inverse_triangle(L) ** 2, scale).sum(axis=-1) <= 1 / NEARLY_SINGULAR
    return int(np.nonzero(~regular)[-1].max(initial=-1)) + 1


def smooth_from(
    last: int, filtered: FilterResult, matrices: list[Array], smoothed: list[Array]
) -> tuple[Array, Array]:
    """Go back carefully from step `last`. Returns the belief that (m0, P0) is the prior of."""
    (A, H, Q, R), (means, covs, cross_covs), model = matrices, smoothed, filtered.model
    m, P = means[..., last, :], covs[..., last, :, :]
    rows = range(last, -1 if model.predict_first else 0, -1)
    guarded = len(rows) > 0 and needs_adjoint(filtered, last + 1)
    adjoint = adjoint_pass(filtered, A, H, R, (last, Q, means, covs)) if guarded else None
    for t in rows:
        before = filtered.means[..., t - 1, :], unshared(filtered.covs)[..., t - 1, :, :]
        before = before if t > 0 else (model.m0, model.P0)
        revision = m - filtered.predicted_means[..., t, :]
        new = step.smooth(*before, A[..., t, :, :], Q[..., t, :, :], revision, P)
        m, P, cross_covs[..., t, :, :] = next(adjoint).refine(*before, new) if adjoint else new
        if t > 0:
            means[..., t - 1, :], covs[..., t - 1, :, :] = m, P
    return m, P
