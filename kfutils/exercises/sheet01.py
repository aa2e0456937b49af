"""Sheet 1: fusing and filtering in one dimension."""

from typing import Any

import numpy as np

from kfutils.exercises.exercise import FILTERS, Exercise
from kfutils.maths.linalg import Array


def _sensors(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    count = (3, 2, 7, 1, 4)[trial]
    return {"readings": rng.normal(100, 3, count), "variances": rng.uniform(0.5, 9, count)}


def _fuse(readings: Array, variances: Array, mistake: str = "") -> tuple[Any, Any]:
    power = {"plain average": 0, "weights are variances": 1, "weights from stds": -0.5}
    mean = np.average(readings, weights=variances ** power.get(mistake, -1))
    variance = 1 / np.sum(1 / variances)
    return mean, variance ** {"precision": -1, "std": 0.5}.get(mistake, 1)


def _series(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    steps, Q, R = 40 + trial, rng.uniform(0.1, 0.6), rng.uniform(1.5, 5)
    y = 20 + np.cumsum(rng.normal(0, Q**0.5, steps)) + rng.normal(0, R**0.5, steps)
    y[[slice(15, 23), slice(0, 0), slice(0, 3), slice(-4, None), slice(1, None, 2)][trial]] = np.nan
    return {"y": y, "Q": Q, "R": R, "m0": rng.uniform(15, 25), "P0": rng.uniform(2, 9)}


def _filter(
    y: Array, Q: float, R: float, m0: float, P0: float, mistake: str = ""
) -> tuple[Array, Array]:
    if mistake == "swapped":
        Q, R = R, Q
    m, P, rows = m0, P0, []
    for t, reading in enumerate(np.nan_to_num(y) if mistake == "gap as zero" else y):
        reading = m if mistake == "gap as prediction" and np.isnan(reading) else reading
        missing = np.isnan(reading) and mistake != "nan spreads"
        frozen = missing and mistake == "frozen in gap"
        if not (frozen or mistake == "no Q" or (t == 0 and mistake == "no first prediction")):
            P += Q
        predicted = P
        if not missing:
            K = P / (P + R)
            m, P = m + K * (reading - m), (1 - K) * P
        rows.append((m, predicted if mistake == "prior variance" else P))
    means, variances = np.transpose(rows)
    return means, variances


def _noise_ratio(K: float, mistake: str = "") -> float:
    wrong = {
        "predicted variance": K / (1 - K),
        "inverse": (1 - K) / K**2,
        "roles": (1 - K) ** 2 / K,
    }
    return wrong.get(mistake, K**2 / (1 - K))


EXERCISES = {
    "1.1": Exercise(
        problem=_sensors,
        solve=_fuse,
        outputs=("mean", "variance"),
        mistakes={
            "plain average": "This is the plain average. Should a poor sensor count as much as a "
            "good one?",
            "weights are variances": "You weight by the variances, so the worst sensor has the "
            "most say.",
            "weights from stds": "You weight by one over the standard deviation. Look at what "
            "divides each square in the log-likelihood.",
            "precision": "You return the total precision. How is a variance related to it?",
            "std": "You return a standard deviation, where the variance is asked for.",
        },
        hint="Try two sensors by hand: 100 with variance 1 and 105 with variance 4 should give "
        "101 with variance 0.8.",
        ready_made=("textbook.update", "textbook.kalman_filter"),
    ),
    "1.3": Exercise(
        problem=_series,
        solve=_filter,
        outputs=("means", "variances"),
        mistakes={
            "nan spreads": "A NaN got into the mean, and spoils every later step. Test for it "
            "before the update, with `np.isnan`: `== np.nan` is never true.",
            "gap as zero": "You treat a missing reading as a reading of zero. It should "
            "have no update at all.",
            "gap as prediction": "In a gap you update with your own prediction, so the variance "
            "shrinks although nothing was measured.",
            "frozen in gap": "Your variance stands still during a gap. The state keeps changing "
            "while the sensor is off: which of the two steps still happens?",
            "no Q": "The process noise is never added, so the filter ends up ignoring the "
            "readings.",
            "swapped": "`Q` and `R` have changed places. Which one belongs to the sensor?",
            "prior variance": "You store the variance from before the update.",
            "no first prediction": "`m0` and `P0` describe the step before the first reading, so "
            "the first step needs its prediction too.",
        },
        hint="Follow the first wrong row by hand: predict, then update if there is a reading, "
        "then store.",
        curves=True,
        ready_made=(*FILTERS, "predict", "update"),
    ),
    "1.4": Exercise(
        problem=lambda rng, trial: {"K": rng.uniform(0.05, 0.45) + 0.1 * trial},
        solve=_noise_ratio,
        outputs=("ratio",),
        mistakes={
            "predicted variance": "This is the steady state's $P^-/R$: half way there. How much of "
            "$P^-$ does an update remove, and what puts it back?",
            "inverse": "This is $R/Q$. A large gain should mean a state that changes quickly.",
            "roles": "You have exchanged $K$ and $1 - K$. $K$ is the weight of the new reading.",
        },
        hint="The chapter's drone is a test case: a gain of about 0.22 belongs to a ratio of 1/16.",
    ),
}
