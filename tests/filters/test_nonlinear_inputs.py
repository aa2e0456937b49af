import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.filters.nonlinear_models import FILTERS, SCALAR, TWIN

A = np.array([[1, 0.5], [0, 1]])


@pytest.mark.parametrize(
    "change, message",
    [
        ({"Q": 1}, r"Q \* np.eye\(2\)"),
        ({"R": [1, 2]}, r"np.diag\(R\)"),
        ({"f": A}, "f is a ndarray; expected a function"),
        ({"h_jacobian": A}, "h_jacobian is a ndarray"),
        ({"angles": [2]}, "indices from 0 to 1"),
        ({"state_angles": [False, True]}, "state_angles is"),
        ({"vectorized": "yes"}, "True or False"),
        ({"m0": [[0], [0]]}, "np.ravel"),
    ],
)
def test_a_bad_model_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        TWIN.replace(**change)


@pytest.mark.parametrize("run", FILTERS)
@pytest.mark.parametrize(
    "change, u, message",
    [
        ({"h": lambda x: x[..., :1]}, None, r"h returned shape \(1,\); expected \(2,\)"),
        ({"f": lambda x: None}, None, "f returned None"),
        ({"f": lambda x, u: x}, None, "no u was given"),
        ({}, [1, 2, 3], "u was given, but f cannot"),
        ({"f": np.sin}, np.ones((3, 2)), "u was given, but f cannot"),
        ({"f": np.add}, [1, 2], "one row per time step"),
        ({"f": np.add}, [1, np.nan, 2], r"u\[1\] is NaN"),
        ({"R": np.ones((5, 1, 1)) * np.eye(2)}, None, "R varies over 5 steps"),
        ({"h": lambda x: np.log(x - 99)}, None, r"h returned NaN or infinity at step 1 \(row 0\)"),
        ({"h": lambda x: np.array([x[0], x[1]])}, None, "vectorized=True, but h"),
    ],
)
def test_bad_functions_and_controls_are_named(run, change, u, message):
    with pytest.raises(ValueError, match=message):
        run(TWIN.replace(**change), np.ones((3, 2)), u)


@pytest.mark.parametrize("run", FILTERS)
def test_time_along_the_columns(run):
    with pytest.raises(ValueError, match="transpose"):
        run(TWIN, np.ones((2, 100)))


def test_as_many_runs_as_states_does_not_hide_a_wrong_product():
    model = TWIN.replace(f=lambda x: A @ x, f_jacobian=lambda x: A, m0=[1, 2])
    with pytest.raises(ValueError, match="treats a stack of states differently"):
        kf.extended_filter(model, np.ones((2, 3, 2)))


@pytest.mark.parametrize("run", FILTERS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_work_in_place(run, vectorized):
    def double(x):
        x *= 2
        return x

    model = SCALAR.replace(f=double, h=double, vectorized=vectorized)
    pure = model.replace(f=lambda x: 2 * x, h=lambda x: 2 * x)
    assert_allclose(run(model, [1, 2]).means, run(pure, [1, 2]).means)


@pytest.mark.parametrize("run", FILTERS)
def test_a_function_may_reuse_its_result(run):
    result = np.empty(1)
    model = SCALAR.replace(f=lambda x: np.multiply(x, 2, out=result), vectorized=False)
    assert_allclose(run(model, [1, 2]).means, run(model.replace(f=lambda x: 2 * x), [1, 2]).means)


@pytest.mark.parametrize("run", FILTERS)
def test_a_function_may_refill_a_list(run):
    result = [0.0]

    def double(x):
        result[0] = 2 * x[0]
        return result

    model = SCALAR.replace(h=double, vectorized=False)
    assert_allclose(run(model, [1, 2]).means, run(model.replace(h=lambda x: 2 * x), [1, 2]).means)


@pytest.mark.parametrize("run", FILTERS)
def test_divergence_names_the_step(run):
    with pytest.raises(kf.DivergenceError, match=r"step 4 \(row 3\)"):
        run(SCALAR.replace(f=lambda x: 1e50 * x), np.full(9, np.nan))


@pytest.mark.parametrize(
    "run, options, message",
    [
        (kf.unscented_filter, {"alpha": 0}, "alpha > 0"),
        (kf.unscented_filter, {"kappa": -2}, "kappa > -2"),
        (kf.unscented_filter, {"beta": np.nan}, "beta is NaN"),
        (kf.unscented_smoother, {"beta": 0, "kappa": -1}, "expected beta >= 0.5"),
        (kf.particle_filter, {"particles": 0}, "particles is 0"),
        (kf.particle_filter, {"resample_below": 500}, "share from 0 to 1"),
        (kf.kalman_filter, {}, "Use extended_filter"),
    ],
)
def test_bad_settings_are_named(run, options, message):
    with pytest.raises(ValueError, match=message):
        run(TWIN, [[1, 1]], **options)


def test_particles_need_a_noisy_sensor():
    with pytest.raises(ValueError, match="R is singular"):
        kf.particle_filter(SCALAR.replace(R=0), [1])


@pytest.mark.parametrize("run", FILTERS)
def test_angles_in_degrees_draw_a_warning(run):
    compass = kf.NonlinearModel(lambda x: x, lambda x: x, 1, 1, 0, 1, angles=[0])
    with pytest.warns(UserWarning, match="Column 0 of y is an angle and reaches 178"):
        run(compass, [170, np.nan, -178])
    with warnings.catch_warnings(action="error"):
        run(compass, [6.2, np.nan, -3.1])


@pytest.mark.parametrize("run", FILTERS)
def test_a_sensor_that_wants_u_needs_one(run):
    model = kf.NonlinearModel(lambda x: x, lambda x, u: x - u, 1, 1, 0, 1)
    with pytest.raises(ValueError, match=r"h cannot be called as h\(x\), and no u was given"):
        run(model, [1, 2])


@pytest.mark.parametrize("run", FILTERS)
def test_an_error_inside_a_function_says_where_it_was_called(run):
    model = kf.NonlinearModel(lambda x: x - 1, lambda x: math.sqrt(x[0]), 0, 1, 1.5, 0)
    with pytest.raises(ValueError, match=r"h was called with x = \[-0.5\] at step 2"):
        run(model, [1, 1])
