"""Programs written for the first release keep working.

`released_names.txt` has every module of that release with its public names. In the helper modules
of datasets, deep, plots, exercises and compiled, those are the names that a package exported or a
notebook used.
"""

import importlib
import operator
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import kfutils as kf

HERE = Path(__file__).parent
LINES = (HERE / "released_names.txt").read_text().splitlines()
RELEASED = {line.split(":")[0]: line.split()[1:] for line in LINES}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_has_its_names(path):
    module = importlib.import_module(path)
    assert [name for name in RELEASED[path] if not hasattr(module, name)] == []
    if path != "kfutils":
        assert operator.attrgetter(path.removeprefix("kfutils."))(kf) is module


def test_old_modules_are_attributes_without_an_import_of_their_own():
    code = "import kfutils as kf; kf.linalg.root, kf.estimates.Estimate, kf.filters.adjoint.Adjoint"
    subprocess.run([sys.executable, "-c", code], check=True)
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        kf.nothing  # noqa: B018


def test_released_pickles_open_and_work():
    stored = pickle.loads((HERE / "released_objects.pickle").read_bytes())
    smoothed, online = stored["smoothed"], stored["online"]
    again = kf.kalman_smoother(smoothed.filtered.model, [1, 2, 4])
    assert_allclose(smoothed.means, again.means)
    assert str(kf.diagnose(smoothed.filtered)) == str(stored["diagnosis"])
    assert_allclose(kf.forecast(again.filtered.model, smoothed, 1).covs, stored["forecast"].covs)
    online.predict()
    online.update(2)
    assert_allclose(online.x, again.filtered.means[1])
    assert online.loglik == pytest.approx(again.filtered.step_logliks[:2].sum())


def test_online_filters_that_were_pickled_with_a_likelihood_still_to_add_up():
    expected = kf.kalman_filter(kf.LinearModel(A=1, H=1, Q=1, R=1, m0=0, P0=1), [1, 2, 4, 3])
    for online in pickle.loads((HERE / "released_online.pickle").read_bytes()):
        online.predict()
        online.update(3)
        assert_allclose([*online.x, online.loglik], [*expected.means[-1], expected.loglik])
