"""Sheet 6: sigma points, weights that cannot underflow, and systematic resampling."""

from typing import Any

import numpy as np

from kfutils.exercises.exercise import Exercise, random_covariance
from kfutils.maths.linalg import Array


def _sigma_points(
    m: Array, P: Array, alpha: float, beta: float, kappa: float, mistake: str = ""
) -> tuple[Array, Array, Array]:
    n, L = len(m), np.linalg.cholesky(P)
    c = alpha * np.sqrt(n + kappa)
    if mistake == "alpha under the root":
        c = np.sqrt(alpha * (n + kappa))
    if mistake == "root of each entry":
        L = np.sqrt(P)
    steps = c * {"rows of L": L, "no root": P}.get(mistake, L.T)
    W = np.array([1 - n / c**2] + [1 / (2 * c**2)] * (2 * n))
    Wc = W if mistake == "shared weights" else W.copy()
    extra = 1 - alpha**2 + beta - (W[0] if mistake == "extra alone" else 0)
    Wc[: {"no extra": 0, "extra for all": len(W)}.get(mistake, 1)] += extra
    return np.vstack([m, m + steps, m - steps]), W, Wc


def _reweight(weights: Array, log_likelihoods: Array, mistake: str = "") -> tuple[Array, float]:
    wrong = {"underflow": 0.0, "overflow": float(log_likelihoods.min())}
    shift = wrong.get(mistake, float(log_likelihoods.max()))
    raw = np.exp(log_likelihoods - shift) * (1 if mistake == "old weights dropped" else weights)
    new = raw / raw.sum()
    squares = (new**2).sum()
    sizes = {"not inverted": squares, "old size": 1 / (weights**2).sum()}
    return new, float(sizes.get(mistake, 1 / squares))


def _resample(weights: Array, offset: float, mistake: str = "") -> Array:
    count = len(weights)
    teeth = (np.arange(count) + (0 if mistake == "offset unused" else offset)) / count
    if mistake == "offset too large":
        teeth = np.arange(count) / count + offset
    edges = weights if mistake == "not cumulative" else np.cumsum(weights)
    return np.searchsorted(edges, teeth) - (1.0 if mistake == "one too low" else 0.0)


def _belief(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    n, alpha, beta, kappa = [
        (2, 0.5, 2.0, 1.0),
        (3, 0.8, 1.0, 0.0),
        (1, 1.0, 0.0, 2.0),
        (4, 0.1, 2.0, -1.0),
        (2, 1.0, 2.0, 0.0),
    ][trial]
    belief = {"m": rng.normal(size=n), "P": random_covariance(rng, n)}
    return belief | {"alpha": alpha, "beta": beta, "kappa": kappa}


def _scores(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    count, level = 6 + 5 * trial, [-3, -10, -2000, -5, -90_000][trial]
    weights = rng.dirichlet(np.ones(count))
    log_likelihoods = level + 2 * rng.normal(size=count)
    if trial == 3:  # one hopeless particle, so that only a shift by the best ones works
        log_likelihoods[0] = -90_000
    return {"weights": weights, "log_likelihoods": log_likelihoods}


def _cloud(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    return {"weights": rng.dirichlet(np.full(8 + 7 * trial, 0.5)), "offset": rng.uniform(0.3, 0.9)}


EXERCISES = {
    "6.1": Exercise(
        problem=_belief,
        solve=_sigma_points,
        outputs=("points", "W", "Wc"),
        mistakes={
            "rows of L": "You step along the rows of the Cholesky factor, so the points have "
            "the covariance $L^\\top L$. NumPy's factor is the lower one, and SciPy's the upper.",
            "root of each entry": "`np.sqrt` takes the root of each entry, which is not a square "
            "root of the matrix.",
            "no root": "You step along the columns of `P`, which are in squared units.",
            "alpha under the root": "`alpha` has slipped under the square root. Halving it "
            "should halve the distance.",
            "no extra": "The two sets of weights are the same, so `beta` does nothing.",
            "shared weights": "The extra has got into the weights for the mean too. `Wc = W` "
            "does not make a copy.",
            "extra alone": "The centre's extra replaces its weight, and should be added to it.",
            "extra for all": "Every covariance weight gets the extra, which is meant for one.",
        },
        hint="Test the properties: `W` sums to 1, and the weighted mean and covariance of the "
        "points are `m` and `P`. Then check their order, and that you use the Cholesky factor. "
        "These tests cannot see `Wc[0]`: compare it with (6.4).",
        ready_made=("sigma_points",),
    ),
    "6.3": Exercise(
        problem=_scores,
        solve=_reweight,
        outputs=("weights", "ess"),
        mistakes={
            "underflow": "With very negative log-likelihoods all your weights underflow to zero, "
            "and you divide 0 by 0. What can you do to all of them without changing the result?",
            "overflow": "When one particle fits far worse than the rest, your other weights "
            "overflow. Which log-likelihood can you take out so that no exponent is positive?",
            "old weights dropped": "The old weights are ignored. That is right only just after "
            "resampling, when they are all equal.",
            "not inverted": "Your effective size is below 1. Equal weights should give $N$.",
            "old size": "The effective size is that of the weights before the reading.",
        },
        hint="The new weights should sum to 1. The second argument holds logarithms, and the "
        "first does not. The effective size comes from the new weights, and is not rounded.",
    ),
    "6.4": Exercise(
        problem=_cloud,
        solve=_resample,
        outputs=("indices",),
        mistakes={
            "offset unused": "The offset is never used, so the first particle always survives.",
            "offset too large": "The offset pushes the comb past the end. It is a share of the "
            "gap between two teeth, and not of the whole interval.",
            "not cumulative": "You search among the weights themselves. Where does each "
            "particle's piece of the interval *end*?",
            "one too low": "Every index is one too low. A tooth before the first edge belongs "
            "to particle 0.",
        },
        hint="By hand, weights (0.1, 0.6, 0.3) and the offset 0.5 give the indices 1, 1, 2.",
        ready_made=("systematic_counts",),
    ),
}
