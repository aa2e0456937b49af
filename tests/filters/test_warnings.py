"""A filter that cannot be trusted says so, and a healthy one is silent."""

import math
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.filters.nonlinear_models import (
    FILTERS,
    GAUSSIAN_FILTERS,
    SCALAR,
    SMOOTHERS,
    TWIN,
    disguised,
)

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
NOISE = np.random.default_rng(0).normal(size=80)
ALL = [kf.kalman_filter, *FILTERS]


@pytest.mark.parametrize("run", ALL)
@pytest.mark.parametrize("gate", [None, 0.999])
def test_a_filter_that_misses_a_jump_says_when(run, gate):
    y = NOISE + 500 * (np.arange(80) >= 60)
    y[[65, 78, 79]] = np.nan
    with pytest.warns(kf.LostTargetWarning, match=r"step 61 \(row 60\)") as caught:
        run(WALK.replace(Q=1e-3), y, gate=gate)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_lost_run_of_a_batch_is_named():
    y = np.zeros((3, 90, 1))
    y[1, 5:45] = 1e3  # it recovers, but late
    with pytest.warns(kf.LostTargetWarning, match=r"1 of 3 runs, in run 1 at step 6"):
        kf.kalman_smoother(WALK, y, gate=0.999)


@pytest.mark.parametrize("run", ALL)
def test_a_burst_of_outliers_is_no_loss(run):
    y = NOISE + 500 * ((np.arange(80) // 15) == 2)
    assert run(WALK, y, gate=0.9999).rejected.sum() == 15


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (WALK.replace(Q=0, P0=1e6), 5 + NOISE[:50]),
        (WALK.replace(Q=1e-12, P0=1e8), 5 + NOISE[:50]),
        (TWIN.replace(Q=np.diag([1, 0]), P0=np.diag([1, 1e6])), NOISE.reshape(-1, 2)),
    ],
)
def test_collapsed_particles_say_what_happened_and_when(model, y):
    with pytest.warns(kf.LostTargetWarning, match=r"at step \d \(row \d\).* copies"):
        kf.particle_filter(model, y)


def test_weights_that_degenerate_without_resampling():
    with pytest.warns(kf.LostTargetWarning, match="handful of particles.* Resample"):
        kf.particle_filter(WALK, NOISE, resample_below=0)


@pytest.mark.parametrize(
    "model",
    [
        WALK.replace(P0=1e6),  # the particles recover
        WALK.replace(Q=0),
        WALK.replace(Q=0, A=0.1, m0=3),
        TWIN.replace(Q=np.diag([1, 0]), P0=np.diag([1, 0]), m0=[0, 0.7]),
    ],
)
def test_healthy_particles_are_silent(model):
    assert kf.particle_filter(model, kf.simulate(model, 60)[1]).ess[-1] > 20


@pytest.mark.parametrize("run", [kf.kalman_smoother, *GAUSSIAN_FILTERS])
def test_a_prior_past_the_limit(run):
    A, Q = kf.constant_velocity(0.02, q=0.01)
    model = kf.LinearModel(A, [[1, 0]], Q, 1e-6, [0, 0], 1e15 * np.eye(2))
    with pytest.warns(kf.PrecisionWarning, match="Narrow P0"):
        run(model, [3, 3.02])
    assert_allclose(run(model.replace(P0=1e5 * np.eye(2)), [3, 3.02]).stds[1, 1], 0.0712, atol=1e-4)


def test_a_noisy_state_does_not_hide_such_a_prior():
    A, Q = kf.constant_velocity(0.02, q=[0.01, 1e16], dims=2)
    model = kf.LinearModel(A, np.eye(1, 4), Q, 1e-6, np.zeros(4), 1e15 * np.eye(4))
    with pytest.warns(kf.PrecisionWarning, match="Narrow P0"):
        kf.kalman_filter(model, [3, 3.02])


@pytest.mark.parametrize(("prior", "warnings"), [(1e5, 0), (1e15, 1)])
def test_online_filters_warn_of_such_a_prior_once(prior, warnings):
    A, Q = kf.constant_velocity(0.02, q=0.01)
    parts = A, [[1, 0]], Q, 1e-6, [0, 0], prior * np.eye(2)
    for online in (kf.KalmanFilter(*parts), kf.OnlineFilter(kf.LinearModel(*parts))):
        with pytest.warns() if warnings else nullcontext([]) as caught:
            for y in (3, 3.02, 3.04):
                online.predict()
                online.update(y)
        assert [each.category for each in caught] == [kf.PrecisionWarning] * warnings


def test_a_huge_prior_that_does_no_harm_is_silent():
    assert_allclose(kf.kalman_filter(WALK.replace(P0=1e20), [3, 6]).means[:, 0], [3, 5])


@pytest.mark.parametrize("run", [*ALL, kf.variational_filter])
def test_indexes_that_disagree(run):
    days = pd.date_range("2020-01-01", periods=3)
    y, u, model = pd.Series([1, 1, 6], days), pd.Series([1, 0, 5], days), WALK.replace(B=1)
    with pytest.warns(UserWarning, match="y and u have different indexes"):
        run(model, y, u[::-1])
    assert_allclose(run(model, y, u).means, run(model, y, u.reset_index(drop=True)).means)


def test_indexes_that_disagree_in_learning_and_scoring():
    y = pd.Series(NOISE)
    with pytest.warns(UserWarning, match="y and u have different indexes"):
        kf.em(WALK.replace(B=1), y, y[::-1], max_iter=1, tol=0)
    with pytest.warns(UserWarning, match="truth and estimate have different indexes"):
        kf.rmse(y, y[::-1])


@pytest.mark.parametrize("smoother", [kf.kalman_smoother, *SMOOTHERS])
@pytest.mark.parametrize("name", "HR")
def test_a_sensor_may_be_unknown_where_nothing_was_read(smoother, name):
    model = WALK.replace(**{name: np.reshape([1, np.nan, 1], (3, 1, 1))})
    s = smoother(model, [1, np.nan, 2])
    assert_allclose(s.means[:, 0], np.array([10, 14, 18]) / 11)
    assert np.isnan(s.filtered.innovation_covs[:, 0, 0]).tolist() == [False, True, False]
    with pytest.raises(ValueError, match=rf"{name}\[1\] is NaN"):
        smoother(model, [1, 1, 2])


def test_a_flat_R_with_gaps_is_told_its_shape():
    with pytest.raises(ValueError, match=r"np.reshape\(R, \(-1, 1, 1\)\)"):
        WALK.replace(R=[1, np.nan, 1])


def test_one_of_two_sensors_unknown_in_every_method():
    y, R = NOISE[:12].reshape(6, 2).copy(), np.tile([[1, 0.5], [0.5, 1]], (6, 1, 1))
    y[2, 0] = np.nan
    known = WALK.replace(H=[[1], [2]], R=R)
    R[2, 0, :] = R[2, :, 0] = np.nan
    for use in (
        lambda model: kf.particle_filter(model, y).means,
        lambda model: kf.nis(kf.kalman_filter(model, y, gate=0.999)),
        lambda model: kf.em(model, y, learn="Q", max_iter=2, tol=0).model.Q,
    ):
        assert_allclose(use(known.replace(R=R)), use(known))


@pytest.mark.parametrize("h", [np.log, lambda x: math.log(x[0])])
def test_h_may_be_undefined_where_nothing_was_read(h):
    model = kf.NonlinearModel(lambda x: x, h, Q=0.1, R=0.01, m0=1, P0=0.01)
    y = [0, 0] + [np.nan] * 20
    f = kf.unscented_smoother(model, y).filtered
    assert_allclose([f.means[-1, 0], f.covs[-1, 0, 0]], [1.0549, 2.0143], atol=1e-4)
    assert np.isnan(f.innovation_covs[-1]) and np.isfinite(f.innovation_covs[2])
    sinking = model.replace(f=lambda x: x - 0.1, Q=1e-4)
    for run in FILTERS:
        assert run(sinking, y).means[-1] < -0.9


@pytest.mark.parametrize("run", GAUSSIAN_FILTERS)
def test_one_sensor_may_be_undefined_while_another_is_read(run):
    model = SCALAR.replace(h=lambda x: np.c_[x, np.log(x)][0], R=np.eye(2), m0=-5, vectorized=False)
    f = run(model, [[-4, np.nan], [-6, np.nan]])
    assert_allclose(f.means, kf.kalman_filter(WALK.replace(m0=-5), [-4, -6]).means)


@pytest.mark.parametrize("Q", [1e-8, 1e-4])
@pytest.mark.parametrize("own", [None, lambda y, x: -0.5 * (y[0] - x[:, 0]) ** 2])
def test_particles_that_are_copies_but_for_jitter(Q, own):
    model, y = (
        TWIN.replace(Q=np.diag([Q, 1]), P0=np.diag([1e6, 1])),
        np.tile([[4, 0], [6, 0]], (25, 1)),
    )
    with pytest.warns(kf.LostTargetWarning, match="copies"):
        kf.particle_filter(model, y, log_likelihood=own)
    with pytest.warns(kf.LostTargetWarning, match="copies"):
        kf.particle_filter(WALK.replace(Q=Q, P0=1e6), y[:, 0], log_likelihood=own)


@pytest.mark.parametrize(("alpha", "origin"), [(1e-4, 5.4e6), (1e-3, 1.7e9), (1e-9, 5.4e6)])
def test_sigma_points_that_are_lost_in_rounding(alpha, origin):
    A, Q = kf.constant_velocity(1, q=1e-4)
    model = kf.LinearModel(A, [[1, 0]], Q, 1e-4, [origin, 0], np.eye(2))
    y, live = kf.simulate(model, 9)[1], kf.OnlineFilter(disguised(model), "unscented", alpha=alpha)
    with pytest.warns(kf.PrecisionWarning, match="Raise alpha") as caught:
        kf.unscented_smoother(model, y, alpha=alpha)
        for reading in y:
            live.predict()
            live.update(reading)
    assert [each.category for each in caught].count(kf.PrecisionWarning) == 2
    exact = kf.kalman_filter(model, y).means
    assert_allclose(kf.unscented_filter(model, y).means, exact, atol=1e-5, rtol=0)
    near = kf.unscented_filter(model.replace(m0=[0, 0]), y - origin, alpha=1e-4)
    assert_allclose(near.means + np.array([origin, 0]), exact, atol=1e-5, rtol=0)


def test_a_forecast_names_every_matrix_that_varies():
    A, Q = kf.constant_velocity([1, 2, 3], q=1)
    model = kf.LinearModel(A, [[1, 0]], Q, 1, [0, 0], np.eye(2))
    for future in (model, model.replace(R=2)):
        with pytest.raises(ValueError, match=r"A and Q vary.*replace\(A=future_A, Q=future_Q\)"):
            kf.forecast(future, kf.kalman_filter(model, [1, 2, 3]), 2)


def test_a_score_tells_unequal_series_to_pad():
    with pytest.raises(ValueError, match="pad with NaN"):
        kf.mse([[1, 2], [1]], [[1, 2], [1]])


def test_em_holds_its_final_model_against_the_readings():
    y = NOISE + 500 * (np.arange(80) >= 60)
    with pytest.warns(kf.LostTargetWarning):
        kf.em(WALK.replace(Q=1e-6), y, learn="m0", tol=1e-3, max_iter=500)


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_particles_that_wither_one_by_one(seed):
    with pytest.warns(kf.LostTargetWarning, match="copies"):
        kf.particle_filter(WALK.replace(Q=1e-8, P0=1e4), [4, 6] * 250, rng=seed)


def test_a_straight_line_through_years_is_silent_and_right():
    years = np.arange(1990, 2020)
    H = np.c_[np.ones(30), years][:, None]
    model = kf.LinearModel(np.eye(2), H, np.zeros((2, 2)), 0.01, [0, 0], 1e8 * np.eye(2))
    assert_allclose(kf.kalman_filter(model, years / 10 - 199).means[-1], [-199, 0.1], rtol=1e-4)


def test_the_variational_filter_tells_a_lost_target_from_a_noisy_sensor():
    still, later = WALK.replace(Q=1e-6), np.arange(80) >= 40
    with pytest.warns(kf.LostTargetWarning, match="step 4[12] .* to one side"):
        kf.variational_filter(still, NOISE + 1000 * later)
    assert abs(kf.variational_filter(still, NOISE * (1 + 999 * later)).means[-1, 0]) < 0.5
