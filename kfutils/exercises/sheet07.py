"""Sheet 7: the parts of EM. Beliefs have T + 1 rows, of which row 0 is about x_0."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kfutils.exercises.exercise import Exercise, random_covariance, random_transition
from kfutils.filters import kalman_smoother
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel
from kfutils.simulation import simulate

SIZES = [(2, 2, 2), (3, 1, 1), (3, 2, 2), (2, 3, 1), (1, 1, 1)]  # states, sensors and commands


def _fit_in_progress(*names: str) -> Callable[[np.random.Generator, int], dict[str, Any]]:
    def problem(rng: np.random.Generator, trial: int) -> dict[str, Any]:
        n, p, k = SIZES[trial]
        A, B, H = random_transition(rng, n), rng.normal(size=(n, k)), rng.normal(size=(p, n))
        Q, R, P0 = (random_covariance(rng, size) for size in (n, p, n))
        model, u = LinearModel(A, H, Q, R, rng.normal(size=n), P0, B), rng.normal(size=(15, k))
        _, y = simulate(model, len(u), u, rng=rng)
        s = kalman_smoother(model, y, u)
        arguments = {
            "filtered_covs": np.vstack([[P0], s.filtered.covs]),
            "means": np.vstack([s.initial_mean, s.means]),
            "covs": np.vstack([[s.initial_cov], s.covs]),
            "cross_covs": s.cross_covs,
        } | {"y": y, "u": u, "A": A, "B": B, "H": H, "Q": Q}
        return {name: arguments[name] for name in names}

    return problem


def _lag_one(filtered_covs: Array, covs: Array, A: Array, Q: Array, mistake: str = "") -> Array:
    P = {"gain from smoothed": covs[:-1], "gain a step late": filtered_covs[1:]}.get(
        mistake, filtered_covs[:-1]
    )
    predicted = A @ P @ A.T + (0 if mistake == "no Q" else Q)
    G = P @ A.T @ np.linalg.inv(filtered_covs[1:] if mistake == "no prediction" else predicted)
    wrong = {
        "transposed": G @ covs[1:],
        "G without transpose": covs[1:] @ G,
        "earlier covariance": covs[:-1] @ G.mT,
        "filtered covariance": filtered_covs[1:] @ G.mT,
    }
    return wrong.get(mistake, covs[1:] @ G.mT)


def _noises(
    y: Array,
    u: Array,
    means: Array,
    covs: Array,
    cross_covs: Array,
    A: Array,
    B: Array,
    H: Array,
    mistake: str = "",
) -> tuple[Array, Array]:
    seen = slice(None, -1) if mistake == "readings a step off" else slice(1, None)
    w = means[1:] - means[:-1] @ A.T - (0 if mistake == "no control" else u @ B.T)
    v = y - means[seen] @ H.T
    C = cross_covs.mT if mistake == "C transposed" else cross_covs
    mixed = {
        "no lag-one": 0 * C,
        "twice one side": 2 * A @ C.mT,
        "twice the other side": 2 * C @ A.T,
        "mixed terms added": -A @ C.mT - C @ A.T,
    }.get(mistake, A @ C.mT + C @ A.T)
    ww, vv = (np.sum(e**2) if mistake == "inner product" else e.T @ e for e in (w, v))
    doubt = 0 if mistake == "means only" else 1
    Q = ww + doubt * (covs[1:] - mixed + A @ covs[:-1] @ A.T).sum(axis=0)
    R = vv + doubt * (H @ covs[seen] @ H.T).sum(axis=0)
    count = {"sum": 1, "T + 1": len(means), "T - 1": len(y) - 1}.get(mistake, len(y))
    return Q / count, R / count


def _dynamics(
    u: Array, means: Array, covs: Array, cross_covs: Array, mistake: str = ""
) -> tuple[Array, Array]:
    n, z = means.shape[1], np.hstack([means[:-1], u])
    xz, zz = means[1:].T @ z, z.T @ z
    if mistake not in ("means only", "no lag-one"):
        xz[:, :n] += (cross_covs.mT if mistake == "C transposed" else cross_covs).sum(axis=0)
    if mistake not in ("means only", "no covariances"):
        summed = {"later covariances": covs[1:], "all covariances": covs}.get(mistake, covs[:-1])
        zz[:n, :n] += summed.sum(axis=0)
    if mistake == "two regressions":
        zz[:n, n:] = zz[n:, :n] = 0
    F = xz @ np.linalg.inv(zz)
    return F[:, :n], F[:, n:]


C_TRANSPOSED = (
    "The lag-one covariance is the wrong way round. Its rows belong to the later state, and it is "
    "not symmetric."
)
ONE_SIDE = "Your `Q` is not symmetric. The two mixed terms are equal only for scalars."
EXERCISES = {
    "7.1": Exercise(
        problem=_fit_in_progress("filtered_covs", "covs", "A", "Q"),
        solve=_lag_one,
        outputs=("cross_covs",),
        mistakes={
            "transposed": C_TRANSPOSED,
            "G without transpose": "A transpose is missing. What happens to a matrix when it is "
            "pulled out of the second slot of a covariance?",
            "gain from smoothed": "Your gain is built from smoothed covariances. The smoother "
            "computes it from what the filter knew.",
            "gain a step late": "Your gain belongs to the next step. The one you need leads back "
            "to the earlier of the two states.",
            "earlier covariance": "You use the smoothed covariance of the earlier state. Which "
            "state appears on both sides of the covariance in the derivation?",
            "filtered covariance": "Your gain is right, but it multiplies a filtered covariance. "
            "The result must be conditioned on all the readings.",
            "no Q": "The predicted covariance in your gain lacks the process noise.",
            "no prediction": "Your gain inverts the next step's filtered covariance. It needs the "
            "predicted one, which you have to rebuild.",
        },
        hint="Write down which two states row 0 of your result is about, and which row of each "
        "argument describes them.",
        curves=True,
    ),
    "7.2": Exercise(
        problem=_fit_in_progress("y", "u", "means", "covs", "cross_covs", "A", "B", "H"),
        solve=_noises,
        outputs=("Q", "R"),
        mistakes={
            "means only": "You treat the smoothed means as the true states. An expected square "
            "is more than the square of the mean.",
            "no lag-one": "Your `Q` treats the errors of successive states as independent. They "
            "are strongly correlated, and one of the arguments says how.",
            "twice one side": ONE_SIDE,
            "twice the other side": ONE_SIDE,
            "mixed terms added": "The mixed terms have the wrong sign. Errors that two states "
            "share cancel in their difference.",
            "inner product": "The same number is added to every entry. For a flat vector, "
            "`w @ w.T` is a single number, and `np.outer` gives the matrix.",
            "C transposed": C_TRANSPOSED,
            "no control": "The commands' effect is counted as process noise.",
            "readings a step off": "Each reading is compared with the state before its own. "
            "Row 0 of `means` has no reading.",
            "sum": "These are sums over time. They would grow with the length of the series.",
            "T + 1": "You divide by the number of states. Count the noises instead.",
            "T - 1": "You divide by one too few. The step from $x_0$ to $x_1$ has a noise too, and "
            "maximum likelihood takes the plain mean.",
        },
        hint="For each noise, find its mean and its covariance separately, and check every index "
        "against the table at the top of the sheet.",
        ready_made=("em", "maximize", "textbook.expected_ww", "textbook.expected_vv"),
    ),
    "7.4": Exercise(
        problem=_fit_in_progress("u", "means", "covs", "cross_covs"),
        solve=_dynamics,
        outputs=("A", "B"),
        mistakes={
            "means only": "This is a regression on the smoothed means, as if they were exact. "
            "Both sums need the uncertainty of the states.",
            "C transposed": C_TRANSPOSED,
            "later covariances": "The covariances in $M_{zz}$ are a step late. Which state is "
            "part of $z_t$?",
            "all covariances": "$M_{zz}$ sums one covariance too many. The last state is not "
            "part of any $z_t$.",
            "no lag-one": "$M_{xz}$ holds only products of means. Successive states also have a "
            "covariance.",
            "no covariances": "$M_{zz}$ holds only products of means. The state in $z_t$ is "
            "uncertain.",
            "two regressions": "You fit `A` and `B` separately. States and commands are "
            "correlated, so each would take credit for the other's work.",
        },
        hint="Each sum is products of means plus covariances, summed over the same steps. Check "
        "that, and on which side the inverse stands.",
        ready_made=("em", "maximize"),
    ),
}
