"""How well the data fix the parameters of `maximum_likelihood`, and what it says if not."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import kfutils as kf
from kfutils import datasets

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
NILE = datasets.load_nile()["volume"].to_numpy(float)
NOISE = np.random.default_rng(0).normal(size=60)
SHAKY = np.diff(NOISE)  # no lasting change at all


def river(Q, R, P0=1e10):
    return kf.LinearModel(A=1, H=1, Q=Q, R=R, m0=0, P0=P0)


def log_river(params):
    return river(*np.exp(params))


def spring(mass, damping, stiffness):
    A = expm(0.3 * np.array([[0, 1], [-stiffness / mass, -damping / mass]]))
    return kf.LinearModel(A, [[1, 0]], 1e-4 * np.eye(2), 0.01, [1, 0], 0.01 * np.eye(2))


def test_the_nile_has_the_standard_errors_that_statsmodels_gives():
    """Those of UnobservedComponents with cov_type="approx", for log Q and log R."""
    fit = kf.maximum_likelihood(log_river, [7, 9], NILE)
    assert_allclose(fit.stds, [0.8715, 0.2083], atol=2e-4)
    plain = kf.maximum_likelihood(lambda p: river(*p), [1e3, 1e4], NILE, bounds=[(0, None)] * 2)
    assert_allclose(plain.covariance, fit.covariance * np.outer(*[plain.params] * 2), rtol=2e-3)


@pytest.mark.parametrize(("year", "unit"), [(0, 1), (2000, 1), (0, 1e-7)])
def test_a_regression_has_the_covariance_of_least_squares(year, unit):
    X = np.c_[np.ones(30), year + np.arange(30)]
    y = unit * (X @ [1, 0.3] + NOISE[:30])
    fit = kf.maximum_likelihood(
        lambda p: kf.LinearModel(0, 1, 0, unit**2, 0, 0, B=[p]), [0, 0], y, X
    )
    assert_allclose(fit.covariance, unit**2 * np.linalg.inv(X.T @ X), rtol=1e-4)


def test_one_model_for_each_series():
    def build(params):
        return [river(0, scale * np.exp(params[0]), P0=0) for scale in (1, 100)]

    fit = kf.maximum_likelihood(build, [0], [NOISE[:30], 10 * NOISE[30:]])
    assert_allclose([fit.model[0].R.item(), *fit.stds], [np.mean(NOISE**2), (2 / 60) ** 0.5], 1e-3)
    with pytest.raises(ValueError, match="2 models; expected y to be a list"):
        kf.maximum_likelihood(build, [0], NOISE)


@pytest.mark.parametrize("bounds", [None, [(1, None)]])
def test_a_parameter_that_runs_off(bounds):
    def build(params):
        def grow(x):
            return x + x * (1 - x / params[0])

        return kf.NonlinearModel(grow, np.positive, 0, 1, 1, 0, lambda x: 1, lambda x: 1)

    with pytest.warns(kf.ConvergenceWarning, match="do not bound parameter 0"):
        fit = kf.maximum_likelihood(build, [100], [2, 4, 8, 16, 32], bounds=bounds)
    assert fit.stds[0] == np.inf and fit.zero_variances == ()


def test_a_parameter_without_effect_leaves_the_others_their_errors():
    with pytest.warns(kf.ConvergenceWarning, match="do not bound parameter 0"):
        fit = kf.maximum_likelihood(lambda p: river(0, np.exp(p[1]), 0), [1, 1], NOISE)
    assert_allclose(fit.stds, [np.inf, (2 / 60) ** 0.5], rtol=1e-3)


@pytest.mark.parametrize(
    ("R", "start"),
    [
        (lambda a, b: np.exp(a + b), [0, 0]),
        (lambda a, b: np.exp(a + b), [3, -1]),
        (lambda a, b: a * b, [1, 3]),
        (lambda a, b: np.exp(a) + np.exp(b), [0, 1]),
        (lambda a, b: np.exp(a) + np.exp(b), [-12, 1]),
    ],
)
def test_only_a_combination_counts(R, start):
    def build(params):
        return kf.LinearModel(A=1, H=1, Q=0, R=R(*params[1:]), m0=params[0], P0=0)

    with pytest.warns(kf.ConvergenceWarning, match="combination of parameters 1 and 2:"):
        fit = kf.maximum_likelihood(build, [0, *start], NOISE)
    assert_allclose(fit.stds, [NOISE.std() / 60**0.5, np.inf, np.inf], rtol=1e-3)
    assert fit.zero_variances == ()


def test_a_spring_hides_its_mass():
    y = kf.simulate(spring(1, 0.4, 4), 40)[1]
    with pytest.warns(kf.ConvergenceWarning, match="parameters 0, 1 and 2"):
        kf.maximum_likelihood(lambda p: spring(*p), [1.2, 0.5, 4], y)
    fit = kf.maximum_likelihood(lambda p: spring(1, *p), [0.5, 4], y)
    assert (np.abs(fit.params - [0.4, 4]) < 3 * fit.stds).all() and fit.stds.max() < 0.3


@pytest.mark.parametrize(
    ("variances", "bounds"), [(np.exp, None), (np.square, None), (np.positive, [(0, None)] * 2)]
)
def test_a_variance_of_zero_is_an_ordinary_result(variances, bounds):
    fit = kf.maximum_likelihood(lambda p: river(*variances(p)), [1, 1], SHAKY, bounds=bounds)
    assert fit.converged and fit.zero_variances == (0,) and fit.model.Q.item() < 1e-6
    assert "parameter 0 gives a variance of zero" in repr(fit)
    slope = np.diff(variances(fit.params[1] + np.array([0, 1e-6]))) / 1e-6
    assert_allclose(slope * fit.stds[1], SHAKY.var(ddof=1) * (2 / 58) ** 0.5, rtol=1e-3)


def test_there_is_no_standard_error_at_a_bound_or_before_the_peak():
    held = kf.maximum_likelihood(lambda p: river(0, p[0], 0), [9], NOISE, bounds=[(5, None)])
    assert np.isnan(held.stds).all() and held.zero_variances == ()
    with pytest.warns(kf.ConvergenceWarning, match="Raise max_iter"):
        assert np.isnan(kf.maximum_likelihood(log_river, [3, 3], NILE, max_iter=1).stds).all()


@pytest.mark.slow
def test_right_models_are_silent_and_their_errors_cover_the_truth():
    def build(params):
        return kf.LinearModel(A=params[0], H=1, Q=np.exp(params[1]), R=0.1, m0=0, P0=1)

    truth = np.array([0.6, 0])
    fits = [
        kf.maximum_likelihood(build, [0, 1], y) for y in kf.simulate(build(truth), 60, runs=40)[1]
    ]
    z = np.array([(fit.params - truth) / fit.stds for fit in fits])
    assert_allclose(z.std(axis=0), 1, atol=0.3)  # 40 fits know a spread to 11%


def test_the_users_exceptions_come_through():
    class Mine(ValueError):
        pass

    def refuse(params):
        raise Mine("mine")

    with pytest.raises(Mine, match=r"^mine\nbuild failed at the parameters \[1.0\].$"):
        kf.maximum_likelihood(refuse, [1], NOISE)

    def build(params):
        def f(x):
            return x if params[0] == 1 else refuse(params)

        return kf.NonlinearModel(f, np.positive, 1, params[0], 0, 1)

    with pytest.raises(Mine, match="had reached the parameters"):
        kf.maximum_likelihood(build, [1], NOISE[:5])
    with pytest.raises(KeyError):
        kf.maximum_likelihood(lambda p: river(1, {1: 1}[p[0]]), [1], NOISE)


def test_a_trial_at_which_the_arithmetic_fails_is_avoided():
    def plain(a):
        return kf.LinearModel(A=a, H=1, Q=1, R=0.1, m0=0, P0=1)

    def rooted(params):
        return kf.NonlinearModel(
            lambda x: math.sqrt(params[0]) * x,
            np.positive,
            1,
            0.1,
            0,
            1,
            lambda x: math.sqrt(params[0]),
            lambda x: 1,
        )

    y = kf.simulate(plain(0.3), 60)[1]
    best = kf.maximum_likelihood(lambda p: plain(p[0]), [0], y).params[0]
    lasting = kf.maximum_likelihood(lambda p: plain(1 - 1 / float(p[0])), [10], y, bounds=[(0, 99)])
    assert 1 - 1 / lasting.params[0] == pytest.approx(best, abs=1e-3)
    assert kf.maximum_likelihood(rooted, [0.9], y).params[0] == pytest.approx(best**2, abs=1e-3)


def test_fits_in_threads_leave_the_warnings_alone():
    """The first to start ends first, which is the order that `catch_warnings` cannot undo."""
    searching, done, before = [Event(), Event()], Event(), list(warnings.filters)

    def fit(index, release):
        def build(params):
            if params[0] != 1:
                searching[index].set()
                assert release.wait(60)
            return river(0, np.exp(params[0]), 0)

        kf.maximum_likelihood(build, [1], NOISE[:5])
        done.set()

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(fit, 0, searching[1])
        assert searching[0].wait(60)
        with pytest.raises(kf.LostTargetWarning):  # meanwhile, this thread is still warned
            kf.kalman_filter(river(0, 1, 0), np.full(20, 99))
        second = pool.submit(fit, 1, done)
        first.result(), second.result()
    assert warnings.filters == before
