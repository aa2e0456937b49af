import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.oracle import random_problem

I2 = np.eye(2)


def test_equals_the_batch_filter_with_changing_matrices():
    model, y, u = random_problem(3, n=3, steps=12, varying="AR", gaps=0.3, controls=2)
    online = kf.KalmanFilter(model.A[0], model.H, model.Q, model.R[0], model.m0, model.P0, model.B)
    f = kf.kalman_filter(model, y, u)
    for t in range(12):
        online.A, online.R = model.A[t], model.R[t]
        online.predict(u[t])
        online.update(y[t])
        assert_allclose(online.x, f.means[t])
        assert_allclose(online.P, f.covs[t])
        assert_allclose(online.K, f.gains[t])
    assert_allclose(online.loglik, f.loglik)


def test_a_matrix_may_be_changed_in_place():
    model, y, _ = random_problem(0, n=3, steps=400)
    R = np.repeat([model.R, 2 * model.R], 200, axis=0)
    y[120, 0] = np.nan
    f = kf.kalman_filter(model.replace(R=R), y)
    online = kf.KalmanFilter(model.A, model.H, model.Q, model.R, model.m0, model.P0)
    for t in range(400):
        online.R[:] = R[t]  # in place, which no assignment announces
        online.predict()
        online.update(y[t])
        assert_allclose(np.c_[online.x, online.P], np.c_[f.means[t], f.covs[t]], atol=1e-12)
    assert_allclose(online.loglik, f.loglik)


@pytest.mark.parametrize("x0", [[0, 0], [[0], [0]]])
@pytest.mark.parametrize("z", [[3, 6], [[3], [6]]])
def test_columns_and_flat_vectors(x0, z):
    online = kf.KalmanFilter(I2, I2, I2, I2, x0, I2)
    online.predict()
    online.update(z)
    assert online.x.shape == np.shape(x0)
    assert_allclose(online.x.ravel(), [2, 4])


def test_one_by_one_integer_matrices_give_the_running_mean():
    one = np.array([[1]])
    online = kf.KalmanFilter(one, one, 0 * one, one, 0 * one, one)
    for z in [4, 8, 12]:
        online.predict()
        online.update(np.array([[z]]))
    assert_allclose(online.x, [[6]])  # the prior counts as one more reading of 0


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda online: setattr(online, "Q", 1), r"Q \* np.eye\(2\)"),
        (lambda online: setattr(online, "x", [1, 2, 3]), r"x has shape \(3,\)"),
        (lambda online: online.update([1, 2, 3]), r"z has shape \(3,\)"),
        (lambda online: online.update([1, np.inf]), "infinity"),
        (lambda online: online.predict(u=1), "no B"),
        (lambda online: (setattr(online, "R", 1), online.update([1, 2])), "to match H"),
    ],
)
def test_misuse_is_refused_and_leaves_the_estimate(misuse, message):
    online = kf.KalmanFilter(I2, I2, I2, I2, [5, 5], I2)
    with pytest.raises(ValueError, match=message):
        misuse(online)
    assert_allclose(online.x, [5, 5])


def test_divergence_names_the_step():
    online = kf.KalmanFilter(1e100, 1, 1, 1, 0, 1)
    online.predict()
    with pytest.raises(kf.DivergenceError, match="step 2"):
        online.predict()
