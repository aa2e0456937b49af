"""EM against the joint Gaussian, a peer library and published values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pykalman import KalmanFilter as Peer
from scipy.linalg import block_diag

import kfutils as kf
from kfutils import datasets
from kfutils.scenarios import robot
from tests.oracle import JointGaussian, at, random_problem

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
EVERYTHING = ("A", "B", "H", "Q", "R", "m0", "P0")


def expected_loglik(new, old, y, u):
    """E[log p(x, y | new)] under old's posterior, from one conditioning of all x and all v."""
    joint, (steps, p), n = JointGaussian(old, y, u), y.shape, old.state_dim
    mean, cov = np.r_[joint.mean, np.zeros(y.size)], block_diag(joint.cov, joint.R)
    readings, seen = np.hstack([joint.H, np.eye(y.size)]), ~np.isnan(y.ravel())
    M = readings[seen]
    K = np.linalg.solve(M @ cov @ M.T, M @ cov).T
    mean, cov = mean + K @ (y.ravel()[seen] - M @ mean), cov - K @ M @ cov
    x = np.eye(len(mean))[: (steps + 1) * n].reshape(steps + 1, n, -1)

    def term(matrix, offset, noise):
        residual = matrix @ mean - offset
        square = np.outer(residual, residual) + matrix @ cov @ matrix.T
        return -0.5 * (np.linalg.slogdet(noise)[1] + np.trace(np.linalg.solve(noise, square)))

    total = term(x[0], new.m0, new.P0)
    for t in range(steps):
        if t > 0 or old.predict_first:
            total += term(x[t + 1] - at(new.A, t) @ x[t], at(new.B, t) @ u[t], at(new.Q, t))
        if not np.isnan(y[t]).all():
            total += term(readings[t * p : (t + 1) * p] - at(new.H, t) @ x[t + 1], 0, at(new.R, t))
    return total


def in_form(matrix, form):
    forms = {"diagonal": np.diag(np.diag(matrix)), "scalar": matrix[0, 0] * np.eye(len(matrix))}
    return forms.get(form, matrix)


@st.composite
def tasks(draw):
    learn = draw(st.lists(st.sampled_from(EVERYTHING), min_size=1, unique=True))
    varying = [name for name in "ABHQR" if name not in learn and draw(st.booleans())]
    seed, n, p = draw(st.integers(0, 10**6)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    gaps, first = draw(st.sampled_from([0, 0.3])), draw(st.booleans())
    model, y, u = random_problem(seed, n, p, 14, varying, gaps=gaps, controls=2, first=first)
    forms = st.sampled_from(["full", "diagonal", "scalar"])
    structure = {name: draw(forms) for name in ("Q", "R", "P0") if name in learn}
    model = model.replace(**{k: in_form(getattr(model, k), v) for k, v in structure.items()})
    return model, y, u, learn, structure


@settings(max_examples=60)
@given(tasks())
def test_an_iteration_maximises_the_exact_expected_loglik(task):
    model, y, u, learn, structure = task
    new = kf.em(model, y, u, learn, max_iter=1, tol=0, structure=structure).model
    best, rng = expected_loglik(new, model, y, u), np.random.default_rng(0)
    for name in EVERYTHING:
        value = getattr(new, name)
        if name not in learn:
            assert np.array_equal(value, getattr(model, name))
            continue
        nudge = 1e-4 * rng.normal(size=value.shape)
        if name in structure:
            assert np.array_equal(value, in_form(value, structure[name]))
            nudge = in_form(value @ nudge + nudge.T @ value, structure[name])
        for moved in (value + nudge, value - nudge):
            assert expected_loglik(new.replace(**{name: moved}), model, y, u) <= best + 1e-11


@settings(max_examples=40)
@given(tasks())
def test_the_loglik_never_falls(task):
    model, y, u, learn, structure = task
    fit = kf.em(model, y, u, learn, max_iter=8, tol=0, structure=structure)
    assert fit.iterations == 8
    assert (np.diff(fit.logliks) > -1e-9).all()
    assert fit.logliks[0] == pytest.approx(JointGaussian(model, y, u).loglik())
    assert fit.loglik == pytest.approx(JointGaussian(fit.model, y, u).loglik())


@pytest.mark.parametrize("seed", range(8))
def test_singular_noise_stays_singular_and_the_loglik_still_rises(seed):
    model, y, u = random_problem(seed, 3, 2, 30, rank_Q=1, rank_P0=seed % 3, gaps=0.2, controls=1)
    learn = [name for name in EVERYTHING if name != "m0" or model.P0.any()]
    fit = kf.em(model, y, u, learn, max_iter=10, tol=0)
    assert fit.iterations == 10 and (np.diff(fit.logliks) > 0).all()
    assert np.linalg.matrix_rank(fit.model.Q, tol=1e-8) == 1


PEER_NAMES = {
    "A": "transition_matrices",
    "H": "observation_matrices",
    "Q": "transition_covariance",
    "R": "observation_covariance",
    "m0": "initial_state_mean",
    "P0": "initial_state_covariance",
}


@pytest.mark.parametrize("learn", [("Q", "R", "m0", "P0"), ("A", "Q"), ("H", "P0"), [*PEER_NAMES]])
def test_agrees_with_pykalman(learn):
    model, y, _ = random_problem(1, n=3, p=2, steps=40, first=False)
    y[[5, 6, 20]] = np.nan  # whole rows only: pykalman drops a partly missing one
    peer = Peer(**{theirs: getattr(model, ours) for ours, theirs in PEER_NAMES.items()})
    peer.em(np.ma.masked_invalid(y), n_iter=5, em_vars=[PEER_NAMES[name] for name in learn])
    fit = kf.em(model, y, learn=learn, max_iter=5, tol=0)
    for ours, theirs in PEER_NAMES.items():
        np.testing.assert_allclose(getattr(fit.model, ours), getattr(peer, theirs), atol=1e-8)


def test_finds_the_published_nile_variances():
    start = kf.LinearModel(A=1, H=1, Q=3000, R=10000, m0=0, P0=1e10)
    fit = kf.em(start, datasets.load_nile()["volume"], learn=("Q", "R"), max_iter=300)
    assert fit.converged
    assert fit.model.R.item() == pytest.approx(15099, rel=0.002)
    assert fit.model.Q.item() == pytest.approx(1469.1, rel=0.01)


def test_series_of_different_lengths_reach_a_peak_of_their_summed_likelihood():
    model = kf.LinearModel(A=0.7, B=1, H=[[1], [2]], Q=1, R=[[2, 1], [1, 3]], m0=0, P0=1)
    rng = np.random.default_rng(0)
    us = [rng.normal(size=(steps, 1)) for steps in (12, 5, 12, 1, 12)]
    ys = [kf.simulate(model, len(u), u, rng=rng)[1] for u in us]
    ys = [np.where(rng.random(y.shape) < 0.2, np.nan, y) for y in ys]

    def loglik(candidate):
        return sum(JointGaussian(candidate, y, u).loglik() for y, u in zip(ys, us, strict=True))

    fit = kf.em(model, ys, us, ("A", "B", "R", "m0"), max_iter=500, tol=1e-9)
    assert fit.converged and fit.loglik == pytest.approx(loglik(fit.model))
    for name, values in fit.history.items():
        assert len(values) == len(fit.logliks)
        for change in (-0.01, 0.01):
            assert loglik(fit.model.replace(**{name: values[-1] + change})) < fit.loglik


def test_a_list_of_equal_series_is_a_batch_and_may_share_its_controls():
    model, _, u = random_problem(0, controls=1)
    _, y = kf.simulate(model, 8, u, runs=3)
    fits = [kf.em(model, data, u, max_iter=2, tol=0) for data in (y, list(y), y.tolist())]
    assert np.allclose(fits[0].model.Q, fits[1].model.Q)
    assert np.allclose(fits[0].model.Q, fits[2].model.Q)


def test_a_distant_origin_costs_no_accuracy():
    model = kf.LinearModel(A=1, H=1, Q=1e-4, R=1e-4, m0=0, P0=1)
    _, y = kf.simulate(model, 50)
    near = kf.em(model, y, max_iter=5, tol=0).model
    far = kf.em(model.replace(m0=6e6), y + 6e6, max_iter=5, tol=0).model
    np.testing.assert_allclose([far.Q, far.R], [near.Q, near.R], rtol=1e-5)


def test_what_the_data_never_excite_keeps_its_first_guess():
    model = kf.LinearModel(A=0.5, B=[[1, 7]], H=[[1], [3]], Q=1, R=np.diag([1, 9]), m0=0, P0=1)
    u = np.c_[np.sin(np.arange(30)), np.zeros(30)]
    y = kf.simulate(model, 30, u)[1] * [1, np.nan]
    new = kf.em(model, y, u, ("B", "H", "R"), max_iter=3, tol=0).model
    assert [new.B[0, 1], new.H[1, 0], new.R[1, 1]] == pytest.approx([7, 3, 9])
    assert new.B[0, 0] != 1


def test_ten_iterations_on_the_robot_match_the_true_filter():
    fit = kf.em(robot.GUESS, robot.paths()[1], max_iter=10, tol=0)
    states, y = robot.paths(runs=30, rng=1)
    guess, learned, best = (
        kf.mse(states, kf.kalman_filter(model, y).means)[0]
        for model in (robot.GUESS, fit.model, robot.TRUTH)
    )
    assert [guess, best] == pytest.approx([29e-3, 3.66e-3], rel=0.15)
    assert learned < 1.1 * best
