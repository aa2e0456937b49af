import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import kfutils as kf
from kfutils.filters.particle import systematic_counts
from tests.filters.nonlinear_models import SCALAR, TWIN, disguised
from tests.oracle import random_problem


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("below", [0.5, 1])
def test_converges_to_the_kalman_filter(first, below):
    model, _, u = random_problem(1, varying="QR", rank_Q=1, controls=1, first=first)
    _, y = kf.simulate(model, len(u), u, runs=2)
    y[0, 2, 0] = y[1, 2, 1] = y[1, 4] = np.nan
    f = kf.particle_filter(disguised(model), y, u, 50_000, resample_below=below)
    right = kf.kalman_filter(model, y, u)
    assert (np.abs(f.means - right.means) < 0.08 * right.stds).all()
    assert_allclose(f.stds, right.stds, rtol=0.05)
    assert_allclose(f.loglik, right.loglik, atol=0.1)
    assert_allclose(kf.standardized_innovations(f), kf.standardized_innovations(right), atol=0.06)


def test_two_modes_agree_with_a_fine_grid():
    model = SCALAR.replace(f=lambda x: 0.9 * x + np.sin(x), h=np.square, m0=0.3, Q=0.3)
    y, grid = [4, 6, np.nan, 9], np.linspace(-9, 9, 901)
    f = kf.particle_filter(model, y, particles=200_000, keep=True)
    belief, loglik = norm.pdf(grid, 0.3) * 0.02, 0
    for t, reading in enumerate(y):
        belief = 0.02 * norm.pdf(grid[:, None], model.f(grid), 0.3**0.5) @ belief
        belief *= 1 if np.isnan(reading) else norm.pdf(reading, grid**2)
        loglik += np.log(belief.sum())
        belief /= belief.sum()
        assert 0.2 < belief[grid < 0].sum() < 0.5
        assert_allclose(f.weights[t] @ (f.particles[t] < 0), belief[grid < 0].sum(), atol=0.01)
        assert_allclose(f.means[t], grid @ belief, atol=0.05)
    assert_allclose(f.loglik, loglik, atol=0.03)


@settings(derandomize=True)
@given(
    st.lists(st.integers(0, 99), min_size=1, max_size=30).filter(any),
    st.floats(0, 1, exclude_max=True),
)
def test_resampling_rounds_each_fair_share_up_or_down(sizes, offset):
    weights = np.divide(sizes, sum(sizes))
    counts = systematic_counts(weights, offset)
    assert counts.sum() == len(sizes)
    assert (np.abs(counts - len(sizes) * weights) <= 1 + 1e-9).all()
    assert (counts[weights == 0] == 0).all()


def test_resampling_is_unbiased():
    weights, offsets = np.array([0.07, 0.5, 0, 0.43]), np.arange(0.0005, 1, 0.001)[:, None]
    assert_allclose(systematic_counts(weights, offsets).mean(axis=0), 4 * weights, atol=1e-3)


def test_weights_degenerate_without_resampling():
    _, y = kf.simulate(SCALAR, 60)
    assert kf.particle_filter(SCALAR, y, resample_below=0).ess[-1] < 3
    assert np.median(kf.particle_filter(SCALAR, y).ess) > 300


def test_the_seed_decides():
    first, again, other = (kf.particle_filter(SCALAR, [1, 2], rng=k).means for k in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()


def test_an_absurd_reading_is_survived_or_gated():
    y = [[0.5, 0], [1e4, 0], [1, 0]]
    assert_allclose(kf.particle_filter(TWIN, y).ess[1], 1)
    f = kf.particle_filter(TWIN, y, gate=0.999)
    assert f.rejected.tolist() == [False, True, False]
    assert_array_equal(f.means, kf.particle_filter(TWIN, [y[0], [None, None], y[2]]).means)


def test_kept_particles_have_the_axes_of_y():
    f = kf.particle_filter(TWIN, np.ones((3, 4, 2)), particles=50, keep=True)
    assert (f.particles.shape, f.weights.shape) == ((3, 4, 50, 2), (3, 4, 50))
    assert_allclose(np.einsum("rtk,rtkn->rtn", f.weights, f.particles), f.means)


def test_the_default_seed_does_not_copy_the_simulations_true_state():
    still = SCALAR.replace(Q=0)
    states, y = kf.simulate(still, 1)
    assert states[0] not in kf.particle_filter(still, y).particles


@pytest.mark.filterwarnings("ignore::kfutils.LostTargetWarning")
def test_a_weight_that_underflows_comes_back():
    still = SCALAR.replace(Q=0, R=1e-3)
    f = kf.particle_filter(still, [2, -2], resample_below=0)
    assert abs(f.means[-1, 0]) < 0.1
