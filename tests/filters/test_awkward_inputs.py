"""One table of awkward inputs, run through every filter. None may take a path of its own."""

import copy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.filters.every_filter import LIVE, every_filter, particles, variational
from tests.oracle import JointGaussian, random_problem

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
NAN = np.nan
WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
TWIN = kf.LinearModel(*[np.eye(2)] * 4, m0=[0, 0], P0=np.eye(2))
UNKNOWN = np.reshape([1, NAN, 1], (3, 1, 1))
GAPPY = [[1], [NAN], [2]]

# The model, y and u as a user passes them, and then whatever differs for the exact answer.
ACCEPTED = {
    "one sensor missing": (TWIN, [[1, NAN]], None, {}),
    "nothing read at all": (WALK, [NAN, NAN], None, {}),
    "a gap at the start": (WALK.replace(B=1, predict_first=False), [NAN, 3], [7, 2], {}),
    "integers": (WALK.replace(B=1), [0, 1], [1, 0], {}),
    "None for a gap": (WALK, [1, None, 2], None, {"y": GAPPY}),
    "a mask": (WALK, np.ma.masked_equal([[1], [-999], [2]], -999), None, {"y": GAPPY}),
    "pd.NA": (WALK, pd.Series([1, pd.NA, 2], dtype="Int64"), None, {"y": GAPPY}),
    "R unknown in a gap": (WALK.replace(R=UNKNOWN), GAPPY, None, {"model": WALK}),
    "H unknown in a gap": (WALK.replace(H=UNKNOWN), GAPPY, None, {"model": WALK}),
    "A varies": (WALK.replace(A=np.reshape([1, 2, 3], (3, 1, 1))), [1, 1, 1], None, {}),
    "a known state": (TWIN.replace(Q=np.diag([1, 0]), P0=np.diag([1, 0])), [[1, 2]] * 2, None, {}),
    "tiny units": (WALK.replace(Q=1e-18, R=1e-18, P0=1e-18), [1e-9, 2e-9], None, {}),
    "far from the origin": (WALK.replace(m0=5.4e6), [5.4e6 + 1, 5.4e6], None, {}),
}
REFUSED = {
    "time along the columns": (TWIN, np.ones((2, 9)), None, r"transpose|shape \(9,\)"),
    "infinity": (WALK, [1, np.inf], None, "is infinity"),
    "text": (WALK, ["1", "2"], None, "holds text"),
    "u without B": (WALK, [1], [1], "has no B"),
    "B without u": (WALK.replace(B=1), [1], None, "no u was given"),
    "a gap in u": (WALK.replace(B=1), [1, 2], [1, NAN], r"u(\[1\])? is NaN"),
    "H unknown at a reading": (WALK.replace(H=UNKNOWN), [1, 1, 2], None, r"H\[1\] is NaN"),
    "too few matrices": (WALK.replace(A=np.ones((2, 1, 1))), [1, 1, 2], None, "A varies over 2"),
}


@every_filter()
@pytest.mark.parametrize("case", ACCEPTED)
def test_it_is_read_as_the_exact_answer_needs(run, case):
    model, y, u, plain = ACCEPTED[case]
    if run is variational and "R" in model.varying:
        with pytest.raises(ValueError, match="R varies in time"):
            run(model, y, u)
        return
    readings = np.array(plain.get("y", y), float).reshape(len(y), -1)
    controls = None if u is None else np.reshape(u, (-1, 1))
    means, covs = JointGaussian(plain.get("model", model), readings, controls).given(len(y))
    before = copy.deepcopy(y)
    result, tolerance = run(model, y, u), 0.1 if run is particles else 1e-7
    scale = np.sqrt(covs[-1, -1].max())
    assert_allclose(result.means[-1], means[-1], atol=tolerance * scale, rtol=0)
    assert_allclose(result.covs[-1], covs[-1, -1], atol=tolerance * scale**2, rtol=0)
    assert repr(y) == repr(before)


@every_filter()
@pytest.mark.parametrize("case", REFUSED)
def test_it_is_refused_by_its_cause(run, case):
    *arguments, message = REFUSED[case]
    with pytest.raises(ValueError, match=message):
        run(*arguments)


@every_filter(*LIVE)
@pytest.mark.parametrize("y", [[[1, 2, 3], [1, 2]], [np.ones((3, 1)), np.ones((2, 1))]])
def test_series_of_unequal_length_are_told_to_pad(run, y):
    with pytest.raises(ValueError, match="pad with NaN"):
        run(WALK, y)


@every_filter(*LIVE)
def test_indexes_that_disagree_are_reported(run):
    y = pd.Series([1, 1, 2], pd.date_range("2020-01-01", periods=3))
    with pytest.warns(UserWarning, match="y and u have different indexes"):
        run(WALK.replace(B=1), y, y[::-1])


@every_filter()
def test_an_overflow_names_its_step(run):
    quiet = warnings.catch_warnings(action="ignore", category=kf.LostTargetWarning)
    with quiet, pytest.raises(kf.DivergenceError, match=r"step \d{3} "):
        run(WALK.replace(A=10, Q=0, P0=0, m0=1), np.ones(400))


@every_filter()
def test_a_lost_target_is_reported_once_at_the_users_line(run):
    y = np.r_[np.zeros(100), np.full(40, 1000)]
    with pytest.warns(kf.LostTargetWarning, match=r"step 1(01|10) ") as caught:
        run(WALK.replace(Q=1e-6), y)
    assert [Path(warning.filename).parent for warning in caught] == [Path(__file__).parent]


@every_filter("particles")
@pytest.mark.parametrize(("year", "prior"), [(2000, 1e4), (2000, 1e2), (20_000, 1)])
def test_nearly_parallel_regressors_are_told_to_centre(run, year, prior):
    t = np.arange(10.0)

    def fit(years):
        H = (years[:, None] ** [0, 1, 2])[:, None]
        model = kf.LinearModel(np.eye(3), H, np.zeros((3, 3)), 0.01, [0] * 3, prior * np.eye(3))
        return run(model, t**2 / 10), H[:, 0]

    with pytest.warns(kf.PrecisionWarning, match="centre t"):
        fit(year + t)
    result, X = fit(t - 4.5)
    exact = np.linalg.solve(X.T @ X + 0.01 / prior * np.eye(3), X.T @ t**2 / 10)
    assert_allclose(result.means[-1], exact, rtol=1e-6)


@every_filter()
@pytest.mark.slow
def test_right_models_are_silent(run):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(40):
            sizes = {"n": 1 + seed % 4, "p": 1 + seed % 3, "rank_Q": 1 + seed % 5, "steps": 20}
            run(*random_problem(seed, **sizes, gaps=0.2, controls=seed % 2))
    assert [str(warning.message) for warning in caught] == []
