"""Sheet 5: the two steps of the extended filter, and a Jacobian by hand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kfutils.exercises.exercise import FILTERS, Exercise, random_covariance, random_transition
from kfutils.maths.angles import wrap
from kfutils.maths.linalg import Array

Function = Callable[[Array], Array]
SIZES = [(3, 3), (4, 2), (2, 3), (3, 4), (2, 2)]  # states and sensors in each trial
ANGLES = [[1], [0], [0, 1], [1, 3], []]


def _predict(
    m: Array, P: Array, f: Function, f_jacobian: Function, Q: Array, mistake: str = ""
) -> tuple[Array, Array]:
    A = f_jacobian(f(m) if mistake == "Jacobian too late" else m)
    moved = A.T @ P @ A if mistake == "A transposed first" else A @ P @ A.T
    moved = {"no transpose": A @ P @ A, "entry by entry": A * P * A.T}.get(mistake, moved)
    return A @ m if mistake == "mean by Jacobian" else f(m), moved + (0 if mistake == "no Q" else Q)


def _doppler_jacobian(x: Array, sensor: Array, mistake: str = "") -> Array:
    d, v = x[:3] - (0 if mistake == "sensor ignored" else sensor), x[3:]
    d = -d if mistake == "offset reversed" else d
    r = np.linalg.norm(d)
    turning = (d @ v) * d / r**3
    by_position = {
        "velocity only": np.zeros(3),
        "range held fixed": v / r,
        "quotient sign": v / r + turning,
    }.get(mistake, v / r - turning)
    halves = [by_position * (r if mistake == "not divided" else 1), d / r]
    return np.concatenate(halves[::-1] if mistake == "halves swapped" else halves)


def _update(
    m: Array,
    P: Array,
    y: Array,
    h: Function,
    h_jacobian: Function,
    R: Array,
    angles: list[int],
    mistake: str = "",
) -> tuple[Array, Array]:
    H = h_jacobian(m)
    e: Array = y - (H @ m if mistake == "reading by Jacobian" else h(m))
    raw = e[angles]
    e[angles] = {
        "not wrapped": raw,
        "never negative": raw % (2 * np.pi),
        "only down": np.where(raw > 0, wrap(raw), raw),
        "only up": np.where(raw < 0, wrap(raw), raw),
        "half turns": np.arctan(np.tan(raw)),
        "wrapped apart": y[angles] % (2 * np.pi) - h(m)[angles] % (2 * np.pi),
    }.get(mistake, wrap(raw))
    e = {"all wrapped": wrap(e), "innovation reversed": -e}.get(mistake, e)
    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + (0 if mistake == "no R" else R))
    return m + K @ e, P if mistake == "prior covariance" else P - K @ H @ P


def _motion(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    n = SIZES[trial][0]
    A = random_transition(rng, n)
    return {
        "m": rng.normal(size=n),
        "P": random_covariance(rng, n),
        "f": lambda x: A @ x + np.sin(x),
        "f_jacobian": lambda x: A + np.diag(np.cos(x)),
        "Q": random_covariance(rng, n),
    }


def _target(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    return {"x": rng.normal(size=6) * np.repeat([100, 50], 3), "sensor": 50 * rng.normal(size=3)}


def _reading(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    """Angles that cross the cut in both directions, and other surprises of more than π."""
    (n, p), angles = SIZES[trial], ANGLES[trial]
    m, mix, side = rng.normal(size=n), rng.normal(size=(p, n)), (-1.0) ** (trial + np.arange(p))
    side = -side if trial == 3 else side
    predicted, turn = 3 * side, rng.uniform(0.3, 0.8, p)
    if trial == 3:  # down across zero and beyond a right angle, where false cures break down
        predicted[1], turn[1] = 0.1, 2.5
    offset = predicted - mix @ np.sin(m)
    surprise = side * np.where(np.isin(np.arange(p), angles), turn, 5)
    return {
        "m": m,
        "P": random_covariance(rng, n),
        "y": wrap(predicted + surprise, angles),
        "h": lambda x: wrap(mix @ np.sin(x) + offset, angles),
        "h_jacobian": lambda x: mix * np.cos(x),
        "R": random_covariance(rng, p),
        "angles": angles,
    }


EXERCISES = {
    "5.1": Exercise(
        problem=_motion,
        solve=_predict,
        outputs=("m", "P"),
        mistakes={
            "mean by Jacobian": "The mean is multiplied by the Jacobian. That would be right "
            "only if the tangent passed through the origin.",
            "Jacobian too late": "The Jacobian is taken at the new mean. Around which point is "
            "the state spread *before* it moves? Look at the order of your lines.",
            "A transposed first": "The transpose is on the wrong side. The error is multiplied "
            "by the Jacobian from the left.",
            "no transpose": "A transpose is missing, so your covariance is not symmetric.",
            "entry by entry": "`*` multiplies entry by entry. The matrix product is `@`.",
            "no Q": "The process noise is never added.",
        },
        hint="With a linear `f` your function should become the prediction of chapter 2.",
        ready_made=(*FILTERS, "textbook.predict"),
    ),
    "5.3": Exercise(
        problem=_target,
        solve=_doppler_jacobian,
        outputs=("row",),
        mistakes={
            "sensor ignored": "This is right for a radar at the origin. Where does `sensor` "
            "come in?",
            "offset reversed": "The offset points from the target to the radar, so a target "
            "that flies away would seem to approach.",
            "not divided": "The derivatives by position have the wrong units. The further away "
            "the target, the less a displacement turns the line of sight.",
            "velocity only": "The derivatives by position are not zero: moving the target "
            "turns the line of sight.",
            "range held fixed": "The range in the denominator depends on the position too.",
            "quotient sign": "One term of the derivative by position has the wrong sign. Moving "
            "along the line of sight should change nothing.",
            "halves swapped": "The two halves are swapped. The state has its positions first.",
        },
        hint="Compare your entries one by one with `kf.numerical_jacobian` of the range rate.",
    ),
    "5.4": Exercise(
        problem=_reading,
        solve=_update,
        outputs=("m", "P"),
        mistakes={
            "reading by Jacobian": "The predicted reading is the Jacobian times the mean. A "
            "tangent does not pass through the origin.",
            "not wrapped": "An angle's innovation is almost a full turn. Wrap the difference, "
            "and do it in radians.",
            "all wrapped": "Every reading is wrapped, but only those in `angles` are angles. A "
            "range can well be off by more than π.",
            "never negative": "Your wrapped innovations are never negative, so a reading just "
            "below the prediction counts as almost a full turn above it.",
            "only down": "An innovation above π is wrapped, but one below -π is not. Try a "
            "prediction of 179° and a reading of -179°. (`np.fmod` keeps the sign; `%` does not.)",
            "only up": "An innovation below -π is wrapped, but one above π is not. Try a "
            "prediction of -179° and a reading of 179°.",
            "half turns": "You take off half turns, so an innovation of 120° becomes -60°. "
            "`arctan` cannot tell opposite directions apart.",
            "wrapped apart": "The reading and the prediction are wrapped separately, which only "
            "moves the cut to 0°. Wrap their difference.",
            "innovation reversed": "The mean moves away from the reading. Which way round is "
            "the innovation?",
            "no R": "The sensor's noise is missing from the innovation's covariance.",
            "prior covariance": "You return the covariance from before the update.",
        },
        hint="The gain and the covariance are those of chapter 2. If only the mean is wrong, "
        "print the innovation: every angle in it should be the shortest turn to the reading.",
        ready_made=(*FILTERS, "textbook.update"),
    ),
}
