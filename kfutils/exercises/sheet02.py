"""Sheet 2: the two steps with matrices, and observability."""

from typing import Any

import numpy as np

from kfutils.exercises.exercise import FILTERS, Exercise, random_covariance, random_transition
from kfutils.maths.linalg import Array

SIZES = [(2, 2), (3, 1), (4, 2), (2, 3), (1, 1)]  # states and sensors in each trial

PREDICT_MISTAKES = {
    "A without transpose": "A transpose is missing in the predicted covariance. Your matrix is "
    "not even symmetric.",
    "A transposed first": "The transpose is on the wrong `A`. The error is multiplied by $A$ from "
    "the left: what does that do to its outer product?",
    "star in prediction": "The predicted covariance uses `*`, which multiplies entry by entry. "
    "The matrix product is `@`.",
    "no Q": "The process noise is never added, so time passes without any loss of certainty.",
    "P not moved": "The covariance is not moved by `A`, although the error is.",
}
UPDATE_MISTAKES = {
    "prior covariance": "You return the covariance from before the update. A measurement should "
    "make it smaller.",
    "H without transpose": "A transpose of `H` is missing. It runs only because `H` is square "
    "here: check the shapes for $n$ states and $p$ sensors.",
    "divided by S": "You divide by `S` with `/`, which works entry by entry. A matrix needs "
    "`np.linalg.solve` or an inverse.",
    "star in update": "The new covariance uses `*`, which multiplies entry by entry. The matrix "
    "product is `@`.",
    "one for identity": "`1 - K @ H` subtracts from every entry. What is the matrix that plays the "
    "part of 1?",
    "no R": "`R` is missing from the innovation's covariance, so the sensor is taken to be exact.",
    "half of Joseph": "This is half of the Joseph form. The sensor's own noise also gets into "
    "the estimate.",
    "innovation reversed": "The innovation has the wrong sign: your estimate moves away from the "
    "reading.",
}
STAR_POWER = (
    "It looks as if you wrote `A**k`, which raises each entry to a power. You need repeated "
    "matrix products."
)


def predict(m: Array, P: Array, A: Array, Q: Array, mistake: str = "") -> tuple[Array, Array]:
    moved = {
        "A without transpose": A @ P @ A,
        "A transposed first": A.T @ P @ A,
        "star in prediction": A * P * A.T,
        "P not moved": P,
    }
    return A @ m, moved.get(mistake, A @ P @ A.T) + (0 if mistake == "no Q" else Q)


def update(
    m: Array, P: Array, y: Array, H: Array, R: Array, mistake: str = ""
) -> tuple[Array, Array]:
    Ht = H if mistake == "H without transpose" else H.T
    S = H @ P @ Ht + (0 if mistake == "no R" else R)
    K = P @ Ht / S if mistake == "divided by S" else P @ Ht @ np.linalg.inv(S)
    e = H @ m - y if mistake == "innovation reversed" else y - H @ m
    I_KH = (1 if mistake == "one for identity" else np.eye(len(m))) - K @ H
    covs = {"prior covariance": P, "star in update": I_KH * P, "half of Joseph": I_KH @ P @ I_KH.T}
    return m + K @ e, covs.get(mistake, I_KH @ P)


def _belief(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {"m": rng.normal(size=n), "P": random_covariance(rng, n)}


def _motion(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    n = SIZES[trial][0]
    return _belief(rng, n) | {"A": random_transition(rng, n), "Q": random_covariance(rng, n)}


def _reading(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    n, p = SIZES[trial]
    sensor = {"y": rng.normal(size=p), "H": rng.normal(size=(p, n)), "R": random_covariance(rng, p)}
    return _belief(rng, n) | sensor


def _chain(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    """Position, velocity, acceleration and so on. A sensor reveals its own state and later ones."""
    n, seen = [(7, [1]), (4, [0]), (3, [2]), (6, [1, 4]), (5, [0])][trial]
    # In the last one a state is gone after a step, so the very first reading is needed.
    A = np.eye(n) * (trial < 4) + np.diag(rng.uniform(0.5, 1.5, n - 1), 1)
    if trial == 1:  # a full row tells `A**k` from a stack that is too short
        A[0, 2:] = 0.4, 2.5
    return {"A": A, "H": rng.uniform(0.5, 2) * np.eye(n)[seen]}


def _rank(A: Array, H: Array, mistake: str = "") -> int:
    powers = range({"only H": 1, "two blocks": 2, "too few rows": len(A) - 1}.get(mistake, len(A)))
    powers = range(1, len(A) + 1) if mistake == "H left out" else powers
    A = A.T if mistake == "A transposed" else A
    rows: list[Array]
    rows = [H @ (A**k if mistake == "star power" else np.linalg.matrix_power(A, k)) for k in powers]
    if mistake == "star power after H":
        rows = [H, *(H @ A**k for k in powers[1:])]
    return int(np.linalg.matrix_rank(np.vstack(rows)))


EXERCISES = {
    "2.1": Exercise(
        problem=_motion,
        solve=predict,
        outputs=("m", "P"),
        mistakes=PREDICT_MISTAKES,
        hint="Apply the linear rule, (2.3), to $Ax + w$.",
        ready_made=(*FILTERS, "predict"),
    ),
    "2.2": Exercise(
        problem=_reading,
        solve=update,
        outputs=("m", "P"),
        mistakes=UPDATE_MISTAKES,
        hint="Give each of $e$, $S$ and $K$ a line of its own, and compare them with the "
        "chapter's equation (2.11). The order of a matrix product matters.",
        ready_made=(*FILTERS, "update"),
    ),
    "2.4": Exercise(
        problem=_chain,
        solve=_rank,
        outputs=("rank",),
        mistakes={
            "only H": "This is the rank of `H` alone: what one reading shows. Later readings "
            "show more. Or did you stack the blocks side by side?",
            "two blocks": "Your stack ends at $HA$. With $n$ states, how many readings can still "
            "show something new?",
            "H left out": "Your stack starts at $HA$. What is the very first reading?",
            "star power": STAR_POWER,
            "star power after H": STAR_POWER,
            "A transposed": "It looks as if `A` is transposed. A state $x$ gives the reading "
            "$HAx$ one step later.",
            "too few rows": "One block of rows is missing. With $n$ states, count the powers of "
            "`A` from 0.",
        },
        hint="Try the tram: the receiver should give 2, and the speedometer 1.",
    ),
}
