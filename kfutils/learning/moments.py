"""The E-step and the M-step.

Each of the model's three equations is a regression, target = W z + noise:

    x_0 = m0 1 + noise,    x_t = [A B] (x_{t-1}, u_t) + w_t,    y_t = H x_t + v_t.

The E-step finds the beliefs about every z and every noise. The M-step moves into W whatever part
of the noise z can explain, and takes the covariance of the rest. Starting from the noise, and not
from sums of squared states, keeps small variances accurate when the states are large.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kfutils.filters.history import unshared
from kfutils.filters.residuals import Noise, measurement_noise
from kfutils.learning.series import Batch
from kfutils.maths.linalg import Array, Flags, apply, correlation, diagonal, stand_in, tidy
from kfutils.models import LinearModel, control_effect, trusted_copy, without_unknown
from kfutils.results import SmootherResult

# Each noise covariance, with the parts of W in its equation.
EQUATIONS = {"P0": ("m0",), "Q": ("A", "B"), "R": ("H",)}


class Cases(NamedTuple):
    """One equation's beliefs. Means have a row for each time that it is used in any series.

    Covariances are summed over the series, which often share them, and have a row for each step.
    """

    noise: Array
    z: Array
    step: np.ndarray  # of each row of the means
    noise_cov: Array
    cross_cov: Array  # Cov(noise, z)
    z_cov: Array


def expectations(model: LinearModel, batch: Batch, s: SmootherResult) -> dict[str, Cases]:
    """The E-step for one batch, by the names of :data:`EQUATIONS`."""
    n, every = model.state_dim, np.ones(batch.y.shape[:2], bool)
    m, P, C = s.means, unshared(s.covs), unshared(s.cross_covs)
    m0, P0 = s.initial_mean[:, None], s.initial_cov[:, None] if P.ndim == 4 else s.initial_cov[:1]
    start = Noise(m0 - model.m0, P0, np.zeros((1, n, 1)))

    m_before = np.concatenate([m0, m[:, :-1]], axis=1)
    P_before = np.concatenate([P0, P[..., :-1, :, :]], axis=-3)
    A, moves = model.A, every.copy()
    w = m - apply(A, m_before) - control_effect(model, batch.u, every.shape)
    cross_cov, moves[:, 0] = C - A @ P_before, model.predict_first
    w_cov = P - A @ C.mT - cross_cov @ A.mT
    if batch.u is not None:  # the control inputs join z, with no uncertainty
        m_before = np.concatenate([m_before, batch.u], axis=-1)
        longer = np.eye(n, m_before.shape[-1])
        P_before, cross_cov = longer.T @ P_before @ longer, cross_cov @ longer

    H, R = (without_unknown(name, getattr(model, name), batch.y) for name in "HR")
    read = ~np.isnan(batch.y).all(axis=-1)  # other rows would only slow EM down
    return {
        "P0": _cases(every[:, :1], start, np.ones((len(m), 1, 1)), np.zeros((1, 1, 1))),
        "Q": _cases(moves, Noise(w, w_cov, cross_cov), m_before, P_before),
        "R": _cases(read, measurement_noise(batch.y, m, P, H, R), m, P),
    }


def _cases(used: Flags, noise: Noise, z: Array, z_cov: Array) -> Cases:
    counts = used.sum(axis=0)[:, None, None]
    covs = [
        counts * cov if cov.ndim == 3 else (used[..., None, None] * cov).sum(axis=0)
        for cov in (noise.cov, noise.cross_cov, z_cov)
    ]
    return Cases(noise.mean[used], z[used], np.nonzero(used)[1], *covs)


def maximize(
    model: LinearModel,
    expected: Sequence[Mapping[str, Cases]],
    learn: Sequence[str],
    structure: Mapping[str, str],
) -> LinearModel:
    """The M-step, from the expectations of all batches."""
    changes = {}
    for covariance, parts in EQUATIONS.items():
        if not {covariance, *parts} & set(learn):
            continue
        cases, *more = (each[covariance] for each in expected)
        if more:
            cases = Cases(*map(np.concatenate, zip(cases, *more, strict=True)))
        if len(cases.noise) == 0:  # series of one step may have no transition
            continue
        old = {name: getattr(model, name) for name in parts if getattr(model, name) is not None}
        noise, spread = cases.noise, cases.noise_cov.sum(axis=0)
        if old.keys() & set(learn):
            columns = np.array([name for name in old for _ in range(_width(old[name]))])
            free = np.array([name in learn for name in columns])
            shift = np.zeros(cases.cross_cov.shape[1:])
            shift[:, free] = _regress(cases, free, getattr(model, covariance))
            for name in old.keys() & set(learn):
                changes[name] = old[name] + shift[:, columns == name].reshape(old[name].shape)
            # What is left of the noise after adding `shift` to W.
            noise, mixed = noise - cases.z @ shift.T, cases.cross_cov.sum(axis=0) @ shift.T
            spread += shift @ cases.z_cov.sum(axis=0) @ shift.T - mixed - mixed.T
        if covariance in learn:
            square: Array = (noise.T @ noise + spread) / len(noise)
            # A variance of zero stays zero in exact arithmetic. Keep rounding from reviving it.
            noisy = diagonal(getattr(model, covariance)) > 0
            square = constrain(square, structure.get(covariance, "full")) * noisy * noisy[:, None]
            changes[covariance] = tidy(square)
    return trusted_copy(model, changes)


def constrain(cov: Array, form: str) -> Array:
    """The most likely covariance of this form, for noise whose mean square is `cov`."""
    if form == "full":
        return cov
    variances = diagonal(cov)
    return np.eye(len(cov)) * (variances if form == "diagonal" else variances.mean())


def _width(matrix: Array) -> int:
    return 1 if matrix.ndim == 1 else matrix.shape[-1]


def _regress(cases: Cases, free: np.ndarray, model_cov: Array) -> Array:
    """The change in W's free columns: the sum of E[noise z'] over the sum of E[z z']."""
    z, zz, nz = cases.z[:, free], cases.z_cov[:, free][:, :, free], cases.cross_cov[:, :, free]
    if model_cov.ndim == 2:
        return _solve(z.T @ z + zz.sum(axis=0), z.T @ cases.noise + nz.sum(axis=0).T).T
    # A noise covariance that varies in time no longer cancels: precise steps count for more.
    np.add.at(zz, cases.step, z[:, :, None] * z[:, None, :])
    np.add.at(nz, cases.step, cases.noise[:, :, None] * z[:, None, :])
    weights = np.linalg.inv(stand_in(model_cov, np.isnan(diagonal(model_cov))))
    normal = np.einsum("tik,tjl->ijkl", weights, zz).reshape(nz[0].size, -1)
    return _solve(normal, (weights @ nz).sum(axis=0).reshape(-1, 1)).reshape(nz[0].shape)


def _solve(gram: Array, right: Array) -> Array:
    """Solve in any units, with no change in a direction that the data never excite."""
    if gram.size == 1 and gram.item() > 0:  # as for m0
        return right / gram
    scale = np.sqrt(np.where(diagonal(gram) > 0, diagonal(gram), 1.0))[:, None]
    return np.linalg.lstsq(correlation(gram), right / scale, rcond=1e-13)[0] / scale
