"""An exception in the user's function reaches the user, whichever call of ours it comes from."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils import textbook
from tests.filters.every_filter import online, online_unscented

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = kf.NonlinearModel(np.sin, np.positive, Q=lambda x: 0.1, R=1, m0=1, P0=1)
SLOPES = {"f_jacobian": lambda x: np.cos(x)[..., None], "h_jacobian": lambda x: np.eye(1)}
MODELS = {
    "plain": PLAIN,
    "by hand": PLAIN.replace(**SLOPES),
    "vectorized": PLAIN.replace(vectorized=True, Q=0.1),
}
Y = [1, 90, 0.5]
RUNS = {
    "extended": lambda model: kf.extended_smoother(model, Y),
    "gated": lambda model: kf.extended_filter(model, Y, gate=0.99),
    "unscented": lambda model: kf.unscented_filter(model, Y),
    "batch": lambda model: kf.unscented_filter(model, np.ones((2, 2, 1))),
    "particles": lambda model: kf.particle_filter(model, [1, 0.5], particles=4),
    "online": lambda model: online(model, Y),
    "online unscented": lambda model: online_unscented(model, Y),
    "simulate": lambda model: kf.simulate(model, 2, runs=2),
    "textbook": lambda model: textbook.extended_filter(model.replace(Q=0.1), Y),
}


def failing_once(function, call, error):
    calls = itertools.count()

    def wrapper(x):
        if next(calls) == call:
            raise error
        return function(x)

    return wrapper, calls


@pytest.mark.parametrize("kind", [ValueError, KeyError])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("run", RUNS)
def test_an_exception_at_any_call_comes_through(run, model, kind):
    run, model = RUNS[run], MODELS[model]
    for name in [name for name in ("f", "h", "Q", *SLOPES) if callable(getattr(model, name))]:
        counting, calls = failing_once(getattr(model, name), None, None)
        run(model.replace(**{name: counting}))
        for call in range(min(next(calls), 20)):
            error = kind("mine")
            failing, _ = failing_once(getattr(model, name), call, error)
            with pytest.raises(kind, match="mine") as caught:
                run(model.replace(**{name: failing}))
            assert error in (caught.value, caught.value.__cause__)


@pytest.mark.parametrize("call", range(0, 16, 3))
def test_it_comes_through_a_numerical_jacobian(call):
    with pytest.raises(ValueError, match="mine"):
        kf.numerical_jacobian(failing_once(np.sin, call, ValueError("mine"))[0], [1])


def test_f_never_sees_the_state_that_a_refused_reading_would_give():
    model = PLAIN.replace(f=lambda x: math.sqrt(x[0]), P0=0.01, Q=0.01)
    gated = kf.extended_filter(model, [1, -900, 1], gate=0.99)
    assert_allclose(gated.means, kf.extended_filter(model, [1, np.nan, 1]).means)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("slopes", [{}, SLOPES])
@pytest.mark.parametrize("run", [kf.extended_filter, kf.unscented_filter, kf.particle_filter])
def test_h_may_fail_where_the_whole_reading_is_missing(run, slopes, vectorized):
    def h(x):
        if (x > 15).any():
            raise RuntimeError("out of sight")
        return x

    model = PLAIN.replace(f=lambda x: x + 10, h=h, Q=0, P0=0.01, vectorized=vectorized, **slopes)
    assert run(model, [11, np.nan]).means[-1] == pytest.approx(21, abs=0.1)
    with pytest.raises(RuntimeError, match="out of sight"):
        run(model, [11, 21])
