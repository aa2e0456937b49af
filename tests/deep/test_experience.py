"""No network answers in silence what it cannot know, and none warns of healthy data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils import deep
from kfutils.deep import experience

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.slow]
WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
TWIN = kf.LinearModel(*[np.eye(2)] * 4, m0=[0, 0], P0=np.eye(2))
STATES = pd.DataFrame({"a": np.sin(np.arange(300) / 8), "b": 3 * np.cos(np.arange(300) / 11)})
Y = STATES + 0.2 * np.random.default_rng(0).standard_normal((300, 2))


def same(x):
    return x


# Each trains briefly, and returns its filter.
NETWORKS = {
    "DKF": lambda y, x: deep.DeepKalmanFilter(2).fit(y, iterations=40).filter,
    "WindowFilter": lambda y, x: deep.WindowFilter(8).fit(y, x, iterations=20).filter,
    "KalmanNet": lambda y, x: (
        deep.KalmanNet(same, same, [0, 3], np.eye(2) / 9).fit(y, x, iterations=3).filter
    ),
    "TL-KF": lambda y, x: (
        deep.tl_kf(TWIN, y, deep.Encoder().fit(y, iterations=9), filter_on="raw").filter
    ),
    "prefiltered": lambda y, x: deep.tl_kf(TWIN, y, deep.Encoder().fit(y, iterations=9)).filter,
}
SUPERVISED = ["WindowFilter", "KalmanNet"]


@pytest.fixture(scope="module", params=NETWORKS)
def trained(request):
    return NETWORKS[request.param](Y, STATES)


def test_healthy_readings_are_silent_with_labels_or_without(trained):
    results = [trained(y) for y in (Y, Y.to_numpy(), Y.rename(columns=str.upper))]
    means = [getattr(result, "means", result) for result in results]
    assert_allclose(means[0], means[1])
    assert_allclose(means[0], means[2])


def test_readings_in_other_units_are_reported(trained):
    with pytest.warns(kf.LostTargetWarning) as caught:
        trained(1000 * Y)
    assert [warning.filename for warning in caught] == [__file__]


def test_columns_in_another_order_are_reported(trained):
    for run in (trained, pickle.loads(pickle.dumps(trained))):
        with pytest.warns() as caught:
            run(Y[["b", "a"]])
        assert "pass y[['a', 'b']]" in str(caught[0].message)


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("value", [50, -999])
def test_a_wild_reading_in_training_is_named(name, value):
    y = Y.copy()
    y.iloc[150, 1] = value
    with pytest.warns() as caught:
        NETWORKS[name](y, STATES)
    assert str(caught[0].message).startswith(f"In y, row 150 of channel 1 is {value},")


@pytest.mark.parametrize("name", SUPERVISED)
def test_states_with_another_index_are_reported(name):
    with pytest.warns(UserWarning, match="y and states have different indexes"):
        NETWORKS[name](Y, STATES[::-1])


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("rate", [0.1, 0.8])
def test_an_angle_that_wraps_is_not_learned_in_silence(name, rate):
    heading = Y.assign(b=kf.wrap(rate * np.arange(300) + Y["a"] / 9))
    expectation = pytest.raises(ValueError) if name == "KalmanNet" else pytest.warns()
    with expectation as caught:
        NETWORKS[name](heading, STATES)
    said = caught.value if name == "KalmanNet" else caught[0].message
    assert "of channel 1 jumps by a whole turn" in str(said)


@pytest.mark.parametrize("name", NETWORKS)
def test_the_default_type_of_torch_does_not_matter(name):
    earlier = NETWORKS[name](Y, STATES)
    expected = earlier(Y)
    torch.set_default_dtype(torch.float64)
    try:
        results = earlier(Y), NETWORKS[name](Y, STATES)(Y)
    finally:
        torch.set_default_dtype(torch.float32)
    old, new, expected = (getattr(each, "means", each)[8:] for each in (*results, expected))
    assert_allclose(old, expected, atol=0.1)
    assert np.isfinite(new).all()


@pytest.mark.parametrize("name", ["DKF", *SUPERVISED])
def test_a_constant_comes_back_as_it_is(name):
    y, states = Y.assign(b=1e-6), STATES.assign(b=1e-6)
    if name == "KalmanNet":
        net = deep.KalmanNet(same, same, [0, 1e-6], np.diag([0.1, 0]))
        result = net.fit(Y, states, iterations=5).filter(Y)
    else:
        result = NETWORKS[name](y, states)(y)
    assert_allclose(getattr(result, "means", result)[8:, 1], 1e-6, rtol=1e-9)


def test_the_labels_and_actions_of_a_saved_dkf_are_still_checked(tmp_path):
    deep.DeepKalmanFilter(2).fit(Y, STATES, iterations=40).save(tmp_path / "dkf")
    loaded = deep.DeepKalmanFilter.load(tmp_path / "dkf")
    for y, u, message in [
        (Y[["b", "a"]], STATES, "y has the columns"),
        ([Y, Y], [STATES, STATES[["b", "a"]]], "u has the columns"),
        (Y, STATES[::-1], "y and u have different indexes"),
        (Y, STATES + 20, "In u, row 0 of channel 0 is 20, far outside"),
    ]:
        with pytest.warns() as caught:
            loaded.predict(y, u)
        assert message in str(caught[0].message)


@pytest.mark.parametrize("filter_on", ["raw", "encoded"])
def test_tl_kf_in_large_units_warns_and_its_advice_works(filter_on):
    truth = 1000 * np.sin(np.arange(400) / 15)
    y = truth + 300 * np.random.default_rng(0).standard_normal(400)
    encoder = deep.Encoder().fit(y)
    with pytest.warns(kf.LostTargetWarning, match="does not explain the readings"):
        deep.tl_kf(WALK, y, encoder, filter_on=filter_on)
    guess = kf.em(WALK, y, tol=0.01).model
    assert (
        kf.rmse(truth, deep.tl_kf(guess, y, encoder, filter_on=filter_on).smoothed.means[:, 0])
        < 130
    )


def test_tl_kf_on_three_readings():
    y = np.sin(np.arange(3) / 15) + 0.3 * np.random.default_rng(0).standard_normal(3)
    with pytest.warns(kf.LostTargetWarning, match="does not explain the readings"):
        deep.tl_kf(WALK, y)


def test_tl_kf_gives_the_true_reason_for_what_it_refuses():
    with pytest.raises(ValueError, match="slower sensor, keep only the rows") as caught:
        deep.tl_kf(WALK, np.where(np.arange(300) % 5, np.nan, Y["a"]))
    assert "Time runs along" not in str(caught.value)
    with pytest.raises(ValueError, match="pad with NaN"):
        deep.tl_kf(WALK, [np.ones(30), np.ones(20)])


@pytest.mark.parametrize("burst", [np.full(60, -999), 50 + np.arange(8) / 9])
def test_a_burst_of_wild_values_is_named(burst):
    y = Y.to_numpy().copy()
    y[150 : 150 + len(burst), 0] = burst
    with pytest.warns(UserWarning, match=f"row 150 of channel 0 .* and {len(burst) - 1} more"):
        experience.examine_training("y", [y])


def test_series_whose_columns_disagree_in_training():
    with pytest.warns(UserWarning, match="y has the columns"):
        deep.DeepKalmanFilter(2).fit([Y, Y[["b", "a"]]], iterations=1)


def test_a_sawtooth_may_be_declared_no_angle():
    x = np.arange(200) % 40 / 39 * 6.2
    with pytest.raises(ValueError, match=r"pass angles=\[\]"):
        deep.KalmanNet(same, same, 0, 0.1).fit(x, x, iterations=1)
    net = deep.KalmanNet(same, same, 0, 0.1, angles=[], state_angles=[]).fit(x, x, iterations=1)
    assert kf.rmse(x, net.filter(x).means[:, 0]) < 0.2


DRAWS = {
    "noise": lambda rng: rng.normal(size=300),
    "uniform": lambda rng: rng.uniform(-np.pi, np.pi, 300),
    "walk": lambda rng: rng.normal(size=300).cumsum(),
    "short": lambda rng: rng.normal(size=20),
    "two regimes": lambda rng: rng.normal(size=300) + 100 * (np.arange(300) > 270),
    "setpoints": lambda rng: np.repeat(rng.permutation([0, 0, 1, 1, 0, 1, 5, 0, 1, 1.0]), 30),
    "square wave": lambda rng: (
        3 * np.sign(np.sin(np.arange(1, 301) / 15)) + rng.normal(0, 0.1, 300)
    ),
    "counts": lambda rng: rng.poisson(2, 300).astype(float),
    "rain": lambda rng: rng.exponential(size=300) * (rng.random(300) < 0.1),
    "a switch": lambda rng: 360.0 * (rng.normal(size=300).cumsum() > 0),
}


@pytest.mark.parametrize("kind", DRAWS)
def test_healthy_training_data_are_silent(kind, recwarn):
    rng = np.random.default_rng(0)
    for _ in range(300):
        experience.examine_training("y", DRAWS[kind](rng)[None, :, None])
    assert len(recwarn) < 3
