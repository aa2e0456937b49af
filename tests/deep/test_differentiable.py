import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import kfutils as kf
from kfutils import datasets
from kfutils.deep import Covariance, differentiable_filter, train
from kfutils.exercises.exercise import random_covariance, random_transition

WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)


def problem(seed, n=2, p=2, varying=False, runs=None, gaps=True, predict_first=True):
    rng = np.random.default_rng(seed)

    def matrix(make):
        return np.array([make() for _ in range(4)]) if varying else make()

    model = kf.LinearModel(
        A=matrix(lambda: random_transition(rng, n)),
        B=matrix(lambda: rng.normal(size=(n, 1))),
        H=matrix(lambda: rng.normal(size=(p, n))),
        Q=matrix(lambda: random_covariance(rng, n)),
        R=matrix(lambda: random_covariance(rng, p)),
        m0=rng.normal(size=n),
        P0=random_covariance(rng, n),
        predict_first=predict_first,
    )
    u = rng.normal(size=(4, 1))
    y = kf.simulate(model, 4, u, runs=runs, rng=rng)[1]
    return model, np.where(gaps & (rng.random(y.shape) < 0.3), np.nan, y), u


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    case=st.builds(
        problem,
        seed=st.integers(0, 1000),
        n=st.integers(1, 3),
        p=st.integers(1, 3),
        varying=st.booleans(),
        runs=st.sampled_from([None, 1, 4]),
        gaps=st.booleans(),
        predict_first=st.booleans(),
    )
)
def test_it_equals_the_numpy_filter(case):
    ours, theirs = differentiable_filter(*case), kf.kalman_filter(*case)
    for name in ours._fields:
        got, wanted = getattr(ours, name).numpy(), getattr(theirs, name)
        np.testing.assert_allclose(got, wanted, rtol=1e-9, atol=1e-11, strict=True)


def test_all_gradients_match_finite_differences():
    model, y, u = problem(1, runs=2)
    assert np.isnan(y).any()

    def run(shift, A, H, m0, *factors):
        covs = {name: L @ L.T for name, L in zip(["Q", "R", "P0"], factors, strict=True)}
        return differentiable_filter(model, torch.tensor(y) + shift, u, A=A, H=H, m0=m0, **covs)

    factors = np.linalg.cholesky([model.Q, model.R, model.P0])
    arrays = [np.zeros_like(y), model.A, model.H, model.m0, *factors]
    assert torch.autograd.gradcheck(
        run, [torch.tensor(a, requires_grad=True) for a in arrays], fast_mode=True
    )


def test_the_gradient_points_along_ems_step():
    model, y, u = problem(2, gaps=False)
    Q = torch.tensor(model.Q, requires_grad=True)
    differentiable_filter(model, y, u, Q=Q).loglik.backward()
    step = kf.em(model, y, u, learn="Q", max_iter=1, tol=0).model.Q - model.Q
    inverse = np.linalg.inv(model.Q)
    np.testing.assert_allclose((Q.grad + Q.grad.T) / 2, len(y) / 2 * inverse @ step @ inverse)


def test_the_gradient_vanishes_at_the_published_estimate_for_the_nile():
    Q, R = Covariance(1469.1), Covariance(15099)
    flow = datasets.load_nile()["volume"]
    differentiable_filter(WALK.replace(P0=1e10), flow, Q=Q(), R=R()).loglik.backward()
    # The published values are rounded. An error of 1% in Q would give a slope of 0.04.
    assert 0 < abs(Q.change.grad) < 5e-3 and 0 < abs(R.change.grad) < 5e-3


def test_training_a_covariance_finds_the_sample_covariance():
    y = np.random.default_rng(0).normal(size=(200, 1, 2)) @ [[30, 0.2], [0, 0.1]]
    known = kf.LinearModel(A=1, H=[[0], [0]], Q=0, R=np.eye(2), m0=0, P0=0)
    R = Covariance(np.diag([400, 0.1]))
    train(
        R,
        lambda done: -differentiable_filter(known, y, R=R()).loglik.mean(),
        iterations=150,
        learning_rate=0.1,
    )
    np.testing.assert_allclose(R().detach(), y[:, 0].T @ y[:, 0] / 200, rtol=0.01)


@pytest.mark.parametrize(
    ("tensors", "message"),
    [
        ({"S": torch.ones(1, 1)}, "S was given"),
        ({"Q": Covariance(1)}, "Call it"),
        ({"Q": np.ones((1, 1))}, "expected a tensor"),
        ({"Q": torch.tensor(1.0)}, r"expected \(1, 1\)"),
        ({"Q": -torch.ones(1, 1)}, "negative variance"),
        ({"Q": torch.ones(5, 1, 1)}, "varies over 5 steps"),
        ({"R": torch.zeros(1, 1), "Q": torch.zeros(1, 1)}, "row 1 of y"),
    ],
)
def test_bad_input_is_named(tensors, message):
    with pytest.raises(ValueError, match=message):
        differentiable_filter(WALK, [1, 2], **tensors)


def test_a_singular_start_is_refused():
    with pytest.raises(ValueError, match="singular"):
        Covariance(np.ones((2, 2)))


def test_an_unknown_R_in_a_gap_leaves_the_gradient_finite():
    R = torch.tensor([1, np.nan, 1]).reshape(3, 1, 1).requires_grad_()
    loglik = differentiable_filter(kf.LinearModel(1, 1, 1, 1, 0, 1), [1, np.nan, 2], R=R).loglik
    loglik.backward()
    assert loglik.item() == pytest.approx(-3.4459, abs=1e-4)
    assert R.grad.isfinite().all() and R.grad[1] == 0
