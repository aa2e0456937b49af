"""The plain equations run unchecked, in blocks. What they miss must be caught afterwards."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils.filters import regular
from kfutils.maths import linalg
from tests.filters.nonlinear_models import PENDULUM, SMOOTHERS, sense_jacobian, swing_jacobian
from tests.oracle import JointGaussian, random_problem

BY_HAND = PENDULUM.replace(f_jacobian=swing_jacobian, h_jacobian=sense_jacobian)
# The state counts the steps, so that a function can go wrong at one of them.
CLOCK = kf.NonlinearModel(
    lambda x: x + 1, lambda x: x, 0, 1, 0, 0, lambda x: np.eye(1), lambda x: np.eye(1)
)


@pytest.fixture
def in_a_browser(monkeypatch):
    monkeypatch.setattr(linalg, "sys", SimpleNamespace(platform="emscripten"))
    linalg.lapack.cache_clear()
    assert linalg.lapack(2) is None
    yield
    linalg.lapack.cache_clear()


def assert_exact_one_reading_at_a_time(model, y):
    live, joint = kf.OnlineFilter(model), JointGaussian(model, y)
    for reading in y:
        live.predict()
        live.update(reading)
    assert_allclose(live.x, joint.given(len(y))[0][-1])
    assert_allclose(live.loglik, joint.loglik())


@given(st.integers(0, 2**32), st.sampled_from([None, 1]), st.sampled_from([0, 0.3]), st.booleans())
@settings(max_examples=25)
def test_blocks_join_without_a_seam(seed, rank, gaps, first):
    model, y, u = random_problem(seed, 3, 2, 15, "AR", rank, rank, gaps, controls=1, first=first)
    joint = JointGaussian(model, y, u)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KFUTILS_BACKEND", "numpy")
        patch.setattr(regular, "USUAL", 2)
        for smoother in (kf.kalman_smoother, *SMOOTHERS):
            s = smoother(model, y, u)
            assert_allclose(s.means, joint.given(15)[0][1:], atol=1e-7)
            assert_allclose(s.filtered.loglik, joint.loglik())


@pytest.mark.usefixtures("in_a_browser")
def test_numpy_does_the_work_of_lapack_in_a_browser():
    model, y, _ = random_problem(0, gaps=0.2)
    for smoother in SMOOTHERS:
        assert_allclose(smoother(model, y).means, JointGaussian(model, y).given(8)[0][1:])
    assert_exact_one_reading_at_a_time(model, y)


def test_numpy_does_it_for_many_sensors_too():
    assert_exact_one_reading_at_a_time(*random_problem(0, p=40, steps=3)[:2])


@pytest.mark.parametrize("result", [list, np.float32, np.asfortranarray, lambda a: a.astype(">f8")])
def test_functions_and_jacobians_may_return_any_kind_of_array(result):
    names = "f", "h", "f_jacobian", "h_jacobian"
    functions = {name: getattr(BY_HAND, name) for name in names}
    changed = {name: lambda x, g=g: result(g(x)) for name, g in functions.items()}
    y = kf.simulate(PENDULUM, 20)[1]
    found = kf.extended_smoother(BY_HAND.replace(**changed), y)
    assert_allclose(found.means, kf.extended_smoother(PENDULUM, y).means, atol=1e-5)


@pytest.mark.parametrize("name", ["f", "h", "f_jacobian", "h_jacobian"])
def test_with_jacobians_by_hand_a_function_may_spoil_its_argument(name):
    def careless(x):
        value = getattr(BY_HAND, name)(x)
        x[:] = 99
        return value

    y = kf.simulate(PENDULUM, 20)[1]
    found = kf.extended_filter(BY_HAND.replace(**{name: careless}), y)
    assert_allclose(found.means, kf.extended_filter(BY_HAND, y).means)


@pytest.mark.parametrize("name", ["f", "h", "f_jacobian", "h_jacobian"])
@pytest.mark.parametrize(
    ("value", "message"),
    [(np.nan, "NaN or infinity at step 30[01]"), (np.ones(2), "shape"), (1j, "1j"), (None, "None")],
)
def test_a_fault_late_in_a_series_is_named(name, value, message):
    model = CLOCK.replace(**{name: lambda x: value if x[0] == 300 else getattr(CLOCK, name)(x)})
    with pytest.raises(ValueError, match=f"^{name} returned {message}"):
        kf.extended_filter(model, np.arange(1, 400))


def test_both_jacobians_may_fill_one_array():
    room = np.empty((2, 2))
    model = PENDULUM.replace(
        f_jacobian=lambda x: np.positive(swing_jacobian(x), out=room),
        h_jacobian=lambda x: np.positive(sense_jacobian(x), out=room),
    )
    y = kf.simulate(PENDULUM, 20)[1]
    assert_allclose(kf.extended_smoother(model, y).means, kf.extended_smoother(BY_HAND, y).means)
