"""Rescaling or shifting a whole problem only rescales or shifts its result."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfutils as kf
from tests.filters.nonlinear_models import PENDULUM, sense, swing

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
Y = kf.simulate(PENDULUM, 6)[1]
units = st.lists(st.integers(-12, 12), min_size=2, max_size=2).map(lambda k: 10.0 ** np.array(k))
origins = st.sampled_from([0, 3, -1e3, 1e7])  # in those units


def live(model, y):
    online = kf.OnlineFilter(model)
    for reading in y:
        online.predict()
        online.update(reading)
    return kf.Estimate(means=online.x, covs=online.P)


@pytest.mark.parametrize("run", [kf.extended_smoother, kf.unscented_smoother, live])
@settings(max_examples=20)
@given(units, origins, units, origins)
def test_nonlinear_filters(run, a, b, c, d):
    moved = kf.NonlinearModel(
        f=lambda x: a * (swing(x / a - b) + b),
        h=lambda x: c * (sense(x / a - b) + d),
        Q=np.outer(a, a) * PENDULUM.Q,
        R=np.outer(c, c) * PENDULUM.R,
        m0=a * (PENDULUM.m0 + b),
        P0=np.outer(a, a) * PENDULUM.P0,
    )
    found, right = run(moved, c * (Y + d)), run(PENDULUM, Y)
    assert_allclose(found.means / a - b, right.means, atol=1e-4)
    assert_allclose(found.stds / a, right.stds, rtol=1e-4)


def walk(unit, origin, Q=1.0, R=1.0):
    return kf.LinearModel(1, 1, Q * unit**2, R * unit**2, origin * unit, 9 * unit**2)


Z = kf.simulate(walk(1, 0, R=4), 30)[1]


@pytest.mark.parametrize(
    "run",
    [
        kf.kalman_smoother,
        kf.particle_filter,
        kf.variational_filter,
        lambda model, y: kf.kalman_filter(model, y, gate=0.9),
        lambda model, y: kf.kalman_filter(kf.em(model, y, max_iter=3, tol=0).model, y),
    ],
)
@settings(max_examples=8)
@given(units, origins)
def test_the_other_methods(run, units, origin):
    unit = units[0]
    found, right = run(walk(unit, origin), unit * (Z + origin)), run(walk(1, 0), Z)
    assert_allclose(found.means / unit - origin, right.means, atol=1e-6)
    assert_allclose(found.stds / unit, right.stds, rtol=1e-6)


@settings(max_examples=6)
@given(units, origins)
def test_maximum_likelihood_from_the_same_start(units, origin):
    def variances(unit, origin):
        def build(params):
            return walk(unit, origin).replace(Q=np.exp(params[0]), R=np.exp(params[1]))

        fit = kf.maximum_likelihood(build, [0, 0], unit * (Z + origin))
        return np.exp(fit.params) / unit**2

    assert_allclose(variances(units[0], origin), variances(1, 0), rtol=2e-3)


@pytest.mark.parametrize(
    ("function", "x", "slope", "error"),
    [
        (lambda x: x / (1e-6 + x), 2e-6, 1e6 / 9, 1e-8),
        (np.log, 1e-12, 1e12, 1e-8),
        (lambda x: math.sqrt(x[0]), 1e-20, 5e9, 1e-8),
        (lambda x: np.tanh(x / 1e-9), 0, 1e9, 1e-8),
        (np.exp, 1e-30, 1, 1e-8),
        (lambda x: 1e12 + x, 0, 1, 1e-5),
        (lambda x: (1e7 + x) - 1e7, 1e-3, 1, 1e-8),
        (np.sin, 1e6, np.cos(1e6), 1e-8),
        (lambda x: x + 1e-3 * np.sin(1e3 * x), 2, 1 + np.cos(2e3), 1e-7),
        (lambda x: np.sin(x.astype(np.float32)), 1, np.cos(1), 1e-4),
        (lambda x: 0.1 * np.sin(x.astype(np.float32)).astype(float), 1, 0.1 * np.cos(1), 1e-4),
        (lambda x: 1 + np.maximum(x, 0), -0.01, 0, 0),
    ],
)
def test_numerical_jacobians_on_any_scale_and_precision(function, x, slope, error):
    assert_allclose(kf.numerical_jacobian(function, [x]), slope, rtol=error)
    kf.check_jacobian(function, lambda x: slope, [x])
    with pytest.raises(ValueError, match="differs"):
        kf.check_jacobian(function, lambda x: 1.01 * slope or 0.01, [x])
    model = kf.NonlinearModel(lambda x: x, function, Q=0, R=1, m0=x, P0=(x or 1e-9) ** 2 / 100)
    f = kf.extended_filter(model, function(np.array([x], float)) * np.ones(1))
    assert_allclose(f.gains * f.innovation_covs / model.P0, slope, rtol=max(error, 1e-5))


@given(st.floats(-12, 12), st.floats(0, 11), st.sampled_from([np.sin, np.tanh]), st.booleans())
def test_a_jacobian_does_not_depend_on_the_origin(log_unit, log_distance, bend, subtract_first):
    unit, origin = 10**log_unit, 10 ** (log_unit + log_distance)

    def function(x):
        return bend((x - origin) / unit if subtract_first else x / unit - origin / unit)

    z = (origin + unit - origin) / unit
    slope = (np.cos(z) if bend is np.sin else np.cosh(z) ** -2) / unit
    assert_allclose(kf.numerical_jacobian(function, [origin + unit]), slope, rtol=1e-3)
    kf.check_jacobian(function, lambda x: slope, [origin + unit])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_reading_is_impossible_in_any_units(unit):
    known = kf.LinearModel(A=1, H=1, Q=0, R=0, m0=unit, P0=0)
    assert kf.kalman_filter(known, [unit, 2 * unit]).step_logliks.tolist() == [0, -np.inf]


def test_a_difference_step_is_not_lost_in_a_large_reading():
    linear = kf.LinearModel(A=1, H=1, Q=0, R=1e-6, m0=0, P0=1e-4)
    y = 1e7 + kf.simulate(linear, 200)[1]
    f = kf.extended_filter(kf.NonlinearModel(lambda x: x, lambda x: 1e7 + x, 0, 1e-6, 0, 1e-4), y)
    right = kf.kalman_filter(linear, y - 1e7)
    assert (np.abs(f.means - right.means) < 1e-3 * right.stds).all()
