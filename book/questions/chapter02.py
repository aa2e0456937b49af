"""Questions on chapter 2. A function's name keys the readers' progress, so it stays."""

from typing import Any

from numpy.random import Generator

from book.tools.content.question import Plot, Variant, pick, question
from kfutils import plots

# The position's variance, the covariance, the velocity's variance and R. S is 10 or 20.
BELIEFS = [(6, 2, 3, 4), (8, 2, 1, 2), (4, 3, 5, 6), (12, 4, 3, 8), (16, 6, 5, 4), (5, 2, 4, 5)]


def matrix(*rows: tuple[Any, ...]) -> str:
    body = r" \\ ".join(" & ".join(map(str, row)) for row in rows)
    return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"


@question("The model")
def observation_matrix(rng: Generator) -> Variant:
    states = ["height", "climb rate", "barometer's offset"]
    order = rng.permutation(3)
    sensors = [
        ("reads the height plus its own offset", "A barometer", (1, 0, 1), (1, 0, 0), "the offset"),
        (
            "reads the height in centimetres",
            "A laser",
            (100, 0, 0),
            (1, 0, 0),
            "the change of unit",
        ),
        ("reads how fast the drone sinks", "A radar", (0, -1, 0), (0, 1, 0), "the sign"),
    ]
    does, sensor, row, without, forgotten = pick(rng, sensors)
    right, partial = (tuple(each[i] for i in order) for each in (row, without))
    return Variant(
        f"A drone's state is ({', '.join(states[i] for i in order)}), in m and m/s. {sensor} "
        f"{does}. "
        "What is $H$?",
        f"${matrix(right)}$",
        "This row times the state gives what the sensor reads.",
        [
            (f"${matrix(partial)}$", f"You left out {forgotten}."),
            (f"${matrix(right[1:] + right[:1])}$", "The columns must come in the state's order."),
            (
                f"${matrix(*zip(right, strict=True))}$",
                "$H$ has a row for each sensor, and not for each state.",
            ),
        ],
    )


@question("One sensor corrects two states")
def tilted_ellipse(rng: Generator) -> Variant:
    tilt, side = pick(rng, [0, -1, -1, 1, 1]), pick(rng, [-1, 1])
    position, velocity = 10 * pick(rng, range(5, 15)), pick(rng, range(8, 15))
    up, down, stays = "It goes up", "It goes down", "It stays"
    right = {1: up, -1: down, 0: stays}[tilt * side]
    lean = {1: "rises to the right", -1: "falls to the right", 0: "is not tilted"}[tilt]
    where = "right" if side > 0 else "left"

    def draw(ax: Any) -> None:
        plots.ellipse(ax, [position, velocity], [[9, 4 * tilt], [4 * tilt, 3]], "prediction")
        plots.line(
            ax, [position + 4 * side] * 2, [velocity - 5, velocity + 5], "measurement", "reading"
        )
        ax.set(xlabel="position (m)", ylabel="velocity (m/s)", xlim=(position - 11, position + 11))

    wrong = dict.fromkeys(
        [up, down],
        "Look at where the line crosses the ellipse: above its centre, or below?"
        if tilt
        else "Without a tilt the covariance is zero, and so is the velocity's gain.",
    )
    wrong[stays] = "No sensor measures the velocity, but the tilt ties it to the position."
    return Variant(
        "A reading of the position arrives. What happens to the estimate of the velocity?",
        right,
        f"The ellipse {lean}. The trams near the reading are "
        + {up: "the faster ones.", down: "the slower ones.", stays: "as often fast as slow."}[
            right
        ],
        [(option, feedback) for option, feedback in wrong.items() if option != right],
        plot=Plot(draw, f"An ellipse that {lean}, and a vertical line {where} of its centre."),
    )


@question("One step by hand")
def predicted_variance(rng: Generator) -> Variant:
    a, b, c = pick(rng, range(4, 10)), pick(rng, range(2, 5)), pick(rng, [-2, -1, 1, 2])
    return Variant(
        "A tram's position and velocity have the covariance matrix $P = "
        f"{matrix((a, c), (c, b))}$. "
        f"It drives for one second, with $A = {matrix((1, 1), (0, 1))}$ and $Q = 0$. What is the "
        "variance of the predicted position?",
        a + 2 * c + b,
        f"It is the top left entry of $APA^\\top$: both variances and twice the covariance, "
        f"${a} + {b} + 2 \\cdot ({c})$.",
        [
            (a + b, "You left out the covariance. These two errors are not independent."),
            (a + c, "You computed $AP$. It still has to be multiplied by $A^\\top$."),
            (a + b + c, "The covariance counts twice, as it stands twice in $P$."),
            (a, "The error in the velocity moves into the position, even with $Q = 0$."),
        ],
        unit="m²",
    )


@question("One step by hand")
def corrected_velocity(rng: Generator) -> Variant:
    (a, c, b, R), v, e = pick(rng, BELIEFS), pick(rng, range(8, 15)), pick(rng, [-10, -5, 5, 10])
    S = a + R
    return Variant(
        f"We predict 100 m and {v} m/s, with $P^- = {matrix((a, c), (c, b))}$. The receiver, with "
        f"$R = {R}$, reads {100 + e} m. What is the new estimate of the velocity?",
        v + c / S * e,
        f"The velocity's gain is the covariance over $S$: ${c}/({a} + {R}) = {c / S:g}$. Multiply "
        f"that by the innovation, ${e}$, and add it to {v}.",
        [
            (
                v,
                "No sensor measures the velocity, but its covariance with the position corrects "
                "it.",
            ),
            (v + a / S * e, "You used the position's gain. The velocity has a gain of its own."),
            (
                v + b / S * e,
                "You put the velocity's variance on top. The covariance belongs there.",
            ),
            (v + c / a * e, "You left out $R$. Divide by the whole variance of the innovation."),
        ],
        unit="m/s",
    )


@question("Why this gain?")
def innovation_variance(rng: Generator) -> Variant:
    (a, c, b, R), h = pick(rng, BELIEFS), pick(rng, [2, 3, 10])
    return Variant(
        f"A sensor reports {h} units for each metre of position, so $H = {matrix((h, 0))}$. It has "
        f"$R = {R}$, and the prediction has $P^- = {matrix((a, c), (c, b))}$. What is the variance "
        "$S$ of the innovation?",
        h**2 * a + R,
        f"$S = HP^-H^\\top + R = {h}^2 \\cdot {a} + {R}$.",
        [
            (h * a + R, "$H$ stands on both sides of $P^-$. A factor enters a variance squared."),
            (h**2 * a, "You left out $R$. The sensor's own error is part of the innovation."),
            (a + R, "You left out $H$. The prediction must be turned into the sensor's units."),
        ],
    )


@question("Why this gain?")
def gain_shape(rng: Generator) -> Variant:
    n, p = pick(rng, range(4, 10)), pick(rng, range(2, 4))
    return Variant(
        f"A robot's state has {n} entries, and its sensors give {p} numbers at each step. What is "
        "the shape of the gain $K$?",
        f"${n} \\times {p}$",
        f"It turns an innovation with {p} entries into a correction with {n}.",
        [
            (
                f"${p} \\times {n}$",
                "That is the shape of $H$, which leads from the state to the reading.",
            ),
            (f"${n} \\times {n}$", "That is the shape of $P$. The gain multiplies the innovation."),
            (f"${p} \\times {p}$", "That is the shape of $S$. Every state needs its correction."),
        ],
    )


@question("Breaking it")
def enough_sensors(rng: Generator) -> Variant:
    def sensor(of_position: int, of_velocity: int) -> str:
        return f"$H = {matrix((of_position, of_velocity)[::flip])}$"

    flip, (a, b, c) = pick(rng, [1, -1]), (pick(rng, range(1, 5)) for _ in range(3))
    names = ", ".join(["position", "velocity"][::flip])
    A = matrix((1, 1), (0, 1)) if flip == 1 else matrix((1, 0), (1, 1))
    return Variant(
        f"A cart's state is ({names}), with $A = {A}$. It gets one sensor. With which one does the "
        "error of its estimate grow without limit?",
        sensor(0, b),
        "Here $HA = H$, so the observability matrix has rank 1. The position never reaches a "
        "reading.",
        [
            (sensor(a, 0), "This one sees the position, and two positions reveal the velocity."),
            (sensor(a, c), "This one mixes the two, but $HA$ mixes them otherwise. The rank is 2."),
            ("With all of them", "One sensor can reveal two states, because it reads many times."),
        ],
    )
