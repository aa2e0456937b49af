"""An answer that only calls kfutils earns nothing, and other uses of kfutils cost nothing."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import kfutils as kf
from kfutils import textbook
from kfutils.exercises.checking import READY_MADE, assess, find
from tests.exercises.answers import feedback_on
from tests.exercises.test_mistakes import EXERCISES


def filtered(y, u, *matrices):
    named = dict(zip(["A", "B", "H", "Q", "R", "m0", "P0"], matrices, strict=True))
    result = kf.kalman_filter(kf.LinearModel(**named, predict_first=False), y, u)
    return result.means, result.covs


def level(y, Q, R, m0, P0):
    live, rows = kf.KalmanFilter(A=1, H=1, Q=Q, R=R, x0=m0, P0=P0), []
    for reading in y:
        live.predict()
        live.update(reading)
        rows.append((live.x.item(), live.P.item()))
    return np.transpose(rows)


def updated(m, P, y, H, R):
    model = kf.LinearModel(A=np.eye(len(m)), H=H, Q=0 * P, R=R, m0=m, P0=P)
    result = kf.kalman_filter(model, [y])
    return result.means[0], result.covs[0]


def read_from_the_book(y, u, *matrices):
    named = dict(zip(["A", "B", "H", "Q", "R", "m0", "P0"], matrices, strict=True))
    return textbook.kalman_filter(kf.LinearModel(**named, predict_first=False), y, u)


def stepped(y, Q, R, m, P):
    rows = []
    for reading in y:
        m, P = textbook.update(*textbook.predict(m, P, 1, Q), reading, 1, R)
        rows.append((m.item(), P.item()))
    return np.transpose(rows)


def fused(readings, variances):
    ones, R = np.ones((len(readings) - 1, 1)), np.diag(variances[1:])
    return [a.item() for a in textbook.update(readings[0], variances[0], readings[1:], ones, R)]


def linearised(m, P, f, f_jacobian, Q):
    return f(m), textbook.predict(m, P, f_jacobian(m), Q)[1]


def extended(m, P, y, h, h_jacobian, R, angles):
    model = kf.NonlinearModel(lambda x: x, h, 0 * P, R, m, P, None, h_jacobian, angles)
    return [each[0] for each in textbook.extended_filter(model, [y])]


@pytest.mark.parametrize(
    ("number", "answer"),
    [
        ("1.1", fused),
        ("1.3", stepped),
        ("2.1", textbook.predict),
        ("2.2", textbook.update),
        ("3.1", read_from_the_book),
        ("5.1", linearised),
        ("5.4", extended),
        ("6.1", textbook.sigma_points),
        ("1.3", level),
        ("2.2", updated),
        ("3.1", lambda *arguments: [part.copy() for part in filtered(*arguments)]),
        ("3.5", kf.mse),
        ("3.5", lambda a, b, other_name=kf.rmse: other_name(a, b) ** 2),
        ("3.5", lambda a, b: [kf.mse(*pair) for pair in zip(a.T, b.T, strict=True)]),
        ("4.1", lambda dt, q: kf.constant_velocity(dt, q=q)),
        ("6.1", lambda m, P, a, b, k: kf.sigma_points(m, P, alpha=a, beta=b, kappa=k)),
        ("1.1", lambda *arguments: find("1.1").solve(*arguments)),
    ],
)
def test_a_call_of_the_ready_made_function_earns_nothing(number, answer):
    feedback = assess(number, answer)
    assert feedback.mistake == READY_MADE and "earns no points" in feedback.message
    assert not feedback.passed and sys.getprofile() is None


MSE = "np.mean((estimate - truth) ** 2, axis=0)"
WRAP = "e[angles] -= 2 * np.pi * np.round(e[angles] / (2 * np.pi))"
OURS = "kf.kalman_filter(kf.LinearModel(A, H, Q, R, m0, P0, B=B, predict_first=False), y, u).means"


@pytest.mark.parametrize(
    "row",
    [
        ("5.4", WRAP, "e = kf.wrap(e, angles)"),
        ("11.3", "np.mean(errors**2, axis=0)", "kf.mse(y[start:], means[start:])"),
        ("3.5", f"return {MSE}", f"print(kf.mse(truth, estimate)); return {MSE}"),
        ("3.1", "    return", f"    assert np.allclose(means, {OURS})\n    return"),
        ("3.1", "    return", f"    print(np.abs(means - {OURS}).max())\n    return"),
    ],
)
def test_other_functions_and_comparisons_are_allowed(row):
    assert feedback_on(*row).passed


def test_the_ready_made_functions_exist():
    package = Path(kf.__file__).parent
    source = "\n".join(path.read_text("utf-8") for path in package.rglob("*.py"))
    names = {name for exercise in EXERCISES.values() for name in exercise.ready_made}
    names = {name.removeprefix("textbook.") for name in names}
    assert names <= set(re.findall(r"(?m)^(?:def|class) (\w+)", source))
