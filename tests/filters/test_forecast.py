import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from tests.oracle import JointGaussian, random_problem

pytestmark = pytest.mark.usefixtures("each_backend")


@pytest.mark.parametrize("first", [True, False])
def test_forecast_is_exact_conditioning(first):
    model, y, u = random_problem(1, n=3, steps=9, varying="AH", controls=1, first=first)
    past = model.replace(A=model.A[:5], H=model.H[:5])
    future = model.replace(A=model.A[5:], H=model.H[5:])
    ahead = kf.forecast(future, kf.kalman_filter(past, y[:5], u[:5]), 4, u[5:])
    means, covs = JointGaussian(model, y, u).given(5)
    t = np.arange(6, 10)
    assert_allclose(ahead.means, means[t])
    assert_allclose(ahead.covs, covs[t, t])
    assert_allclose(ahead.obs_means, np.einsum("tij,tj->ti", future.H, means[t]))
    assert_allclose(ahead.obs_covs, future.H @ covs[t, t] @ future.H.mT + model.R)


def test_forecast_of_a_batch_with_different_gaps():
    model = kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1)
    ahead = kf.forecast(model, kf.kalman_filter(model, [[[3]], [[np.nan]]]), 2)
    assert_allclose(ahead.means[..., 0], [[2, 2], [0, 0]])
    assert_allclose(ahead.obs_stds[..., 0] ** 2, [[8 / 3, 11 / 3], [4, 5]])


def test_past_matrices_are_not_reused_for_the_future():
    model, y, _ = random_problem(0, steps=4, varying="Q")
    with pytest.raises(ValueError, match=r"model\.replace\(Q=future_Q\)"):
        kf.forecast(model, kf.kalman_filter(model, y), 4)


def test_nor_by_way_of_a_smoother():
    model, y, _ = random_problem(0, steps=4, varying="Q")
    with pytest.raises(ValueError, match=r"model\.replace\(Q=future_Q\)"):
        kf.forecast(model, kf.kalman_smoother(model, y), 4)


def test_a_copy_of_the_past_matrices_draws_a_warning():
    model, y, _ = random_problem(0, steps=4, varying="Q")
    with pytest.warns(UserWarning, match="Q repeats the filtered past"):
        kf.forecast(model.replace(R=2 * model.R), kf.kalman_filter(model, y), 4)
