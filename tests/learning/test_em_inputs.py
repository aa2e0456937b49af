"""What EM says about data and requests that it cannot serve."""

import numpy as np
import pytest

import kfutils as kf

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_backend")]
WALK = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
PAIR = kf.LinearModel(np.eye(2), np.eye(2), [[2, 1], [1, 2]], np.eye(2), [0, 0], np.eye(2))
Y = kf.simulate(WALK, 20)[1]


def test_a_fit_that_did_not_converge_says_so():
    with pytest.warns(kf.ConvergenceWarning, match="after 3 iterations"):
        fit = kf.em(WALK, Y, max_iter=3)
    assert not fit.converged and "not converged" in repr(fit) and len(fit.logliks) == 4


@pytest.mark.parametrize(("noise", "part"), [("Q", "A"), ("R", "H"), ("P0", "m0")])
def test_a_part_that_em_cannot_move_is_named(noise, part):
    with pytest.warns(UserWarning, match=f"{noise} is zero, so EM cannot move {part}"):
        fit = kf.em(WALK.replace(**{noise: 0}), Y, learn=part)
    assert getattr(fit.model, part) == pytest.approx(getattr(WALK, part))


@pytest.mark.parametrize("H", [[[1], [1]], [[1], [0]]])
def test_a_dead_sensor_is_named_and_does_not_spoil_the_other(H):
    model = WALK.replace(H=H, R=np.eye(2))
    with pytest.warns(UserWarning, match=r"Channel 1 of y .* always 0"):
        fit = kf.em(model, np.c_[Y, 0 * Y], max_iter=20, tol=0)
    alone = kf.em(WALK, Y, max_iter=20, tol=0).model
    assert np.allclose(fit.model.R, np.diag([alone.R.item(), 1]))
    assert np.allclose(fit.model.Q, alone.Q)


def test_a_constant_series_stays_finite():
    with pytest.warns(UserWarning) as caught:
        fit = kf.em(WALK, [5.0] * 6, max_iter=300)
    assert "always 5" in str(caught[0].message)
    assert np.isfinite(fit.logliks).all() and np.isfinite(fit.model.R).all()


def test_a_duplicated_sensor_ends_with_a_warning_and_a_usable_model():
    with pytest.warns(kf.ConvergenceWarning):
        fit = kf.em(WALK.replace(H=[[1], [1]], R=np.eye(2)), np.c_[Y, Y], max_iter=30)
    assert np.isfinite(fit.loglik) and (np.diff(fit.logliks) > -1e-6).all()


def test_one_reading_without_a_transition_leaves_q_alone():
    fit = kf.em(WALK.replace(predict_first=False), [3], max_iter=1, tol=0)
    assert [fit.model.Q.item(), fit.model.m0.item()] == pytest.approx([1, 1.5])


def test_flat_series_of_different_lengths_are_several_series():
    flat = kf.em(WALK, [Y[:5, 0], Y[5:, 0]], max_iter=1, tol=0)
    assert flat.logliks[0] == pytest.approx(
        kf.kalman_filter(WALK, Y[:5]).loglik + kf.kalman_filter(WALK, Y[5:]).loglik
    )


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (WALK, {"learn": "QR"}, "learn is 'QR'"),
        (WALK, {"learn": ()}, "one or more"),
        (WALK, {"learn": None}, "one or more"),
        (WALK, {"learn": "B"}, "the model has none"),
        (WALK, {"max_iter": 0}, "max_iter"),
        (WALK, {"tol": -1}, "tol"),
        (WALK, {"structure": "diagonal"}, "expected a dict"),
        (WALK, {"structure": {"A": "diagonal"}}, "learned covariance"),
        (WALK, {"structure": {"Q": "diag"}}, "one of"),
        (PAIR, {"y": np.c_[Y, Y], "structure": {"Q": "diagonal"}}, r"np.diag\(np.diag\(Q\)\)"),
        (PAIR, {"y": np.c_[Y, Y].T}, "transpose"),
        (PAIR, {"y": [np.c_[Y, Y], Y]}, r"y\[1\] has shape"),
        (PAIR, {"y": [[1, 2], [3]]}, r"y\[0\] has shape"),
        (WALK, {"y": [np.nan] * 3}, "Every value"),
        (WALK, {"y": []}, "empty"),
        (WALK, {"u": Y}, "no B"),
        (WALK.replace(B=1), {"y": [Y, Y], "u": [Y]}, "u holds 1 series"),
        (WALK.replace(B=1), {"y": [Y, Y[:5]], "u": Y}, r"do not suit y\[1\]"),
        (WALK.replace(Q=np.ones((20, 1, 1))), {}, "Q varies in time"),
        (WALK.replace(Q=np.zeros((20, 1, 1))), {"learn": "A"}, "singular at some step"),
        (WALK.replace(Q=0, R=0, P0=0), {"learn": "Q"}, "probability of zero"),
        ("model", {}, "expected a LinearModel"),
    ],
)
def test_bad_input_is_named(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        kf.em(model, **{"y": Y} | arguments)


def test_a_prior_far_from_the_data_is_named():
    model = kf.LinearModel([[1, 1], [0, 1]], [[1, 0]], np.eye(2), 1, [0, 0], np.eye(2))
    y = 1000 + 2 * np.arange(40) + np.random.default_rng(0).normal(size=40)
    with pytest.warns(kf.ConvergenceWarning, match=r"prior \(m0, P0\) .* far from"):
        kf.em(model, y)
    cured = kf.em(model.replace(P0=1e7 * np.eye(2)), y, max_iter=30, tol=0)
    assert 0.3 < cured.model.R.item() < 2
