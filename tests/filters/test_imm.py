import itertools

import numpy as np
import pytest
from filterpy import kalman as filterpy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils.exercises.exercise import random_covariance, random_transition

seeds = given(st.integers(0, 10_000))
quick = settings(max_examples=15, deadline=None, derandomize=True)


def problem(seed, modes=3, steps=12, **shared):
    """Modes that differ in every matrix, and a transition matrix that is not symmetric."""
    rng = np.random.default_rng(seed)
    n, p = rng.integers(1, 4, size=2)
    models = [
        kf.LinearModel(
            A=random_transition(rng, n),
            B=rng.normal(size=(n, 1)),
            H=rng.normal(size=(p, n)),
            Q=random_covariance(rng, n),
            R=random_covariance(rng, p),
            m0=rng.normal(size=n),
            P0=random_covariance(rng, n),
            **shared,
        )
        for _ in range(modes)
    ]
    y, u = 2 * rng.normal(size=(steps, p)), rng.normal(size=(steps, 1))
    return models, y, u, rng.dirichlet(np.ones(modes), modes).T, rng.dirichlet(np.ones(modes))


@quick
@seeds
def test_agrees_with_filterpy(seed):
    models, y, u, Pi, prior = problem(seed)
    ours = kf.imm_filter(models, y, u, transition=Pi, prior=prior)
    bank = [filterpy.KalmanFilter(model.state_dim, model.obs_dim) for model in models]
    for peer, model in zip(bank, models, strict=True):
        peer.F, peer.B, peer.H, peer.Q, peer.R = model.A, model.B, model.H, model.Q, model.R
        peer.x, peer.P = model.m0.copy(), model.P0.copy()
    imm = filterpy.IMMEstimator(bank, prior, Pi.T)
    for t in range(len(y)):
        imm.predict(u[t])
        imm.update(y[t])
        assert_allclose(ours.means[t], imm.x, atol=1e-9)
        assert_allclose(ours.covs[t], imm.P, atol=1e-9)
        assert_allclose(ours.mode_probabilities[t], imm.mu, atol=1e-9)


@quick
@given(st.integers(0, 10_000), st.booleans(), st.integers(1, 3))
def test_equal_modes_are_one_kalman_filter(seed, predict_first, modes):
    models, y, u, Pi, prior = problem(seed, modes, predict_first=predict_first)
    y[3], y[5, 0] = np.nan, np.nan
    model = models[0].replace(Q=np.arange(1, 13)[:, None, None] * models[0].Q)
    ours = kf.imm_filter([model] * modes, y, u, transition=Pi, prior=prior)
    single = kf.kalman_filter(model, y, u)
    for name in ("means", "covs", "loglik"):
        assert_allclose(getattr(ours, name), getattr(single, name), atol=1e-9)
    chain = np.linalg.matrix_power(Pi, len(y) - 1 + predict_first) @ prior
    assert_allclose(ours.mode_probabilities[-1], chain)


@quick
@seeds
def test_without_switching_it_is_bayes_rule_over_the_models(seed):
    models, y, u, _, prior = problem(seed)
    ours = kf.imm_filter(models, y, u, transition=np.eye(3), prior=prior)
    singles = [kf.kalman_filter(model, y, u) for model in models]
    joint = prior * np.exp([single.loglik for single in singles])
    assert_allclose(ours.mode_probabilities[-1], joint / joint.sum(), atol=1e-12)
    assert_allclose(ours.loglik, np.log(joint.sum()))
    assert_allclose(ours.means[-1], joint @ [single.means[-1] for single in singles] / joint.sum())


def test_it_is_close_to_the_exact_sum_over_all_histories():
    q, Pi = np.array([0.01, 4.0]), np.array([[0.9, 0.3], [0.1, 0.7]])
    y, base = [0.1, -0.2, 0.1, 3.0, 5.5, 5.4], kf.LinearModel(A=1, H=1, Q=1, R=0.25, m0=0, P0=1)
    weights, means = [], []
    for history in map(np.array, itertools.product([0, 1], repeat=len(y))):
        f = kf.kalman_filter(base.replace(Q=q[history, None, None]), y)
        chance = Pi[history[0]].mean() * Pi[history[1:], history[:-1]].prod()
        weights.append(chance * np.exp(f.loglik))
        means.append(f.means[-1, 0])
    ours = kf.imm_filter([base.replace(Q=each) for each in q], y, transition=Pi)
    assert_allclose(ours.means[-1, 0], np.average(means, weights=weights), atol=0.01)
    assert_allclose(ours.loglik, np.log(sum(weights)), atol=0.1)


@quick
@given(st.integers(0, 10_000), st.booleans())
def test_many_runs_with_different_gaps_equal_single_runs(seed, predict_first):
    models, y, u, Pi, _ = problem(seed, predict_first=predict_first)
    runs, inputs = np.stack([y, -y, 3 * y]), np.stack([u, 2 * u, -u])
    runs[0, 0], runs[1, 4, 0] = np.nan, np.nan
    together = kf.imm_filter(models, runs, inputs, transition=Pi)
    for i in range(3):
        alone = kf.imm_filter(models, runs[i], inputs[i], transition=Pi)
        for name, value in vars(alone).items():
            assert_allclose(getattr(together, name)[i], value, atol=1e-9)


@quick
@seeds
def test_an_outlier_and_an_unreachable_mode_leave_valid_beliefs(seed):
    models, y, u, *_ = problem(seed)
    y[4] = 1e6
    Pi = [[0.9, 0.2, 0.5], [0.1, 0.8, 0.5], [0, 0, 0]]
    result = kf.imm_filter(models, y, u, transition=Pi)
    assert_allclose(result.mode_probabilities.sum(axis=1), 1)
    assert not result.mode_probabilities[:, 2].any() and np.isfinite(result.means).all()
    assert (np.linalg.eigvalsh(result.covs) > 0).all()


WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transition": [[0.9, 0.1], [0.3, 0.7]]}, "try its transpose"),
        ({"transition": [[1.5, 0], [-0.5, 1]]}, "probabilities"),
        ({"transition": np.eye(3)}, "transition"),
        ({"prior": [1, 1]}, "prior should hold probabilities"),
        ({"models": WALK}, "list of LinearModels"),
        ({"models": []}, "list of LinearModels"),
        ({"models": [WALK, WALK.replace(predict_first=False)]}, "the same"),
        ({"models": [WALK.replace(Q=0, R=0, P0=0)] * 2}, "Row 0 of y is impossible"),
        ({"models": [WALK.replace(A=1e200)] * 2}, "diverged at step 1"),
        ({"u": [1, 2]}, "no B"),
    ],
)
def test_bad_input_is_named(changes, message):
    arguments = {"models": [WALK, WALK], "y": [1, 2], "transition": np.eye(2)} | changes
    with pytest.raises(ValueError, match=message):
        kf.imm_filter(**arguments)


def test_a_probability_that_underflows_comes_back():
    models = [kf.LinearModel(A=1, H=1, Q=0, R=R, m0=0, P0=0) for R in (1, 100)]
    y = np.r_[40, np.tile([1, -1], 500)]
    result = kf.imm_filter(models, y, transition=np.eye(2))
    assert result.mode_probabilities[[0, -1]].round(9).tolist() == [[0, 1], [1, 0]]
    assert result.loglik == pytest.approx(np.log(0.5) + kf.kalman_filter(models[0], y).loglik)
    assert result.loglik == pytest.approx(-2220.55, abs=0.005)


@pytest.mark.filterwarnings("error")
def test_a_target_is_not_lost_while_one_mode_follows_it():
    models = [kf.LinearModel(A=1, H=1, Q=Q, R=1, m0=0, P0=1) for Q in (1e-6, 1e4)]
    result = kf.imm_filter(models, 100.0 * np.arange(40), transition=np.eye(2))
    assert result.means[-1] == pytest.approx(3900, abs=1)
