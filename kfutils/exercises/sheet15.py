"""Sheet 15: a paired comparison of two methods, and a band from held-out errors."""

from typing import Any

import numpy as np

from kfutils.exercises.exercise import Exercise
from kfutils.maths.linalg import Array
from kfutils.metrics import band_width


def _two_methods(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    shape = (8 + 3 * trial, 30)
    shared = rng.uniform(0.5, 3, (shape[0], 1)) * rng.normal(size=shape)  # some paths are hard
    own = 0.3 * rng.normal(size=(2, *shape))
    return {"errors_a": shared + own[0], "errors_b": 1.1 * shared + own[1]}


def _compare(errors_a: Array, errors_b: Array, mistake: str = "") -> tuple[float, float]:
    a, b = errors_a**2, errors_b**2
    by_step = {"reversed": b - a, "difference squared": (errors_a - errors_b) ** 2}.get(
        mistake, a - b
    )
    D = by_step.mean(axis=0 if mistake == "wrong axis" else 1)
    if mistake == "steps counted":
        D = by_step.ravel()
    variance = float(D.var(ddof=0 if mistake == "divided by N" else 1))
    if mistake == "unpaired":
        variance = float(a.mean(axis=1).var(ddof=1) + b.mean(axis=1).var(ddof=1))
    return float(D.mean()), float(np.sqrt(variance / (1 if mistake == "spread" else len(D))))


def _held_out_errors(rng: np.random.Generator, trial: int) -> dict[str, Any]:
    spare, test = (0.5 + rng.standard_t(3, (paths, 40)) for paths in (6, 9))
    return {"spare": spare, "test": test, "level": [0.9, 0.95, 0.8, 0.5, 0.99][trial]}


def _band(spare: Array, test: Array, level: float, mistake: str = "") -> tuple[float, float]:
    sizes = {"signed": spare, "width from the test": np.abs(test)}.get(mistake, np.abs(spare))
    half_width = np.quantile(sizes, (1 + level) / 2 if mistake == "two tails" else level)
    if mistake == "Gaussian":
        half_width = band_width(level) * spare.std()
    scored = {"scored on spare": np.abs(spare), "one side": test}.get(mistake, np.abs(test))
    return float(half_width), float(np.mean(scored <= half_width))


EXERCISES = {
    "15.1": Exercise(
        problem=_two_methods,
        solve=_compare,
        outputs=("difference", "standard_error"),
        mistakes={
            "reversed": "The sign is reversed. A negative difference should mean that the first "
            "method is better.",
            "difference squared": "You square the difference of the errors. That says how much "
            "the methods disagree, and not which is better.",
            "wrong axis": "You average over the paths first, which leaves one number for each "
            "step. The independent experiments are the paths.",
            "steps counted": "You count every step as an experiment. The steps of one path are "
            "not independent.",
            "unpaired": "You combine the two methods' separate spreads, so the difficulty of the "
            "paths does not cancel.",
            "spread": "This is the spread of single paths. Their mean is more certain than that.",
            "divided by N": "Nearly: `std` divides by $N$ unless you tell it otherwise.",
        },
        hint="Two methods with the same errors must give 0 and 0, however much the paths differ.",
    ),
    "15.3": Exercise(
        problem=_held_out_errors,
        solve=_band,
        outputs=("half_width", "coverage"),
        mistakes={
            "signed": "You take the quantile of the signed errors, so large negative ones count "
            "as small.",
            "two tails": "The sizes of the errors already hold both tails, so the level needs no "
            "adjusting.",
            "Gaussian": "You multiply a standard deviation by the Gaussian factor. These errors "
            "are not Gaussian.",
            "width from the test": "Your width comes from the test errors, so its coverage there "
            "proves nothing.",
            "scored on spare": "You measure the coverage on the errors that set the width.",
            "one side": "Your coverage counts every negative error as inside, however large.",
        },
        hint="With the same errors as `spare` and `test`, the coverage should be about `level`.",
    ),
}
