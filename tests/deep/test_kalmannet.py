import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils.deep import KalmanNet

MODEL = kf.LinearModel(
    [[0.9, 0.4], [-0.2, 0.8]], [[2, 0]], np.diag([0.1, 0.3]), 4, [1, 0], np.eye(2)
)
A, H = torch.tensor(MODEL.A), torch.tensor(MODEL.H)
STATES, Y = kf.simulate(MODEL, 40, runs=100)


def untrained(f=lambda x: x @ A.T, h=lambda x: x @ H.T, **options):
    return KalmanNet(f, h, MODEL.m0, MODEL.P0, width=8, **options)


@pytest.fixture(scope="module")
def net():
    return untrained().fit(Y, STATES, iterations=80, window=10, batch_size=256, learning_rate=0.02)


def test_with_the_right_linear_model_it_learns_the_kalman_gain(net):
    states, y = kf.simulate(MODEL, 60, runs=100, rng=1)
    ours, best = net.filter(y), kf.kalman_filter(MODEL, y)
    assert (kf.mse(states, ours.means) < 1.05 * kf.mse(states, best.means)).all()
    np.testing.assert_allclose(ours.gains[:, 10:].mean(axis=(0, 1)), best.gains[0, -1], atol=0.03)
    assert not np.allclose(net.network.first_gain, best.gains[0, -1], atol=0.03)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(run=st.integers(0, 2), steps=st.integers(1, 40))
def test_each_row_is_a_kalman_update_that_knows_only_its_own_past(net, run, steps):
    means, gains = net.filter(Y[run, :steps])
    np.testing.assert_allclose(means, net.filter(Y[:3]).means[run, :steps], atol=1e-5)
    predicted = np.vstack([MODEL.m0, means[:-1]]) @ MODEL.A.T
    e = Y[run, :steps] - predicted @ MODEL.H.T
    np.testing.assert_allclose(means, predicted + np.einsum("tij,tj->ti", gains, e), atol=1e-12)


def test_the_seed_alone_decides():
    before = torch.get_rng_state()
    first, same, other = (
        untrained(seed=seed).fit(Y, STATES, iterations=2, window=3).filter(Y[0]).means
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, same) and not np.array_equal(first, other)
    assert torch.equal(before, torch.get_rng_state())


def test_divergence_is_reported_with_its_step():
    explosive = untrained(f=lambda x: x**3).fit(Y / 99, STATES / 99, iterations=1, window=1)
    with pytest.raises(kf.DivergenceError, match="step"):
        explosive.filter(1e3 * Y[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: untrained(f=lambda x: A @ x), "f failed on a batch"),
        (lambda: untrained(f=lambda x: x[:, :1]), "f returns 1 states"),
        (lambda: untrained(h=lambda x: x[0]), r"h returns \(2,\)"),
        (lambda: untrained(h=np.asarray), "expected a torch function"),
        (lambda: untrained(f=torch.log).fit(Y, STATES), "f returns NaN"),
        (lambda: untrained(h=lambda x: x[:, :1].log()).fit(Y, STATES), "h returns NaN"),
        (lambda: untrained().filter(Y), "Call fit first"),
        (lambda: untrained().fit(Y * np.nan, STATES), "missing value"),
        (lambda: untrained().fit(Y, STATES[:, 1:]), "one row for each row of y"),
        (lambda: untrained().fit(Y, STATES, window=40), "more than window"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("units", [[1e-5, 1e-5], [1e-5, 1e4]])
def test_units_do_not_matter(units):
    A, H = torch.tensor([[0.9, 0.3], [0, 0.8]]).double(), torch.tensor([[1.0, 0], [1, 1]]).double()
    model = kf.LinearModel(A, H, 0.1 * np.eye(2), np.eye(2), [0, 0], np.eye(2))
    states, y = kf.simulate(model, 30, runs=9)

    def estimates(unit):
        scale = torch.tensor(unit)
        f, h = (lambda x, M=M: (x / scale) @ M.T * scale for M in (A, H))
        net = KalmanNet(f, h, [0, 0], np.diag(unit**2)).fit(y * unit, states * unit, iterations=15)
        return net.filter(y * unit).means / unit

    found, usual = estimates(np.array(units)), estimates(np.ones(2))
    assert_allclose(
        kf.rmse(states, found), kf.rmse(states, usual), rtol=1e-3 if units[0] == units[1] else 0.05
    )


def test_a_heading_that_wraps():
    turning = kf.NonlinearModel(
        lambda x: x + 0.3, lambda x: x, 0.01, 0.04, 0, 0.01, angles=[0], state_angles=[0]
    )
    states, y = kf.simulate(turning, 100, runs=6)
    net = KalmanNet(turning.f, turning.h, 0, 0.01, angles=[0], state_angles=[0])
    means = net.fit(y[:4], states[:4], iterations=20).filter(y[4:]).means
    ours, best = (
        kf.wrap(m - states[4:]) for m in (means, kf.extended_filter(turning, y[4:]).means)
    )
    assert np.abs(means).max() <= np.pi and np.abs(ours).max() < 0.6
    assert ours.std() < 1.15 * best.std()
