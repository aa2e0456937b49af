"""Where a filter keeps its readings and writes down every step, and where its result is built."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from kfutils._internal import inputs
from kfutils.filters import alarms
from kfutils.filters.gating import Gate
from kfutils.maths.angles import warn_of_degrees, wrap
from kfutils.maths.linalg import Array, stretched, symmetric
from kfutils.models import Model
from kfutils.results import FilterResult

Result = TypeVar("Result", bound=FilterResult)


class Record:
    """The arrays of a :class:`FilterResult`, while they are being filled.

    Covariances depend on which readings are missing, and not on their values. So with ``share``,
    runs with the same gaps have one copy of them, which lacks the runs axis.
    """

    def __init__(
        self, model: Model, y: ArrayLike, u: Any, gate: float | None = None, share: bool = False
    ) -> None:
        n, p = model.state_dim, model.obs_dim
        self.model, self.u, self.gate = model, u, Gate(gate, p)
        self.y = inputs.as_readings(y, u, p)
        warn_of_degrees(self.y, getattr(model, "angles", ()))
        self.leading, self.steps = self.y.shape[:-1], self.y.shape[-2]
        self.missing = np.isnan(self.y)
        if share and gate is None and self.y.ndim == 3 and (self.missing == self.missing[0]).all():
            self.missing = self.missing[0]
        each, own = self.leading, self.missing.shape[:-1]
        self.predicted_means, self.means = np.empty((*each, n)), np.empty((*each, n))
        self.predicted_covs, self.covs = np.empty((*own, n, n)), np.empty((*own, n, n))
        self.innovations, self.innovation_covs = np.empty((*each, p)), np.empty((*own, p, p))
        self.gains, self.logliks = np.empty((*own, n, p)), np.empty(each)
        self.vectors = [self.predicted_means, self.innovations, self.means]
        self.matrices = [self.predicted_covs, self.innovation_covs, self.gains, self.covs]
        self.rejected = np.zeros(each, bool)
        self.undefined: set[int] = set()  # the steps at which an unread sensor had no value
        self.unchecked: list[bytes] = []  # which join three times as fast as small arrays

    def belief(self, t: int) -> tuple[Array, Array]:
        """The mean and covariance that step t starts from."""
        if t > 0:
            return self.means[..., t - 1, :], self.covs[..., t - 1, :, :]
        m0 = stretched(self.model.m0, self.means[..., 0, :].shape)
        return m0, stretched(self.model.P0, self.covs[..., 0, :, :].shape)

    def append(
        self, m_pred: Array, P_pred: Array, e: Array, S: Array, K: Array, m: Array, P: Array
    ) -> None:
        """Note the next step of the plain equations, to be checked with the rest of its block."""
        self.unchecked += m_pred.tobytes(), e.tobytes(), m.tobytes()
        self.unchecked += P_pred.tobytes(), S.tobytes(), K.tobytes(), P.tobytes()

    def flush(self, start: int) -> slice:
        """Move the appended steps into the arrays, from step `start` on. Returns their rows."""
        places = [self.by_step(vectors) for vectors in self.vectors]
        places += [matrices.swapaxes(0, -3) for matrices in self.matrices]
        block = slice(start, start + len(self.unchecked) // len(places))
        for i, place in enumerate(places):
            values = np.frombuffer(b"".join(self.unchecked[i :: len(places)]))
            place[block] = values.reshape(-1, *place.shape[1:])
        self.unchecked.clear()
        for covs in (self.predicted_covs, self.innovation_covs, self.covs):
            covs[..., block, :, :] = symmetric(covs[..., block, :, :])
        return block

    def by_step(self, vectors: Array) -> Array:
        """A view with time first, and with the vectors of many runs as columns."""
        if vectors.ndim == 2:
            return vectors
        shared = self.covs.ndim == 3  # then one matrix multiplies all runs, side by side
        return vectors.transpose(1, 2, 0) if shared else vectors.swapaxes(0, 1)[..., None]

    def store(
        self, t: int, m_pred: Array, P_pred: Array, e: Array, S: Array, K: Any, m: Array, P: Array
    ) -> None:
        """Write down step t for good."""
        for stack, vector in zip(self.vectors, (m_pred, e, m), strict=True):
            stack[..., t, :] = vector
        for stack, matrix in zip(self.matrices, (P_pred, S, K, P), strict=True):
            stack[..., t, :, :] = matrix

    def result(self, kind: Callable[..., Result], watch: bool = True, **extra: Any) -> Result:
        """The finished result. With ``watch``, warn if its innovations say that it is wrong."""
        self._blank_unknown_sensors()
        if watch:
            e, S = self.innovations, self.innovation_covs
            alarms.warn_if_lost(e, S, self.rejected)
            alarms.warn_if_imprecise(self.model, self.predicted_covs, e, S)
        angles = getattr(self.model, "state_angles", ())
        return kind(
            means=wrap(self.means, angles),
            covs=for_each_run(self.covs, self.leading),
            predicted_means=wrap(self.predicted_means, angles),
            predicted_covs=for_each_run(self.predicted_covs, self.leading),
            innovations=self.innovations,
            innovation_covs=for_each_run(self.innovation_covs, self.leading),
            gains=for_each_run(self.gains, self.leading),
            step_logliks=self.logliks,
            rejected=self.rejected,
            gate=stretched(np.array(self.gate.probability, float), self.leading),
            model=self.model,
            **extra,
        )

    def _blank_unknown_sensors(self) -> None:
        """S was computed from stand-ins where the model does not define an unread sensor."""
        stacks = [getattr(self.model, name) for name in "HR" if name in self.model.varying]
        unknowns = [np.isnan(stack).any(axis=-1) for stack in stacks if np.isnan(stack).any()]
        if self.undefined:
            at = np.isin(np.arange(self.steps), list(self.undefined))
            unknowns.append(self.missing & at[:, None])
        for unknown in unknowns:
            pairs = unknown[..., :, None] | unknown[..., None, :]
            self.innovation_covs = np.where(pairs, np.nan, self.innovation_covs)


def for_each_run(matrices: Array, leading: tuple[int, ...]) -> Array:
    """The matrices with these leading axes. Those that runs share become a read-only view."""
    shape = (*leading, *matrices.shape[-2:])
    return matrices if matrices.shape == shape else stretched(matrices, shape)
