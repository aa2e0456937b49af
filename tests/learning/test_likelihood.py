import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.arima.model import ARIMA

import kfutils as kf
from kfutils import datasets

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
NILE = datasets.load_nile()["volume"]


def river(variances):
    return kf.LinearModel(A=1, H=1, Q=variances[0], R=variances[1], m0=0, P0=1e10)


def log_river(params):
    return river(np.exp(params))


@pytest.mark.parametrize(
    ("build", "start", "bounds"),
    [
        (log_river, [9, 9], None),
        (river, [5000, 5000], [(1, None), (1, None)]),
        (river, [1e5, 1e5], [(0, None), (0, None)]),
    ],
)
def test_finds_the_published_nile_variances(build, start, bounds):
    fit = kf.maximum_likelihood(build, start, NILE, bounds=bounds)
    assert fit.converged and (np.diff(fit.logliks) >= 0).all()
    assert [fit.model.Q.item(), fit.model.R.item()] == pytest.approx([1469.1, 15099], rel=1e-3)
    assert fit.loglik == pytest.approx(kf.kalman_filter(build(fit.params), NILE).loglik)


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_plain_variances_are_found_in_any_units(unit):
    def build(params):
        return kf.LinearModel(A=1, H=1, Q=0, R=params[0], m0=0, P0=0)

    y = unit * np.array([1, -3, 1, 3])
    fit = kf.maximum_likelihood(build, [100 * unit**2], y, bounds=[(0, None)])
    assert fit.converged and fit.params[0] / np.mean(y**2) == pytest.approx(1, rel=1e-4)


def test_a_trial_step_that_overflows_does_not_end_the_search():
    def build(params):  # the first trial step has length 1
        return kf.LinearModel(A=1, H=1, Q=0, R=np.exp(1000 * params[0]), m0=0, P0=0)

    fit = kf.maximum_likelihood(build, [0], [1, -3, 1, 3])
    assert fit.model.R.item() == pytest.approx(5, rel=1e-3)


def test_exact_readings_give_the_least_squares_autoregression():
    def build(params):
        return kf.LinearModel(A=params[0], B=params[1], H=1, Q=np.exp(params[2]), R=0, m0=0, P0=0)

    rng = np.random.default_rng(0)
    us = [rng.normal(size=(steps, 1)) for steps in (15, 9)]
    ys = [kf.simulate(build([0.6, 2, 0]), len(u), u, rng=rng)[1] for u in us]
    before = np.vstack([np.c_[np.r_[0, y[:-1, 0]], u] for y, u in zip(ys, us, strict=True)])
    slopes, squares, *_ = np.linalg.lstsq(before, np.vstack(ys))
    fit = kf.maximum_likelihood(build, [0, 0, 0], ys, us)
    assert fit.params == pytest.approx([*slopes.ravel(), np.log(squares.item() / 24)], abs=1e-4)


def test_a_fit_that_did_not_converge_says_so():
    with pytest.warns(kf.ConvergenceWarning, match="Raise max_iter"):
        fit = kf.maximum_likelihood(log_river, [3, 3], NILE, max_iter=1)
    assert not fit.converged and fit.loglik > fit.logliks[0]


@pytest.mark.parametrize(
    ("build", "start", "bounds", "message"),
    [
        (river, [-1, 1], None, r"parameters \[-1.0, 1.0\].*negative variance.*np.exp"),
        (river, [[1, 1]], None, "flat list"),
        (river, [1, np.nan], None, r"start\[1\] is NaN"),
        (river, [1, 1], [(0, 2)], "bounds is"),
        (river, [1, 3], [(0, None), (None, 2)], r"start\[1\] is 3"),
        (river, [0, 0], None, "probability of zero"),
        (river([1, 1]), [1], None, "expected a function"),
        (lambda params: None, [1], None, "build returned a NoneType"),
    ],
)
def test_bad_input_is_named(build, start, bounds, message):
    with pytest.raises(ValueError, match=message):
        kf.maximum_likelihood(build, start, NILE, bounds=bounds)


@pytest.mark.parametrize("unit", [1e-30, 1e6, 1e60])
def test_a_start_that_is_far_off_in_scale(unit):
    def build(params):
        return kf.LinearModel(A=1, H=1, Q=0, R=np.exp(params[0]), m0=0, P0=0)

    fit = kf.maximum_likelihood(build, [0], unit * np.array([1, -3, 1, 3]))
    assert fit.converged and fit.model.R.item() / unit**2 == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize(("power", "unit"), [(1, 1e-12), (1, 1e12), (2, 1e-12), (2, 1e12)])
def test_a_far_start_for_a_parameter_that_is_no_logarithm(power, unit):
    def build(params):
        return kf.LinearModel(A=1, H=1, Q=0, R=params[0] ** power, m0=0, P0=0)

    fit = kf.maximum_likelihood(build, [1], unit * np.array([1, -3, 1, 3]))
    assert fit.converged and fit.model.R.item() / unit**2 == pytest.approx(5, rel=1e-4)


def test_a_variance_that_starts_negligible_is_found():
    fit = kf.maximum_likelihood(log_river, [-20, 10], NILE)
    assert np.exp(fit.params) == pytest.approx([1469.1, 15099], rel=1e-3)


def test_trial_steps_outside_the_valid_region_are_avoided():
    def build(params):
        A, Q = np.array([params[:2], [1, 0]]), np.diag([np.exp(params[2]), 0])
        return kf.LinearModel(A, [[1, 0]], Q, 0, [0, 0], solve_discrete_lyapunov(A, Q))

    _, y = kf.simulate(build([1.2, -0.4, 0]), 80)
    fit, peer = kf.maximum_likelihood(build, [0.5, 0, 0], y), ARIMA(y, order=(2, 0, 0), trend="n")
    assert fit.params[:2] == pytest.approx(peer.fit().params[:2], abs=1e-3)


def test_a_peak_beyond_the_valid_region_is_no_convergence():
    def build(params):
        if params[0] > 2:
            raise ValueError("too large")
        return kf.LinearModel(A=1, H=1, Q=0, R=params[0], m0=0, P0=0)

    with pytest.warns(kf.ConvergenceWarning, match="parameter 0 ceases"):
        assert not kf.maximum_likelihood(build, [1], [1, -3, 1, 3]).converged


@pytest.mark.slow
@pytest.mark.parametrize("method", ["extended", "unscented"])
def test_exact_readings_of_a_nonlinear_model_give_least_squares(method):
    def build(params):
        def f(x, u):
            return params[0] * np.sin(x) + u

        return kf.NonlinearModel(
            f, lambda x: x, np.exp(params[1]), 0, 1, 0, lambda x: 0, np.ones_like
        )

    u = np.linspace(-1, 1, 12)
    y = kf.simulate(build([2, -2]), 12, u)[1][:, 0]
    (slope,), (square,), *_ = np.linalg.lstsq(np.sin(np.r_[1, y[:-1]])[:, None], y - u)
    fit = kf.maximum_likelihood(build, [1, 0], y, u, method=method)
    assert fit.params == pytest.approx([slope, np.log(square / 12)], abs=1e-4)
