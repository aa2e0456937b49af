from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import kfutils as kf
from kfutils.deep import DeepKalmanFilter

QUICK = {"iterations": 4, "window": 5, "batch_size": 4}
Y, U = np.random.default_rng(0).normal(size=(2, 20, 2))
DT = np.linspace(0.5, 2, 20)


@pytest.fixture(scope="module")
def plain():
    return DeepKalmanFilter(2).fit(Y, **QUICK)


@pytest.fixture(scope="module")
def driven():
    return DeepKalmanFilter(2).fit(Y, U, DT, **QUICK)


@settings(max_examples=15)
@given(st.integers(0, 18), st.sampled_from([1e3, -7.0, np.nan]))
def test_changing_the_future_leaves_predictions_exactly_alone(driven, t, value):
    y, u, dt = Y.copy(), U.copy(), DT.copy()
    y[t:], u[t + 1 :], dt[t + 1 :] = value, 5, 9
    before, after = driven.predict(Y, U, DT), driven.predict(y, u, dt)
    for old, new in zip(astuple(before), astuple(after), strict=True):
        assert np.array_equal(old[: t + 1], new[: t + 1])
    assert not np.allclose(before.means[t + 1], after.means[t + 1])


@settings(max_examples=10)
@given(st.integers(1, 19), st.sampled_from([1e3, -7.0, np.nan]))
def test_the_filter_uses_the_present_reading_and_no_later_one(driven, t, value):
    y, u, dt = Y.copy(), U.copy(), DT.copy()
    y[t:], u[t + 1 :], dt[t + 1 :] = value, 5, 9
    before, after = driven.filter(Y, U, DT), driven.filter(y, u, dt)
    cut_off = driven.filter(Y[:t], U[:t], DT[:t])
    for old, new, short in zip(astuple(before), astuple(after), astuple(cut_off), strict=True):
        assert np.array_equal(old[:t], new[:t]) and np.allclose(old[:t], short, atol=1e-5)
    assert not np.allclose(before.means[t], after.means[t])


@pytest.mark.parametrize("t", [1, 4, 5, 6, 19])
def test_a_forecast_starts_with_the_prediction(driven, t):
    ahead = driven.forecast(Y[:t], 1, U[: t + 1], DT[: t + 1], samples=64)
    predicted = driven.predict(Y, U, DT)
    assert np.allclose(
        [ahead.means[0], ahead.stds[0]], [predicted.means[t], predicted.stds[t]], atol=1e-5
    )


@pytest.mark.parametrize("method", ["reconstruct", "filter", "predict"])
def test_the_number_of_samples_may_be_a_numpy_integer(plain, method):
    ask = getattr(plain, method)
    assert np.array_equal(ask(Y, samples=np.int64(3)).means, ask(Y, samples=3).means)


def test_the_seed_decides_and_global_state_is_untouched(plain):
    before = torch.get_rng_state()
    same, other = (DeepKalmanFilter(2, seed=seed).fit(Y, **QUICK) for seed in (0, 1))
    assert np.array_equal(same.predict(Y).means, plain.predict(Y).means)
    assert not np.allclose(other.predict(Y).means, plain.predict(Y).means)
    assert torch.equal(before, torch.get_rng_state())


@pytest.mark.parametrize("normalize", ["range", "standard"])
def test_with_normalisation_the_units_do_not_matter(normalize):
    scale, offset = np.array([1e-6, 1e9]), np.array([50, -3e9])
    moved = Y * scale + offset
    first, second = (DeepKalmanFilter(2, normalize).fit(y, **QUICK) for y in (Y, moved))
    ours, theirs = first.reconstruct(Y), second.reconstruct(moved)
    assert np.allclose(ours.means, (theirs.means - offset) / scale, atol=1e-3)
    assert np.allclose(ours.stds, theirs.stds / scale, atol=1e-3)
    assert first.elbo(Y) - second.elbo(moved) == pytest.approx(20 * np.log(1e3), abs=0.01)


def test_a_constant_channel_comes_back():
    y = np.column_stack([Y[:, 0], np.full(20, 7e5)])
    dkf = DeepKalmanFilter(2).fit(y, iterations=60, window=4)
    assert np.allclose(dkf.reconstruct(y).means[:, 1], 7e5, rtol=0, atol=0.1)


def test_the_kl_weight_is_annealed():
    history = DeepKalmanFilter(2).fit(Y, **QUICK, anneal=0.5).history
    assert np.allclose(history["kl_weight"], [0.01, 0.505, 1, 1])


def test_many_series_give_what_each_gives_alone():
    ys, us, dts = [Y, Y[:3]], [U, U[:3]], [DT, DT[:3]]
    dkf = DeepKalmanFilter(2).fit(ys, us, dts, **QUICK)
    for result, *alone in zip(dkf.predict(ys, us, dts), ys, us, dts, strict=True):
        assert np.array_equal(result.means, dkf.predict(*alone).means)
    stacked = dkf.reconstruct(np.stack([Y, -Y]), U, np.stack([DT, DT]))
    assert np.array_equal(stacked.means[1], dkf.reconstruct(-Y, U, DT).means)
    assert dkf.elbo(ys, us, dts)[1] == dkf.elbo(Y[:3], U[:3], DT[:3])


def test_flat_series_of_different_lengths_are_single_channels():
    ys, us = [pd.Series(Y[:, 0]), Y[:7, 1].tolist()], [U[:, 0], U[:7, 0]]
    dkf = DeepKalmanFilter(1).fit(ys, us, **QUICK)
    assert np.array_equal(dkf.predict(ys, us)[1].means, dkf.predict(Y[:7, 1:], U[:7, :1]).means)


@pytest.mark.filterwarnings("error")
def test_a_gap_longer_than_those_of_training_is_reported(plain):
    y = Y.copy()
    y[10:13] = y[:8, 0] = np.nan
    plain.reconstruct(y)
    y[13] = np.nan
    with pytest.warns(UserWarning, match="gap of 4 steps.*window of 5"):
        plain.reconstruct([Y, y])


def test_every_spelling_of_a_missing_value_is_the_same(plain):
    gappy = np.where(Y > 1, np.nan, Y)
    wanted = plain.reconstruct(gappy).means
    assert np.isfinite(wanted).all()
    for y in (np.ma.masked_greater(Y, 1), pd.DataFrame(gappy).astype("Float64"), gappy.tolist()):
        assert np.array_equal(plain.reconstruct(y).means, wanted)


def test_actions_and_time_gaps_are_learned_and_a_gap_widens_the_band():
    rng = np.random.default_rng(0)
    u, dt = rng.normal(size=900), rng.choice([0.2, 2], 900)
    Q = 0.2 * dt.reshape(-1, 1, 1)
    model = kf.LinearModel(A=0.7, B=1, H=1, Q=Q, R=0.02, m0=0, P0=1)
    y = kf.simulate(model, 900, u)[1][:, 0]
    dkf = DeepKalmanFilter(1, state_dim=1).fit(y[:600], u[:600], dt[:600], iterations=300, window=6)
    predicted, best = dkf.predict(y, u, dt), kf.kalman_filter(model, y, u)
    assert kf.mse(y[600:], predicted.means[600:, 0]) < 1.3 * np.mean(best.innovations[600:] ** 2)
    assert predicted.stds[dt == 2].mean() > 1.3 * predicted.stds[dt < 2].mean()
    gappy = np.where(np.arange(900) % 30 == 15, np.nan, y)
    stds = dkf.reconstruct(gappy, u, dt).signal_stds
    assert stds[15::30].mean() > 1.2 * stds[5::30].mean()


def test_drift_keeps_channels_apart_that_only_happened_to_move_together():
    wave = np.sin(np.arange(100) / 8)
    together, apart = np.column_stack([wave, wave]), np.column_stack([wave, -wave])
    errors = []
    for drift in (0, 1):
        dkf = DeepKalmanFilter(2).fit(together, iterations=120, window=4, drift=drift)
        errors.append(kf.mse(apart, dkf.reconstruct(apart).means).mean())
    assert errors[1] < 0.05 < errors[0] / 3


def test_a_bernoulli_emission_learns_a_rhythm():
    y = np.tile([0, 1], 60)
    dkf = DeepKalmanFilter(1, emission="bernoulli").fit(y, iterations=200, window=6, anneal=0.5)
    predicted = dkf.predict(y)
    assert np.abs(predicted.means[:, 0] - y)[6:].max() < 0.3
    assert np.allclose(predicted.stds**2, predicted.means * (1 - predicted.means), atol=1e-5)


def test_a_fit_that_fails_says_why_and_keeps_the_earlier_model():
    dkf = DeepKalmanFilter(2, None).fit(Y, **QUICK)
    before = dkf.predict(Y).means
    with pytest.raises(kf.DivergenceError, match=r"iteration 1.*normalise"):
        dkf.fit(1e30 * Y, **QUICK)
    assert np.array_equal(dkf.predict(Y).means, before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DeepKalmanFilter(0), "obs_dim is 0"),
        (lambda: DeepKalmanFilter(2, "minmax"), "normalize is 'minmax'"),
        (lambda: DeepKalmanFilter(2, seed=0.5), "seed is 0.5"),
        (lambda: DeepKalmanFilter(2, emission="poisson"), "emission is"),
        (lambda: DeepKalmanFilter(2, device="abacus"), "device is 'abacus'"),
        (lambda: DeepKalmanFilter(2).predict(Y), "not been fitted"),
        (lambda: DeepKalmanFilter(2).fit(Y.T), "transpose"),
        (lambda: DeepKalmanFilter(2).fit(Y[:1]), "2 steps"),
        (lambda: DeepKalmanFilter(2).fit(Y * [1, np.inf]), "infinity"),
        (lambda: DeepKalmanFilter(2).fit(Y * [1, np.nan]), "Channel 1 of y has no value"),
        (lambda: DeepKalmanFilter(2).fit([Y, Y.T]), r"y\[1\] has shape"),
        (lambda: DeepKalmanFilter(2).fit(Y, U[1:]), "u has 19 rows; expected 20"),
        (lambda: DeepKalmanFilter(2).fit(Y, U * np.nan), "NaN"),
        (lambda: DeepKalmanFilter(2).fit(Y, [U, U]), "u holds 2 series"),
        (lambda: DeepKalmanFilter(2).fit(Y, dt=DT[1:]), "19 rows.*usual gap in front"),
        (lambda: DeepKalmanFilter(2).fit(Y, dt=-DT), "dt has a negative"),
        (lambda: DeepKalmanFilter(2).fit(Y, dt=0 * DT), "dt is 0"),
        (lambda: DeepKalmanFilter(2).fit(Y, anneal=100), "anneal is 100"),
        (lambda: DeepKalmanFilter(2).fit(Y, overshoot=-1), "overshoot is -1"),
        (lambda: DeepKalmanFilter(2).fit(Y, overshoot=True), "overshoot is True"),
        (lambda: DeepKalmanFilter(2).fit(Y, overshoot=19), "2 steps more than overshoot"),
        (lambda: DeepKalmanFilter(2, images="yes"), "images is 'yes'"),
        (lambda: DeepKalmanFilter(4).fit(Y.reshape(2, 5, 2, 2)), "flatten"),
        (lambda: DeepKalmanFilter(2).fit(Y, drift=-1), "drift is -1"),
        (lambda: DeepKalmanFilter(2, emission="bernoulli").fit(Y > 0, drift=1), "drift would"),
        (lambda: DeepKalmanFilter(2).fit(Y, learning_rate=0), "learning_rate is 0"),
        (lambda: DeepKalmanFilter(2, emission="bernoulli").fit(Y), "expects 0, 1 or NaN"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_known_inputs_must_match_those_of_training(plain, driven):
    for call, message in [
        (lambda: plain.predict(Y, U), "fitted without u"),
        (lambda: driven.predict(Y, U), "fitted with dt"),
        (lambda: driven.predict(Y, U[:, 0], DT), "u has 1 columns; expected 2"),
        (lambda: driven.forecast(Y, 3, U, DT), "expected 23.*3 steps ahead"),
        (lambda: plain.predict(Y, samples=1), "samples is 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
