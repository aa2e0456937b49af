import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import kfutils as kf
from kfutils.deep import Scaler, seeded, train
from kfutils.deep.series import Windows, with_gaps


def test_training_finds_the_least_squares_line():
    with seeded(0):
        x, noise, line = torch.randn(50, 2), torch.randn(50, 1), torch.nn.Linear(2, 1, bias=False)
    y = x @ torch.tensor([[2.0], [-1.0]]) + noise

    def objective(done):
        return {"loss": ((line(x) - y) ** 2).mean(), "done": torch.tensor(done)}

    history = train(line, objective, iterations=200, learning_rate=0.1)
    best, residual = np.linalg.lstsq(x.numpy(), y.numpy())[:2]
    assert np.allclose(line.weight.detach().numpy(), best.T, atol=1e-3)
    assert np.isclose(history["loss"][-1], residual[0] / 50, rtol=1e-4)
    assert np.allclose(history["done"], np.arange(200) / 200)


@pytest.mark.parametrize(
    ("loss", "cause"),
    [
        (lambda w, done: w.sum() * torch.inf, "iteration 1: loss is inf.*look at the data"),
        (lambda w, done: w.sum() * (torch.nan if done > 0.4 else 1), "6: loss is nan.*learning_r"),
        (lambda w, done: (w - w.detach()).sqrt().sum(), "gradient is inf"),
    ],
)
def test_a_number_that_is_not_finite_stops_with_its_cause_and_spares_the_weights(loss, cause):
    layer = torch.nn.Linear(1, 1)
    torch.nn.init.ones_(layer.weight)
    with pytest.raises(kf.DivergenceError, match=cause):
        train(layer, lambda done: loss(layer.weight, done), iterations=10)
    assert layer.weight.isfinite().all()


def test_seeding_repeats_itself_and_leaves_the_global_state_alone():
    before, draws = torch.get_rng_state(), []
    for seed in (1, 1, 2):
        with seeded(seed):
            draws.append(torch.rand(1).item())
    assert draws[0] == draws[1] != draws[2]
    assert torch.equal(before, torch.get_rng_state())


def test_windows_cover_every_stretch_and_never_join_two_series():
    series = [torch.tensor(s)[:, None] for s in ([1.0, 2, 3, 4], [5.0, 6], [7.0, 8, 9])]
    with seeded(0):
        drawn = Windows(series, 3).draw(200).nan_to_num(-1)[..., 0]
    assert set(map(tuple, drawn.tolist())) == {(1, 2, 3), (2, 3, 4), (5, 6, -1), (7, 8, 9)}


def test_gaps_hit_about_their_share_of_windows():
    with seeded(0):
        hit = with_gaps(torch.ones(4000, 10, 8), 0.25).isnan().any(2).any(1)
    assert 0.22 < hit.float().mean() < 0.28


@settings(max_examples=40)
@given(arrays(float, (6, 3), elements=st.integers(-(10**6), 10**6).map(lambda k: k / 100)))
def test_scaling_reaches_its_range_and_comes_back(y):
    varies = np.ptp(y, axis=0) > 0
    ranged, standard = Scaler.fit(y, "range"), Scaler.fit(y, "standard")
    assert np.allclose(ranged.transform(y).min(axis=0), np.where(varies, 0, 50), atol=1e-6)
    assert np.allclose(ranged.transform(y).max(axis=0), np.where(varies, 100, 50), atol=1e-6)
    assert np.allclose(standard.transform(y).mean(axis=0), 0, atol=1e-6)
    assert np.allclose(standard.transform(y).std(axis=0), varies, atol=1e-6)
    for scaler in (ranged, standard, ranged.then(50, 25), Scaler.fit(y, None)):
        assert np.allclose(scaler.restore(scaler.transform(y)), y)


def test_rounding_error_is_not_taken_for_a_range():
    y = [0.3, 0.1 + 0.2, np.nan]
    assert np.allclose(Scaler.fit(y, "range").transform(y)[:2], 50)
