"""Every kind of callable gets u by the same rule, in every filter."""

import functools
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kfutils as kf
from kfutils import textbook
from tests.filters.every_filter import online, online_unscented

pytestmark = pytest.mark.filterwarnings("error")
KNOWN = kf.NonlinearModel(lambda x, u: x, lambda x: x, Q=0, R=1, m0=0, P0=1)


def many_particles(model, y, u, **options):
    return kf.particle_filter(model, y, u, particles=5000, **options)


def from_the_book(model, y, u):
    means, covs = textbook.extended_filter(model, y, u)
    return kf.Estimate(means=means, covs=covs)


ENGINE = [kf.extended_filter, kf.unscented_smoother, online, online_unscented, many_particles]


def offset(x, u=0):
    return x + u


class Sensor:
    def method(self, x, u=0):
        return x + u

    @classmethod
    def of_the_class(cls, x, u=0):
        return x + u


@dataclass
class Unhashable:
    def __call__(self, x, u=0):
        return x + u


@functools.wraps(offset)
def decorated(*arguments, **keywords):
    return offset(*arguments, **keywords)


TAKE_U = {
    "function": offset,
    "method": Sensor().method,
    "class method": Sensor.of_the_class,
    "object": Unhashable(),
    "decorated": decorated,
    "partial": functools.partial(lambda gain, x, u=0: gain * x + u, 1),
    "partial by keyword": functools.partial(lambda x, gain, u=0: gain * x + u, gain=1),
    "keyword only": lambda x, *, u=0: x + u,
    "after a setting": lambda x, gain=1, u=0: gain * x + u,
    "no default": lambda x, bias: x + bias,
    "ufunc": np.add,
    "vectorize": np.vectorize(offset),
}


@pytest.mark.parametrize("run", [*ENGINE, from_the_book])
@pytest.mark.parametrize("kind", TAKE_U)
def test_u_reaches_h_and_f(run, kind):
    assert_allclose(run(KNOWN.replace(h=TAKE_U[kind]), [5], [5]).means, 0, atol=0.05)
    assert_allclose(run(KNOWN.replace(f=TAKE_U[kind]), [np.nan], [5]).means, 5, atol=0.05)


@pytest.mark.parametrize("kind", TAKE_U)
def test_u_reaches_a_live_sensor_a_simulation_and_a_jacobian_check(kind):
    live = kf.OnlineFilter(KNOWN)
    live.predict(5)
    live.update(5, h=TAKE_U[kind])
    assert_allclose(live.x, 0, atol=1e-9)
    assert kf.simulate(KNOWN.replace(h=TAKE_U[kind], R=0, P0=0), 1, [5])[1] == 5
    assert_allclose(kf.numerical_jacobian(TAKE_U[kind], [1], u=5), 1)


@pytest.mark.parametrize("run", [*ENGINE, from_the_book])
@pytest.mark.parametrize(
    "h",
    [
        lambda x, bias=0: x + bias,
        functools.partial(offset, u=0),
        lambda x, *, dt=0: x + dt,
        np.positive,
    ],
)
def test_a_setting_is_left_alone(run, h):
    assert_allclose(run(KNOWN.replace(h=h), [1], [5]).means, 0.5, atol=0.05)


@pytest.mark.parametrize("run", ENGINE)
def test_u_reaches_a_function_that_names_it_as_f_does(run):
    model = KNOWN.replace(f=lambda x, dt=1: x, Q=lambda x, dt=1: dt)
    assert_allclose(run(model, [np.nan], [100]).covs, 101, rtol=0.05)


def test_a_jacobian_gets_u_under_its_own_functions_name():
    model = KNOWN.replace(h=lambda x, gain: gain * x, h_jacobian=lambda x, gain=1: [gain])
    assert_allclose(kf.extended_filter(model, [0], [3]).covs, 0.1)


@pytest.mark.parametrize("f", [lambda x: x, lambda x, u: x])
def test_u_reaches_a_likelihood(f):
    def log_likelihood(y, x, u=0):
        return -0.5 * (y - x[:, 0] - u) ** 2

    found = many_particles(KNOWN.replace(f=f), [5], [5], log_likelihood=log_likelihood)
    assert_allclose(found.means, 0, atol=0.05)


@pytest.mark.parametrize("run", [*ENGINE, from_the_book])
def test_u_in_a_parameter_that_may_be_no_input_brings_one_warning(run):
    model = KNOWN.replace(f=lambda x, a=0.9: a * x, h=lambda x, u: x, m0=10, P0=1e-6)
    with pytest.warns(UserWarning, match="^f gets u in its parameter 'a'") as caught:
        assert_allclose(run(model, [np.nan] * 2, [5, 1]).means, 50, rtol=1e-3)
    assert len(caught) == 1
    starred = model.replace(f=lambda x, *, a=0.9: a * x)
    assert_allclose(run(starred, [np.nan], [5]).means, 9, rtol=1e-3)
    alone = model.replace(h=lambda x: x)
    assert_allclose(run(alone, [np.nan], [5]).means, 50, rtol=1e-3)


def test_that_warning_also_comes_for_a_live_sensor_and_for_the_jacobian_of_f():
    live = kf.OnlineFilter(KNOWN.replace(f=lambda x, a=0.9: a * x))
    live.predict(5)
    with pytest.warns(UserWarning, match="^f gets u in its parameter 'a'"):
        live.update(1, h=lambda x, u: x + u)
    with pytest.warns(UserWarning, match="^f_jacobian gets u in its parameter 'a'"):
        kf.extended_filter(KNOWN.replace(f_jacobian=lambda x, a=1: [a]), [1], [5])


def test_check_jacobian_takes_u():
    def h(x, u):
        return u * x**2

    kf.check_jacobian(h, lambda x, u: [2 * u * x], [3], u=[5])
    with pytest.raises(ValueError, match="is 6, not 30"):
        kf.check_jacobian(h, lambda x: [2 * x], [3], u=[5])
    with pytest.raises(ValueError, match="no u was given"):
        kf.check_jacobian(h, lambda x, u: [2 * u * x], [3])
