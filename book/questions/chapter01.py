"""Questions on chapter 1. A function's name keys the readers' progress, so it stays."""

from typing import Any

import numpy as np
from numpy.random import Generator

import kfutils as kf
from book.tools.content.question import Plot, Variant, pick, question
from kfutils import plots

# Variances of the prediction and of the sensor whose gain is a round number.
PAIRS = [(1, 4), (4, 1), (4, 16), (16, 4), (1, 9), (9, 1), (2, 6), (6, 2), (3, 9), (9, 3), (2, 8)]
SWAPPED = "You swapped the weights. The source with the smaller variance counts for more."
ROOTS = "You weighed by the standard deviations. The gain is made of variances."


@question("One step by hand")
def gain(rng: Generator) -> Variant:
    wide, noise = pick(
        rng, [(1, 2), (2, 1), (1, 3), (3, 1), (2, 4), (4, 2), (3, 4), (4, 3), (2, 6)]
    )
    P, R = wide**2, noise**2
    return Variant(
        f"A prediction has a standard deviation of {wide} m, and the sensor has one of {noise} m. "
        "What is the gain?",
        P / (P + R),
        f"The variances are {P} and {R}, so the gain is ${P}/({P} + {R})$.",
        [
            (R / (P + R), "That is the weight of the prediction. The gain is that of the reading."),
            (wide / (wide + noise), "You used the standard deviations. Square them first."),
            (P / R, "You divided by the sensor's variance alone. Divide by the sum of both."),
        ],
        digits=2,
    )


@question("One step by hand")
def new_estimate(rng: Generator) -> Variant:
    (P, R), m, e = pick(rng, PAIRS), 10 * pick(rng, range(5, 13)), pick(rng, [-20, -10, 10, 20])
    K = P / (P + R)
    return Variant(
        f"The prediction is {m} m, with variance {P}. The sensor reads {m + e} m, with variance "
        f"{R}. What is the new estimate?",
        m + K * e,
        f"The gain is ${P}/({P} + {R}) = {K:g}$. We go that fraction of the way from {m} to "
        f"{m + e}.",
        [
            (m + (1 - K) * e, SWAPPED),
            (m + P**0.5 / (P**0.5 + R**0.5) * e, ROOTS),
            (m + e / 2, "You trusted the two equally, although one has the smaller variance."),
        ],
        unit="m",
    )


@question("Why this gain?")
def new_variance(rng: Generator) -> Variant:
    P, R = pick(rng, PAIRS)
    K = P / (P + R)
    return Variant(
        f"A prediction with variance {P} m² meets a reading with variance {R} m². What is the "
        "variance of the new estimate?",
        (1 - K) * P,
        f"The gain is {K:g}, which leaves $(1 - {K:g}) \\cdot {P}$. That is less than either "
        "source "
        "has, because precisions add.",
        [
            (K * P, "That is the part of the variance that the reading removes. What is left?"),
            (P + R, "Variances add when errors pile up. Here we combine knowledge, so it shrinks."),
            ((P + R) / 2, "You averaged the variances. Two sources beat even the better one."),
        ],
        unit="m²",
        digits=2,
    )


@question("The filter in four lines")
def missing_readings(rng: Generator) -> Variant:
    P, Q, steps = pick(rng, [1, 4, 9]), pick(rng, [0.25, 0.5, 2]), pick(rng, [4, 6, 10])
    return Variant(
        f"The estimate has variance {P} m², and the process noise has $Q = {Q:g}$ m² for each "
        "step. "
        f"Then the sensor is silent for {steps} steps. What is the variance after them?",
        P + steps * Q,
        f"Without readings there are only predict steps. Each adds $Q$: ${P} + {steps} \\cdot "
        f"{Q:g}$.",
        [
            (P, "Time passes even without readings. Each step still has its gust."),
            (P + Q, "You added $Q$ once. Every step adds it."),
            (
                (P**0.5 + steps * Q**0.5) ** 2,
                "You added standard deviations. It is variances that add.",
            ),
        ],
        unit="m²",
    )


@question("Why this gain?")
def fused_curve(rng: Generator) -> Variant:
    (P, R), m, e = (
        pick(rng, [(1, 4), (4, 1), (1, 9), (9, 1)]),
        pick(rng, range(96, 105)),
        pick(rng, [-6, 6]),
    )
    near, far = ("prediction", "reading") if P < R else ("reading", "prediction")

    def draw(ax: Any) -> None:
        plots.gaussian(ax, m, P, "prediction")
        plots.gaussian(ax, m + e, R, "measurement", "reading")
        ax.set(xlabel="height (m)", ylabel="density (1/m)")

    return Variant(
        "The filter combines these two. Where is the peak of the new estimate, and how wide is it?",
        f"Nearer to the {near}, and narrower than both",
        f"The {near} has the narrower curve, so it counts for more. Precisions add, so the "
        "result is "
        "narrower still.",
        [
            (f"Nearer to the {far}, and narrower than both", SWAPPED),
            (
                f"Nearer to the {near}, with a width between theirs",
                "The means are averaged, but the widths are not. Each source adds precision.",
            ),
            (
                "Halfway, and wider than both, as they disagree",
                "The distance between the two is in neither the gain nor the new variance.",
            ),
        ],
        plot=Plot(draw, f"Two bell curves: a narrow one for the {near}, a wide one for the {far}."),
    )


@question("Breaking it")
def gain_follows(rng: Generator) -> Variant:
    rises, falls, stays = "The gain rises", "The gain falls", "The gain stays as it is"
    cases = [
        (
            "The wind gets stronger, and we tell the filter so",
            rises,
            "A larger $Q$ widens each prediction.",
        ),
        (
            "The wind dies down, and we tell the filter so",
            falls,
            "A smaller $Q$ keeps the prediction narrow.",
        ),
        (
            "We install a noisier barometer, and tell the filter so",
            falls,
            "A larger $R$ makes each reading worth less.",
        ),
        (
            "We install a better barometer, and tell the filter so",
            rises,
            "A smaller $R$ makes each reading worth more.",
        ),
        (
            "The wind gets stronger, and we do not tell the filter",
            stays,
            "The gain is computed from the model alone.",
        ),
        (
            "The barometer gets noisier, and we do not tell the filter",
            stays,
            "The gain is computed from the model alone.",
        ),
        (
            "One reading comes in 20 m away from the prediction",
            stays,
            "No reading appears in the formula for the gain.",
        ),
    ]
    event, right, why = pick(rng, cases)
    backwards = "You have the weights the wrong way round. The gain is the weight of the reading."
    learning = "The filter does not judge its sensor by the readings. It knows only $Q$ and $R$."
    wrong = dict.fromkeys([rises, falls], learning if right == stays else backwards)
    wrong[stays] = "The gain is $P^-/(P^- + R)$, and one of these two has changed."
    return Variant(
        f"The drone's filter has settled. {event}. What happens to the gain?",
        right,
        why,
        [(option, feedback) for option, feedback in wrong.items() if option != right],
    )


@question("Breaking it")
def diagnose_tuning(rng: Generator) -> Variant:
    hover = kf.LinearModel(A=1, H=1, Q=1, R=4, m0=100, P0=4)
    small, large, good = "$Q$ is far too small", "$Q$ is far too large", "$Q$ is about right"
    signs = {
        small: "the readings stay on one side of the estimate for a long time",
        large: "the estimate jumps to every reading",
        good: "the readings scatter on both sides of an estimate that is smoother than they are",
    }
    right, factor = pick(rng, [(small, 0.001), (large, 200), (good, 1)])
    while True:  # on a flight that happens to stay level, too small a Q would not show
        height, y = (each[:, 0] for each in kf.simulate(hover, 60, rng=rng))
        if abs(height[30:].mean() - height[:30].mean()) > 6:
            break
    result, seconds = kf.kalman_filter(hover.replace(Q=factor), y), np.arange(1, 61)

    def draw(ax: Any) -> None:
        plots.dots(ax, seconds, y, label="readings")
        plots.line(ax, seconds, result.means[:, 0], "filter", "estimate", std=result.stds[:, 0])
        ax.set(xlabel="time (s)", ylabel="height (m)")

    return Variant(
        "This filter has the right $R$. You cannot see the truth. What do you say about its $Q$?",
        right,
        f"The sign is that {signs[right]}.",
        [(each, f"You would then see that {signs[each]}.") for each in signs if each != right],
        plot=Plot(draw, f"A minute of readings with a filter's estimate, in which {signs[right]}."),
    )
