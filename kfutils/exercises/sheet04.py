"""Sheet 4: motion models, diagnostics and gating."""

from typing import Any

import numpy as np

from kfutils.exercises.exercise import Exercise, random_covariance
from kfutils.maths.linalg import Array
from kfutils.models import LinearModel
from kfutils.motion import constant_velocity
from kfutils.simulation import simulate


def patients() -> tuple[LinearModel, dict[str, Array]]:
    """A model, and three series that it does not fit. Reading on spoils exercise 4.5."""
    A, Q = constant_velocity(1, 0.05)
    model = LinearModel(A, [[1, 0]], Q, R=1, m0=[0, 0], P0=np.eye(2))
    rng = np.random.default_rng(0)
    sources = {"a": model.replace(R=10), "b": model, "c": model.replace(Q=30 * Q)}
    series = {name: simulate(source, 500, rng=rng)[1] for name, source in sources.items()}
    series["b"][rng.choice(500, 10, replace=False), 0] += rng.choice([-20, 20], 10)
    return model, series


def _motion(dt: float, q: float, mistake: str = "") -> tuple[Array, Array]:
    A, Q = constant_velocity(1 if mistake == "one second" else dt, q)
    push = np.array([dt**2 / 2, dt])
    wrong: dict[str, Array] = {
        "one kick": q * np.outer(push, push),
        "diagonal": Q * np.eye(2),
        "q squared": q * Q,
    }
    return A, wrong.get(mistake, Q)


def _surprises(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    steps, p = 20 + trial, (2, 3, 1, 2, 4)[trial]
    innovations = rng.normal(0, 2, (steps, p))
    if p > 1:
        innovations[np.arange(5, 15), rng.integers(p, size=10)] = np.nan
    covs = np.array([random_covariance(rng, p) for _ in range(steps)])
    return {"innovations": innovations, "covs": covs}


def _nis(innovations: Array, covs: Array, mistake: str = "") -> Array:
    values = []
    for e, S in zip(innovations, covs, strict=True):
        seen = ~np.isnan(e) | (mistake == "nan spreads")
        block = S[np.ix_(seen, seen)]
        wrong = {
            "not inverted": block,
            "diagonal": np.diag(1 / np.diag(block)),
            "missing as zero": np.linalg.inv(S)[np.ix_(seen, seen)],
        }
        values.append(e[seen] @ wrong.get(mistake, np.linalg.inv(block)) @ e[seen])
    return np.array(values) ** (0.5 if mistake == "root" else 1)


def _jumps(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    y = np.cumsum(rng.normal(0, 0.8, 80)) + rng.normal(0, 2, 80)
    y[[8, 14, 20, 21, 27]] += 40  # glitches
    y[40:] += 60  # a jump, and another straight after the restart
    y[43 + trial % 2 :] -= 150
    return {
        "y": y,
        "Q": 0.6,
        "R": 4.0,
        "m0": 0.0,
        "P0": 9.0,
        "limit": (4.0, 1.5, 16.0, 2.5, 7.0)[trial],
        "patience": 3 + trial % 2,
    }


def _patient_filter(
    y: Array,
    Q: float,
    R: float,
    m0: float,
    P0: float,
    limit: float,
    patience: int,
    mistake: str = "",
) -> tuple[Array, Array]:
    m, P, refused, rows = m0, P0, 0, []
    for reading in y:
        P += Q
        e, S = reading - m, P + R
        wrong = {"R for S": e**2 / R, "not squared": abs(e) / S**0.5}
        if wrong.get(mistake, e**2 / S) <= limit:
            m, P = m + P / S * e, P * R / S
            refused *= mistake == "not in a row"
        else:
            refused += 1
            if refused == patience + (mistake == "one late"):
                m, P = reading, P if mistake == "variance kept" else R
                refused *= mistake == "count kept"
        rows.append((m, P))
    means, variances = np.transpose(rows)
    return means, variances


EXERCISES = {
    "4.1": Exercise(
        problem=lambda rng, trial: {
            "dt": rng.uniform(2, 9) / (1 + trial**2),
            "q": rng.uniform(2, 3),
        },
        solve=_motion,
        outputs=("A", "Q"),
        mistakes={
            "one second": "These are the matrices for a step of 1, whatever `dt` is.",
            "one kick": "This is the tram's `Q`, for one acceleration held through the step. Here "
            "disturbances arrive all the time, so integrate over them.",
            "diagonal": "The off-diagonal entries of `Q` are missing. One disturbance changes "
            "both the velocity and the position.",
            "q squared": "`q` is a variance already.",
        },
        hint="Compare your matrices with the chapter's $A$ and $Q$, entry by entry.",
        ready_made=("constant_velocity",),
    ),
    "4.3": Exercise(
        problem=_surprises,
        solve=_nis,
        outputs=("nis",),
        mistakes={
            "nan spreads": "One missing sensor turns your whole step into NaN. Use the others.",
            "not inverted": "You multiply by the covariance. An innovation should count for less "
            "where more was expected.",
            "diagonal": "You use only the variances, and ignore that the sensors are correlated.",
            "missing as zero": "You invert the whole covariance and then drop the missing sensor, "
            "or set it to zero. Those two steps do not commute.",
            "root": "This is the root of the NIS.",
        },
        hint="Rows 5 to 14 have missing sensors. If only those are wrong, look at how you cut "
        "the covariance.",
        curves=True,
        ready_made=("nis", "nees", "standardized_innovations"),
    ),
    "4.4": Exercise(
        problem=_jumps,
        solve=_patient_filter,
        outputs=("means", "variances"),
        mistakes={
            "R for S": "You measure the innovation against the sensor's variance alone. The "
            "prediction is uncertain too.",
            "not squared": "You compare a number of standard deviations with a limit on "
            "its square.",
            "not in a row": "Scattered outliers add up to a restart. What should an accepted "
            "reading do to the count?",
            "one late": "You restart one reading too late.",
            "variance kept": "After a restart the variance is still the old one. How well is the "
            "new mean known?",
            "count kept": "Your count does not start again after a restart.",
        },
        hint="The series has outliers before row 30 and a jump at row 40. Follow your counter "
        "through the first wrong row.",
        curves=True,
    ),
}
