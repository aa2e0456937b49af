import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from book.tools import ROOT


def test_importing_kfutils_needs_numpy_alone():
    code = "import sys, kfutils; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded
    assert not {"torch", "numba", "pandas", "matplotlib", "scipy"} & set(loaded)


USE_IT = """
import kfutils as kf
from kfutils import datasets, plots

print(kf.__file__)
drone = datasets.load_drone()
smoothed = kf.kalman_smoother(drone.model, drone.y, drone.u)
assert all(kf.mse(drone.states, smoothed.means) < kf.mse(drone.states, smoothed.filtered.means))
for name in dir(datasets):
    if name.startswith("load_") and name != "load_drone":
        loaded = getattr(datasets, name)()
        assert len(getattr(loaded, "imu", loaded)) >= 100
plots.use_style()
"""


@pytest.fixture
def checkout(tmp_path):
    """What the package is built from, in a folder of its own."""
    folder = tmp_path / "the course"
    for name in ("kfutils", "data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def pip(*words):
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    subprocess.run([sys.executable, "-m", "pip", *words, *offline], check=True)


def wheel(checkout):
    pip("wheel", checkout, "--wheel-dir", checkout.parent)
    return next(checkout.parent.glob("kfutils-*.whl"))


def git_url(checkout):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Start"]):
        subprocess.run([*git, *words], cwd=checkout, check=True, capture_output=True)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("source", [wheel, pytest.param(git_url, marks=pytest.mark.full)])
@pytest.mark.slow
def test_the_installed_package_is_whole_without_the_checkout(source, checkout, tmp_path, needs):
    needs(source is wheel or shutil.which("git"), "git is not installed")
    target = tmp_path / "installed"
    pip("install", source(checkout), "--target", target)
    for name, place in (("kfutils", "kfutils"), ("data", "kfutils/data")):
        files = (checkout / name).rglob("*.*")
        wanted = {file.relative_to(checkout / name) for file in files}
        assert [str(file) for file in wanted if not (target / place / file).exists()] == []

    # -S leaves out the editable install, which would supply whatever the wheel lacks.
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", USE_IT],
        cwd=tmp_path,
        env=dict(os.environ, PYTHONPATH=path),
        text=True,
    )
    assert Path(printed.strip()).is_relative_to(target)
