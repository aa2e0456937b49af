"""The code to read, against exact conditioning and against the engine."""

import inspect
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils import datasets, scenarios, textbook
from tests.filters.nonlinear_models import PENDULUM, SCALAR, STEERED, steered_log
from tests.oracle import JointGaussian, random_problem

pytestmark = pytest.mark.filterwarnings("error")
WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
NAMES = ["kalman_filter", "kalman_smoother", "extended_filter", "unscented_filter"]
NAMES += ["particle_filter", "em"]
SEEDS, SIZES = st.integers(0, 2**32), st.integers(1, 4)
PROBLEMS = st.builds(
    random_problem,
    SEEDS,
    SIZES,
    SIZES,
    gaps=st.sampled_from([0, 0.3]),
    controls=st.integers(0, 2),
    first=st.booleans(),
)


def assert_same(ours, theirs, tolerance=1e-9, angles=()):
    means, covs = ours
    assert_allclose(kf.wrap(means - theirs.means, angles), 0, atol=tolerance * abs(means).max())
    assert_allclose(covs, theirs.covs, atol=tolerance * abs(covs).max(), rtol=0)


def circling(seed, first, by_hand=True):
    """A steered robot whose heading, and whose bearing to a beacon, both cross the cut at π."""
    rng = np.random.default_rng(seed)

    def f(x, u):
        return x + np.array([u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]])

    def f_jacobian(x, u):
        return np.array([[1, 0, -u[0] * np.sin(x[2])], [0, 1, u[0] * np.cos(x[2])], [0, 0, 1]])

    def h(x, u):
        return np.array([np.hypot(*(u[2:] - x[:2])), np.arctan2(*(u[2:] - x[:2])[::-1]), x[2]])

    def h_jacobian(x, u):
        d = u[2:] - x[:2]
        return np.array([[*-d / np.hypot(*d), 0], [d[1] / (d @ d), -d[0] / (d @ d), 0], [0, 0, 1]])

    Q, R, P0 = (0.01 * (X @ X.T + np.eye(3)) for X in rng.normal(size=(3, 3, 3)) / 2)
    jacobians = (f_jacobian, h_jacobian) if by_hand else (None, None)
    model = kf.NonlinearModel(f, h, Q, R, [0, 0, 3], P0, *jacobians, [1, 2], [2], False, first)
    u = np.c_[rng.uniform(0.5, 1, 12), rng.normal(0.15, 0.2, 12), rng.normal([-25, 0], 2, (12, 2))]
    y = kf.simulate(model, 12, u, rng=rng)[1]
    y[rng.random(y.shape) < 0.25] = y[rng.integers(12)] = np.nan
    return model, y, u


@given(PROBLEMS)
@settings(max_examples=30)
def test_filter_and_smoother_equal_exact_conditioning(problem):
    joint, steps = JointGaussian(*problem), np.arange(1, 9)
    for name in ("kalman_filter", "extended_filter", "unscented_filter"):
        means, covs = getattr(textbook, name)(*problem)
        assert_allclose(means, [joint.given(t)[0][t] for t in steps], atol=1e-9)
        assert_allclose(covs, [joint.given(t)[1][t, t] for t in steps], atol=1e-9)
    (means, covs), (exact_means, exact_covs) = textbook.kalman_smoother(*problem), joint.given(8)
    assert_allclose(means, exact_means[1:], atol=1e-9)
    assert_allclose(covs, exact_covs[steps, steps], atol=1e-9)


@given(PROBLEMS, st.sampled_from(NAMES[:4]))
@settings(max_examples=40)
def test_linear_models_equal_the_engine(problem, name):
    assert_same(getattr(textbook, name)(*problem), getattr(kf, name)(*problem))


@given(PROBLEMS)
@settings(max_examples=15)
def test_em_equals_the_engine_and_never_lowers_the_exact_likelihood(problem):
    model, y, u = problem
    ours, theirs = textbook.em(*problem, iterations=3), kf.em(*problem, max_iter=3, tol=0).model
    for name in ("A", "H", "Q", "R", "m0", "P0", "predict_first"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-9)
    assert JointGaussian(ours, y, u).loglik() > JointGaussian(model, y, u).loglik()


def test_em_keeps_a_variance_of_zero():
    model = kf.LinearModel([[1, 1], [0, 1]], [[1, 0]], np.diag([0, 1]), 1, [0, 0], np.eye(2))
    y = kf.simulate(model, 30)[1]
    assert_allclose(textbook.em(model, y).Q, kf.em(model, y, max_iter=10, tol=0).model.Q, atol=1e-9)


@given(SEEDS, st.booleans(), st.booleans())
@settings(max_examples=20)
def test_the_extended_filter_equals_the_engine(seed, first, by_hand):
    problem, tolerance = circling(seed, first, by_hand), 1e-9 if by_hand else 1e-5
    assert_same(textbook.extended_filter(*problem), kf.extended_filter(*problem), tolerance)


@given(SEEDS, st.booleans(), st.sampled_from([{}, {"alpha": 0.5}, {"beta": 0, "kappa": 1}]))
@settings(max_examples=20)
def test_the_unscented_filter_equals_the_engine(seed, first, options):
    problem = circling(seed, first)
    ours, theirs = (each.unscented_filter(*problem, **options) for each in (textbook, kf))
    assert_same(ours, theirs)


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1e6, 0), (1, 5.4e6)])
def test_finite_differences_work_in_any_units(unit, origin):
    def h(x):
        return np.array([np.hypot(x[0] - origin, 5 * unit)])

    model = kf.NonlinearModel(lambda x: x, h, *[0.01 * unit**2] * 2, origin + 3 * unit, unit**2)
    exact = model.replace(h_jacobian=lambda x: (x - origin) / h(x))
    y = kf.simulate(model, 10)[1]
    means, covs = textbook.extended_filter(model, y)
    assert_allclose(means, kf.extended_filter(exact, y).means, atol=1e-5 * unit, rtol=0)
    assert_allclose(covs, kf.extended_filter(exact, y).covs, rtol=1e-5)


@pytest.mark.parametrize("first", [True, False])
def test_particles_find_the_exact_posterior(first):
    model, y, u = random_problem(3, steps=5, gaps=0.3, controls=1, rank_Q=1, first=first)
    means, covs = textbook.particle_filter(model, y, u, particles=8000)
    exact = kf.kalman_filter(model, y, u)
    assert np.abs((means - exact.means) / exact.stds).max() < 0.12  # 4 errors of 1,000 particles
    assert_allclose(np.diagonal(covs, 0, 1, 2), exact.stds**2, rtol=0.2)


@pytest.mark.slow
def test_particles_agree_with_the_engine_across_the_cut():
    problem = circling(1, True)
    means, covs = textbook.particle_filter(*problem, particles=4000)
    theirs = kf.particle_filter(*problem, particles=4000)
    assert (np.pi - np.abs(means[:, 2]) < theirs.stds[:, 2]).any()  # particles lie on both sides
    assert np.abs(kf.wrap(means - theirs.means, [2]) / theirs.stds).max() < 0.3
    assert_allclose(np.diagonal(covs, 0, 1, 2), theirs.stds**2, rtol=0.4)


def test_one_step_by_hand():
    m, P = textbook.predict([100], [[0.75]], [[1]], [[0.25]])
    assert_allclose(np.r_[textbook.update(m, P, 103, 1, 4)[0], P[0]], [100.6, 1])
    m, P = textbook.update([0, 0], 2 * np.eye(2), [1, np.nan], np.eye(2), np.eye(2))
    assert_allclose([m, np.diag(P)], [[2 / 3, 0], [2 / 3, 2]])


def test_the_drone_and_the_radars():
    drone, track = datasets.load_drone(), scenarios.tracking(200)
    for name in NAMES[:2]:
        flight = drone.model, drone.y, drone.u
        assert_same(getattr(textbook, name)(*flight), getattr(kf, name)(*flight))
    for name in NAMES[2:4]:
        radars = track.model, track.y
        assert_same(getattr(textbook, name)(*radars), getattr(kf, name)(*radars))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("model", "y", "what"),
    [
        (WALK, np.ones((2, 3, 1)), "several series"),
        (WALK, [np.ones((3, 1)), np.ones((2, 1))], "different lengths"),
        (WALK.replace(R=np.ones((3, 1, 1))), [1, 2, 3], "change from step to step, as R"),
        ("a model", [1, 2], "model is a str"),
    ],
)
def test_anything_else_is_sent_to_the_engine(name, model, y, what):
    with pytest.raises(ValueError, match=rf"{what}.*kfutils\.{name}\b"):
        getattr(textbook, name)(model, y)


@pytest.mark.parametrize(
    ("name", "arguments", "engine"),
    [
        ("kalman_filter", (PENDULUM, [[1, 2]]), "extended_filter"),
        ("kalman_smoother", (PENDULUM, [[1, 2]]), "extended_smoother"),
        ("em", (PENDULUM, [[1, 2]]), "maximum_likelihood"),
        ("em", (WALK, [np.nan]), "em"),
        ("extended_filter", (STEERED, steered_log()[2], steered_log()[0]), "extended_filter"),
        ("kalman_filter", (WALK.replace(Q=0, R=0, P0=0), [0]), "kalman_filter"),
        ("kalman_smoother", (WALK.replace(Q=0, P0=0), [0, 1]), "kalman_smoother"),
        ("unscented_filter", (SCALAR.replace(P0=0), [1]), "unscented_filter"),
        ("unscented_filter", (SCALAR.replace(P0=16, state_angles=[0]), [1]), "unscented_filter"),
        ("particle_filter", (SCALAR.replace(R=0), [1]), "particle_filter"),
        ("predict", (0, 1, np.ones((3, 1, 1)), 1), "kalman_filter"),
        ("update", ([0, 0], np.eye(2), [[1], [2]], np.eye(2), np.eye(2)), "kalman_filter"),
        ("update", (0, 0, 0, 1, 0), "KalmanFilter"),
        ("sigma_points", ([0, 0], np.ones((2, 2))), "sigma_points"),
    ],
)
def test_what_the_equations_cannot_do_is_refused(name, arguments, engine):
    with pytest.raises(ValueError, match=rf"kfutils\.{engine}\b"):
        getattr(textbook, name)(*arguments)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("predict", ([0, 0], np.eye(2), np.eye(2), 1), r"Q \* np.eye\(2\)"),
        ("predict", (np.zeros((2, 1)), *[np.eye(2)] * 3), r"np.ravel\(m\)"),
        ("update", ([0, 0], np.eye(2), [1, 2], np.eye(2), 1), r"R \* np.eye\(2\)"),
        ("update", (100, -1, 103, 1, 4), "P has the negative variance"),
        ("sigma_points", ([0, 0], np.eye(1)), "P has shape"),
        ("jacobian", (np.sin, [0, 0], np.eye(1)), "P has shape"),
        ("unscented_filter", (SCALAR, [1], None, 1, 0, -0.5), "can give negative variances"),
        ("kalman_filter", (WALK, [np.inf]), "Mark a missing value with NaN.$"),
    ],
)
def test_a_mistake_is_named_and_not_stretched_to_fit(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(textbook, name)(*arguments)


def test_an_overflow_is_no_result():
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match=r"overflowed.*kfutils\.kalman_filter"),
    ):
        textbook.kalman_filter(WALK.replace(A=10, Q=0, P0=0, m0=1), np.ones(400))


@pytest.mark.parametrize("name", NAMES)
def test_no_algorithm_of_the_engine_is_called(name):
    entered = set()
    problem = (WALK, [1, 2]) if name in ("em", *NAMES[:2]) else circling(0, True, by_hand=False)
    options = {"particles": 20} if name == "particle_filter" else {}
    sys.setprofile(lambda frame, *_: entered.add(frame.f_globals.get("__name__") or ""))
    try:
        getattr(textbook, name)(*problem, **options)
    finally:
        sys.setprofile(None)
    engine = (
        "kfutils.filters",
        "kfutils.learning",
        "kfutils.maths.jacobians",
        "kfutils.maths.angles",
    )
    assert "kfutils.textbook" in entered
    assert [module for module in entered if module.startswith(engine)] == []


def test_it_is_one_short_file_that_needs_numpy_alone():
    assert len(Path(inspect.getfile(textbook)).read_text("utf-8").splitlines()) <= 450
    code = (
        "import sys, kfutils as kf; model = kf.LinearModel(1, 1, 1, 1, 0, 1)\n"
        f"for name in {NAMES}: getattr(kf.textbook, name)(model, [1, 2])\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "pandas", "tqdm"} & set(loaded)
