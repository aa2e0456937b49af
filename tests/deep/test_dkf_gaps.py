"""A Deep Kalman Filter carries its state through a gap, and knows when it is out of its depth."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils import datasets
from kfutils.deep import DeepKalmanFilter
from kfutils.deep.dkf.queries import Query

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]
TRUTH = np.c_[10 * np.sin(np.arange(600) / 60), 5 * np.sin(np.arange(600) / 23)]
Y = TRUTH + 0.3 * np.random.default_rng(0).standard_normal((600, 2))


@pytest.fixture(scope="module")
def dkf():
    return DeepKalmanFilter(2).fit(Y)


def blanked(steps, rows, channels=slice(None)):
    y = Y[:steps].copy()
    y[rows, channels] = np.nan
    return y


@pytest.mark.parametrize("length", [3, 17, 40])
def test_in_a_gap_every_question_gives_the_forecast(dkf, length):
    y, ahead = blanked(95 + length, slice(95, None)), dkf.forecast(Y[:95], length)
    for found in (dkf.filter(y, samples=512), dkf.predict(y, samples=512), dkf.forecast(y[:-1], 1)):
        assert (np.abs(found.means[-1] - ahead.means[-1]) < 0.2 * ahead.stds[-1]).all()
        assert_allclose(found.stds[-1], ahead.stds[-1], rtol=0.15)


@pytest.mark.parametrize("length", [9, 12, 15])
def test_a_reading_after_a_gap_outweighs_those_before_it(dkf, length):
    found = dkf.filter(blanked(230, slice(180, 180 + length)))
    assert np.abs(found.means - TRUTH[:230])[180 + length :].max() < 1.2


@pytest.mark.parametrize("channels", [slice(None), 0])
def test_the_band_widens_in_a_gap_and_the_state_is_found_again(dkf, channels):
    found = dkf.filter(blanked(170, slice(95, 130), channels))
    errors, stds = np.abs(found.means - TRUTH[:170])[:, 0], found.signal_stds[:, 0]
    assert stds[129] > 3 * stds[94] and (errors < 3 * stds)[95:130].all()
    assert errors[130:].max() < 1


def test_a_gap_in_one_channel_does_not_spoil_the_jumps_of_another():
    truth = np.c_[3 * np.sign(np.sin(np.arange(600) / 15)), TRUTH[:, 0] / 10]
    y = truth + (Y - TRUTH) / 2
    y[np.arange(600) % 12 > 0, 1] = np.nan
    found = DeepKalmanFilter(2).fit(y).filter(y)
    assert kf.rmse(truth, found.means)[0] < 0.15  # the noise. Missing the jumps gives 0.7.


def test_a_channel_that_was_never_read_has_a_wide_band(dkf):
    found = dkf.filter(blanked(60, slice(None), 0))
    assert found.signal_stds[:, 0].min() > 5 * dkf.filter(Y[:60]).signal_stds[9:, 0].max()


def test_the_ensemble_update_is_the_kalman_update_for_a_linear_emission():
    dkf = DeepKalmanFilter(2, normalize=None).fit(Y / 9, iterations=1)
    emission = dkf.networks.emission
    with torch.no_grad():
        emission.nonlinear[-1].weight.zero_()
        states = torch.tensor(np.random.default_rng(0).normal(size=(50, 4)), dtype=torch.float32)
        y, (signal, noise) = torch.tensor([[1.0, -2]]), emission.moments(states)
        after = Query(dkf.networks, y, y[:, :0], 50, 2)._corrected(states, 0).numpy()
    H = emission.linear.weight.detach().numpy()
    m, P = states.mean(0).numpy(), np.cov(states.T, ddof=0)
    m, P = kf.textbook.update(m, P, (y[0] - signal.mean(0)).numpy() + H @ m, H, np.diag(noise[0]))
    assert_allclose(after.mean(axis=0), m, atol=1e-5)
    assert_allclose(np.cov(after.T, ddof=0), P, atol=1e-5)


@pytest.mark.parametrize("question", ["filter", "predict", "reconstruct", "forecast"])
def test_readings_outside_what_it_learned(dkf, question):
    ask, steps = getattr(dkf, question), {"steps": 2} if question == "forecast" else {}
    assert np.isfinite(ask(Y, **steps).means).all()
    for y in (Y[:99] + np.array([0, 200]), Y[:3] + 200, np.r_[Y[:90], Y[90:95] + 200]):
        with pytest.warns(kf.LostTargetWarning, match="does not explain the readings"):
            ask(y, **steps)


def test_it_coasts_through_a_day_of_the_water_data():
    flow = datasets.load_water().iloc[24 * 400 : 24 * 430, :3].to_numpy()
    dkf, day = DeepKalmanFilter(3).fit(flow[: 24 * 25], window=24), slice(24 * 27, 24 * 28)
    y = flow.copy()
    y[day] = np.nan
    found = dkf.filter(y)
    assert (kf.rmse(flow[day], found.means[day]) < np.nanstd(flow[day], axis=0)).all()
    assert (kf.coverage(flow[day], found.means[day], found.stds[day]) > 0.8).all()
