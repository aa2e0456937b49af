"""Every way to filter a model, behind one signature: (model, y, u) -> means and covariances."""

from importlib import import_module

import numpy as np
import pytest

import kfutils as kf


def _stepped(live, y, u, update):
    rows = []
    for t, reading in enumerate(y):
        live.predict(None if u is None else np.asarray(u)[t])
        update(t, reading)
        rows.append((live.x, live.P))
    means, covs = map(np.array, zip(*rows, strict=True))
    return kf.Estimate(means=means, covs=covs)


def online(model, y, u=None, method="extended"):
    live = kf.OnlineFilter(model, method)
    return _stepped(live, y, u, lambda t, reading: live.update(reading))


def online_unscented(model, y, u=None):
    return online(model, y, u, "unscented")


def imm(model, y, u=None):
    return kf.imm_filter([model, model], y, u, transition=np.eye(2))


def variational(model, y, u=None):
    """So sure of its first guess of R that it is the Kalman filter."""
    return kf.variational_filter(model, y, u, forgetting=1, dof=1e18)


def particles(model, y, u=None):
    return kf.particle_filter(model, y, u, particles=4000)


def through_torch(model, y, u=None):
    result = import_module("kfutils.deep").differentiable_filter(model, y, u)
    return kf.Estimate(means=result.means.numpy(), covs=result.covs.numpy())


def _filtered(smoother):
    return lambda *arguments: smoother(*arguments).filtered


FILTERS = {
    "kalman_filter": kf.kalman_filter,
    "kalman_smoother": _filtered(kf.kalman_smoother),
    "extended_filter": kf.extended_filter,
    "extended_smoother": _filtered(kf.extended_smoother),
    "unscented_filter": kf.unscented_filter,
    "unscented_smoother": _filtered(kf.unscented_smoother),
    "particles": particles,
    "imm": imm,
    "variational": variational,
    "online": online,
    "online_unscented": online_unscented,
    "torch": through_torch,
}
LIVE = ("online", "online_unscented")


def every_filter(*but):
    """Parametrises a test by `run`. The exceptions are filters to which its input means nothing."""
    marks = {"torch": pytest.mark.torch}
    kept = [name for name in FILTERS if name not in but]
    runs = [pytest.param(FILTERS[name], id=name, marks=marks.get(name, ())) for name in kept]
    return pytest.mark.parametrize("run", runs)
