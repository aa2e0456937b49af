"""The compiled loops against the NumPy path. test_exact holds both to exact answers."""

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import kfutils as kf
from kfutils import scenarios
from kfutils.filters.compiled import calls
from tests.oracle import JointGaussian, random_problem

ranks = st.sampled_from([None, None, 0, 1, 3])
problems = st.builds(
    random_problem,
    seed=st.integers(0, 2**32),
    n=st.sampled_from([1, 2, 3, 5, 8, 9, 17]),  # around the multiples of a vector's width
    p=st.sampled_from([1, 2, 4, 8, 9]),
    steps=st.integers(1, 12),
    varying=st.sets(st.sampled_from("ABHQR")),
    rank_Q=ranks,
    rank_P0=ranks,
    gaps=st.sampled_from([0, 0.3, 1]),
    controls=st.integers(0, 2),
    first=st.booleans(),
)


def on_both(function, *arguments, **options):
    results = []
    for backend in ("numba", "numpy"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("KFUTILS_BACKEND", backend)
            results.append(function(*arguments, **options))
    return results


def assert_same(compiled, reference, tolerance=1e-8):
    assert vars(compiled).keys() == vars(reference).keys()
    for name, expected in vars(reference).items():
        actual = getattr(compiled, name)
        if isinstance(expected, kf.Estimate):
            assert_same(actual, expected, tolerance)
        elif isinstance(expected, np.ndarray):
            assert_allclose(actual, expected, tolerance, tolerance, err_msg=name, strict=True)
            assert actual.flags.writeable or not expected.flags.writeable, name
    assert_array_equal(compiled.covs, compiled.covs.mT)


def is_shared(covs):
    return covs.ndim == 4 and covs.strides[0] == 0


def many(y, runs, same_gaps, outliers=0.0):
    rng = np.random.default_rng(0)
    ys = (
        y + 0.1 * rng.normal(size=(runs, *y.shape)) + 50 * (rng.random((runs, *y.shape)) < outliers)
    )
    return ys if same_gaps else np.where(rng.random(ys.shape) < 0.1, np.nan, ys)


@given(problems, st.sampled_from([None, 0.6, 0.999]))
@settings(max_examples=300)
@pytest.mark.slow
def test_one_series(problem, gate):
    assert_same(*on_both(kf.kalman_smoother, *problem, gate=gate))


@given(problems, st.sampled_from([1, 2, 8, 9, 19]), st.booleans(), st.sampled_from([None, 0.999]))
@settings(max_examples=200)
def test_many_series(problem, runs, same_gaps, gate):
    model, y, u = problem
    y = many(y, runs, same_gaps, outliers=0.002)
    u = u if u is None or same_gaps else many(u, runs, same_gaps=True)
    compiled, reference = on_both(kf.kalman_smoother, model, y, u, gate=gate)
    assert_same(compiled, reference)
    assert is_shared(compiled.covs) == is_shared(reference.filtered.covs)


@pytest.mark.filterwarnings("ignore:. repeats the filtered past")
@given(problems, st.sampled_from([None, 3]), st.booleans())
def test_forecasts(problem, runs, same_gaps):
    model, y, u = problem
    filtered = kf.kalman_filter(model, y if runs is None else many(y, runs, same_gaps), u)
    assert_same(*on_both(kf.forecast, model.replace(), filtered, len(y), u))


@given(st.integers(0, 2**32), st.integers(0, 2), st.sampled_from([None, 0.999]))
def test_perfect_and_duplicated_sensors(seed, rank_R, gate):
    model, _, _ = random_problem(seed, n=3, p=4)
    H, noise = model.H[[0, 0, 1, 2]], np.random.default_rng(seed).normal(size=(3, rank_R))
    model = model.replace(H=H, R=(noise @ noise.T)[np.ix_([0, 0, 1, 2], [0, 0, 1, 2])])
    _, y = kf.simulate(model, 5, runs=10)
    y[:, 1, 2] = np.nan
    y[9, 3, 0] += 1  # the twins disagree, which is impossible
    compiled, reference = on_both(kf.kalman_smoother, model, y, gate=gate)
    assert_same(compiled, reference, 1e-6)
    assert compiled.filtered.rejected[9, 3] if gate else compiled.filtered.loglik[9] == -np.inf


@pytest.mark.parametrize(("n", "p"), [(1, 1), (4, 2), (12, 3)])
def test_a_gap_wakes_a_settled_filter(n, p):
    model, y, _ = random_problem(0, n, p, steps=900)
    y[300, 0] = y[500:700, -1] = np.nan
    compiled, reference = on_both(kf.kalman_smoother, model, many(y, 9, same_gaps=True))
    assert_array_equal(compiled.filtered.covs[0, 298], compiled.filtered.covs[0, 299])
    assert_same(compiled, reference, 1e-11)


def test_a_slow_change_is_not_taken_for_a_steady_state():
    model = kf.LinearModel(A=1, H=1, Q=1e-14, R=1, m0=0, P0=1)
    compiled, _ = on_both(kf.kalman_filter, model, np.full(1000, np.nan))
    assert_allclose(compiled.covs[-1] - 1, 1e-11, rtol=0.02)


@pytest.mark.parametrize(("prior", "noise"), [(1, 1), (1e3, 1), (1e7, 1), (1, 1e-8)])
def test_many_states_lose_no_more_digits_than_in_numpy(prior, noise):
    n, steps = 9, 6
    model, y, _ = random_problem(1, n, 2, steps, first=False)
    model = model.replace(P0=prior * np.eye(n), R=noise * np.eye(2))
    with mpmath.workdps(60):
        matrices = model.A, model.H, model.Q, model.R, model.P0
        A, H, Q, R, P = (mpmath.matrix(matrix.tolist()) for matrix in matrices)
        filtered = []
        for _ in range(steps):
            filtered.append(P - P * H.T * (H * P * H.T + R) ** -1 * H * P)
            P = A * filtered[-1] * A.T + Q
        exact = filtered.pop()
        for P in reversed(filtered):
            G = P * A.T * (A * P * A.T + Q) ** -1
            exact = P + G * (exact - A * P * A.T - Q) * G.T
    exact = np.array(exact.tolist(), float)
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    results = on_both(kf.kalman_smoother, model, y)
    compiled, reference = (np.abs((s.covs[0] - exact) / scale).max() for s in results)
    assert compiled < 10 * reference


@pytest.mark.parametrize("same_gaps", [True, False])
def test_the_earliest_overflow_of_any_run_is_named(same_gaps):
    model = kf.LinearModel(A=1e10, H=0, Q=0, R=1, m0=0, P0=0, B=1)
    y, u = many(np.zeros((40, 1)), 12, same_gaps), np.zeros((12, 40, 1))
    u[0, 0], u[10, 0] = 1, 1e280

    def message():
        with pytest.raises(kf.DivergenceError, match=r"step 4 \(row 3\)") as caught:
            kf.kalman_filter(model, y, u)
        return str(caught.value)

    compiled, reference = on_both(message)
    assert compiled == reference


@pytest.mark.parametrize("smoother", [kf.extended_smoother, kf.unscented_smoother])
@pytest.mark.parametrize("gate", [None, 0.9])
def test_batches_of_nonlinear_smoothers(smoother, gate):
    track = scenarios.tracking(15, runs=12)
    y = np.where(np.random.default_rng(0).random(track.y.shape) < 0.1, np.nan, track.y)
    assert_same(*on_both(smoother, track.model, y, gate=gate))


@pytest.mark.parametrize("gaps", ["same", "last run differs", "all differ"])
@pytest.mark.parametrize("rank", [None, 1])
def test_threads_change_no_bit(gaps, rank, monkeypatch):
    model, y, _ = random_problem(0, 3, 2, steps=20, rank_Q=rank, rank_P0=rank, gaps=0.2)
    y = many(y, 45, same_gaps=gaps != "all differ")
    y[-1, 10:] = np.nan if gaps == "last run differs" else y[-1, 10:]
    alone, reference = on_both(kf.kalman_smoother, model, y)
    monkeypatch.setattr(calls, "STEPS_PER_THREAD", 1)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    threaded, _ = on_both(kf.kalman_smoother, model, y)
    assert_same(threaded, alone, tolerance=0)
    assert_same(threaded, reference)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [1, 3])
def test_loops_that_are_compiled_for_one_size(runs, monkeypatch):
    monkeypatch.setattr(calls, "OWN_LOOP", 1)
    model, y, u = random_problem(0, 4, 2, steps=60, varying="AR", gaps=0.2, controls=1)
    y = many(y, runs, same_gaps=True)
    assert_same(*on_both(kf.kalman_smoother, model.replace(P0=1e4 * model.P0), y, u))


def test_careful_steps_in_the_middle_of_a_series():
    """After a long gap, the S of twin sensors is nearly singular."""
    A, Q = kf.constant_velocity(1, q=1)
    model = kf.LinearModel(A, [[1, 0], [1, 0]], Q, 1e-3 * np.eye(2), [0, 0], np.eye(2))
    _, y = kf.simulate(model, 80)
    y[20:50] = np.nan
    means, covs = JointGaussian(model, y).given(80)
    for s in on_both(kf.kalman_smoother, model, y):
        assert_allclose(s.means, means[1:], atol=1e-4)
        assert_allclose(s.covs[35], covs[36, 36], rtol=1e-4, atol=1e-4)


def test_any_memory_layout():
    model, y, u = random_problem(0, 3, 2, varying="AHR", controls=2)
    model = model.replace(**{name: np.asfortranarray(getattr(model, name)) for name in "ABHQR"})
    unaligned = np.frombuffer(b"-" + y.tobytes(), offset=1).reshape(y.shape)  # and read-only
    assert_same(*on_both(kf.kalman_smoother, model, unaligned, u))
    assert_same(*on_both(kf.kalman_smoother, model, np.broadcast_to(y[0], (3, *y.shape)), u))
    assert_same(*on_both(kf.kalman_smoother, model, np.asfortranarray(y)[::-1], u[:, ::-1]))
