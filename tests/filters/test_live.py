"""OnlineFilter, and what KalmanFilter does with habits from other libraries."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.filters.nonlinear_models import PENDULUM, SCALAR, STEERED, TWIN, steered_log
from tests.oracle import JointGaussian, random_problem

pytestmark = pytest.mark.filterwarnings("error")
METHODS = {"extended": kf.extended_filter, "unscented": kf.unscented_filter}
I2 = np.eye(2)


def assert_follows(live, expected, y, u=None, gate=None):
    for t, reading in enumerate(y):
        live.predict(None if u is None else u[t])
        assert live.update(reading, gate=gate) == (not expected.rejected[t])
        assert_allclose(live.x, expected.means[t], atol=1e-8)
        assert_allclose(live.P, expected.covs[t], atol=1e-8)
        assert_allclose(live.S, expected.innovation_covs[t], atol=1e-8)
    assert_allclose(live.loglik, expected.loglik)


@pytest.mark.parametrize("method", METHODS)
def test_equals_the_batch_filter_with_inputs_angles_gaps_and_a_gate(method):
    u, _, y = steered_log()
    y[4], y[7, 0], y[11, 0] = np.nan, np.nan, 99
    expected = METHODS[method](STEERED, y, u, gate=0.999)
    assert expected.rejected[11]
    assert_follows(kf.OnlineFilter(STEERED, method), expected, y, u, gate=0.999)


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("rank", [None, 0])
def test_a_linear_model_that_varies_in_time(first, rank):
    model, y, u = random_problem(0, 3, 2, 20, "ABHQR", rank, 1, 0.2, controls=1, first=first)
    live = kf.OnlineFilter(model)
    assert_follows(live, kf.kalman_filter(model, y, u), y, u)
    assert_allclose(live.x, JointGaussian(model, y, u).given(20)[0][-1])
    with pytest.raises(ValueError, match="varies over 20 steps, and this is step 21"):
        live.predict(u[0])


@pytest.mark.parametrize("method", METHODS)
def test_sensors_at_their_own_rates_equal_one_sensor_with_gaps(method):
    model, y, _ = random_problem(2, n=3, p=3, steps=12)
    model = model.replace(R=np.diag([1, 2, 3]))
    y[np.arange(12) % 3 > 0, :2] = np.nan
    live = kf.OnlineFilter(model.replace(Q=0 * model.Q), method)
    for t in range(12):
        live.predict(Q=model.Q)
        if t % 3 == 0:
            live.update(y[t, :2], h=lambda x: model.H[:2] @ x, R=np.diag([1, 2]))
        live.update(y[t, 2], h=model.H[2:], R=3)
    joint = JointGaussian(model, y)
    assert_allclose(live.x, joint.given(12)[0][-1])
    assert_allclose(live.loglik, joint.loglik())


def test_a_sensor_brings_its_own_angles_jacobian_and_input():
    live = kf.OnlineFilter(SCALAR.replace(m0=np.radians(179), Q=0))
    live.update(np.radians(-179), h=lambda x: x, R=1, angles=[0])
    assert_allclose(np.degrees(live.innovation), 2)
    live.update(0, h=lambda x, u: x - u, h_jacobian=lambda x: 0, R=1, u=np.pi + 1)
    assert_allclose([live.innovation[0], live.K[0, 0]], [1, 0])


def test_a_first_reading_in_degrees_draws_a_warning():
    with pytest.warns(UserWarning, match="expected radians"):
        kf.OnlineFilter(SCALAR).update(170, angles=[0])


def test_a_sensor_that_is_always_refused_is_reported():
    live = kf.OnlineFilter(SCALAR)
    with pytest.warns(kf.LostTargetWarning, match="last 10 readings"):
        for _ in range(10):
            live.predict()
            assert live.update(0) and not live.update(99, h=lambda x: 2 * x, gate=0.99)


def test_a_healthy_sensor_does_not_cover_for_another_matrix():
    live = kf.OnlineFilter(TWIN.replace(Q=0 * I2))
    with pytest.warns(kf.LostTargetWarning, match="last 10 readings"):
        for _ in range(10):
            live.predict()
            assert live.update(0, h=[[1, 0]], R=1) and not live.update(99, [[0, 1]], 1, gate=0.99)


def test_R_may_be_unknown_where_nothing_was_read():
    live = kf.OnlineFilter(TWIN)
    live.update([2, np.nan], R=np.diag([1, np.nan]))
    assert_allclose(live.x, [1, 0])
    with pytest.raises(ValueError, match=r"NaN .* for sensor 0"):
        live.update([2, np.nan], R=np.diag([np.nan, 1]))


def test_a_negative_variance_from_rounding_is_cleared_before_it_grows():
    online = kf.KalmanFilter(1.1 * I2, I2, 0 * I2, I2, [0, 0], np.ones((2, 2)))
    online.P[0, 1] = online.P[1, 0] = 1 + 1e-9
    online.predict()
    for _ in range(150):
        online.update([1, 1])
        online.predict()
    assert np.abs(online.K).max() < 1 and np.linalg.eigvalsh(online.S).min() > 1 - 1e-6


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda live: live.update([1, 2, 3]), r"y has shape \(3,\)"),
        (lambda live: live.update(1, h=lambda x: x[0]), "Pass R"),
        (lambda live: live.update(1, h=lambda x: x, R=1), r"h returned shape \(2,\)"),
        (lambda live: live.update(1, h=lambda x, u: x[0], R=1), "no u was given"),
        (lambda live: live.update([1, 1], R=-I2), "negative variance"),
        (lambda live: live.update([1, 1], gate=3), "such as 0.999"),
        (lambda live: live.predict(Q=1), r"Q \* np.eye\(2\)"),
        (lambda live: live.predict(u=np.nan), "u is NaN"),
        (lambda live: kf.OnlineFilter(TWIN, "ekf"), "method is 'ekf'"),
        (lambda live: kf.OnlineFilter(TWIN, alpha=1), "unscented"),
    ],
)
def test_misuse_is_refused_and_leaves_the_estimate(misuse, message):
    live = kf.OnlineFilter(TWIN)
    with pytest.raises(ValueError, match=message):
        misuse(live)
    assert_allclose(np.c_[live.x, live.P], np.c_[[0, 0], I2])


def test_the_models_parts_cannot_be_assigned_to_in_vain():
    live = kf.OnlineFilter(TWIN)
    with pytest.raises(AttributeError, match="Pass Q to predict"):
        live.Q = I2
    with pytest.warns(UserWarning, match="ignores gate"):
        live.gate = 0.99


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_goes_its_own_way(clone):
    for live in (
        kf.OnlineFilter(PENDULUM, "unscented"),
        kf.KalmanFilter(I2, I2, I2, I2, [0, 0], I2),
    ):
        before, twin = live.x.copy(), clone(live)
        twin.update([1, 1])
        assert (live.x == before).all() and (twin.x != before).all()


def test_habits_from_filterpy():
    online = kf.KalmanFilter(I2, I2, I2, I2, [5, 5], I2)
    with pytest.warns(UserWarning, match="ignores F. Assign to A"):
        online.F = 2 * I2
    with pytest.warns(UserWarning, match="ignores alpha"):
        online.alpha = 1.02
    online.predict()
    online.P *= 2
    online.P[0, 0] = online.x[0] = 7
    online.update(None)
    assert_allclose(np.c_[online.x, online.P], [[7, 7, 0], [5, 0, 4]])
    assert online.loglik == 0


@pytest.mark.parametrize("h", [None, [[1]], np.positive])
def test_a_gap_before_the_first_prediction_is_a_step(h):
    live = kf.OnlineFilter(kf.LinearModel(1, 1, 1, 1, 0, 1, B=1, predict_first=False))
    live.update(None, h=h)
    live.predict(10)
    assert_allclose([*live.x, *live.P[0]], [10, 2])


def test_sensors_from_one_factory_are_told_apart_by_name():
    def sensor():
        return lambda x: x

    live, good, bad = kf.OnlineFilter(kf.LinearModel(1, 1, 1, 1, 0, 1)), sensor(), sensor()
    with pytest.warns(kf.LostTargetWarning, match="at step 10 .* the sensor 'gps'") as caught:
        for _ in range(12):
            live.predict()
            live.update(0, h=good, gate=0.999, sensor="wheels")
            live.update(1000, h=bad, gate=0.999, sensor="gps")
    assert len(caught) == 1
    with pytest.raises(ValueError, match="expected a name"):
        live.update(0, sensor=good)
