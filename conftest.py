"""Settings for all tests, the notebooks included."""

import os
import re
from importlib.util import find_spec

import pytest
from hypothesis import settings

from book.tools.content import notebooks

# Workers run side by side, so each gets one thread. Notebook kernels inherit this.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["TQDM_DISABLE"] = "1"  # a progress bar would count as a cell's output

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The packages that some computers have no build of, and the imports that need them.
OPTIONAL = {"torch": ("torch", "deep"), "numba": ("numba",), "statsmodels": ("statsmodels",)}
SLOW_FIXTURES = {"built", "chromium", "small_book"}


def pytest_addoption(parser):
    parser.addoption("--no-torch", action="store_true", help="leave out what needs PyTorch")


def left_out(config):
    """In CI a missing package is a failure, and no reason to leave a test out."""
    missing = {name for name in OPTIONAL if not find_spec(name) and not os.environ.get("CI")}
    return missing | ({"torch"} if config.getoption("no_torch") else set())


def pytest_ignore_collect(collection_path, config):
    names = [name for package in left_out(config) for name in OPTIONAL[package]]
    if names and collection_path.suffix == ".ipynb":
        return ("torch" in names and notebooks.needs_torch(notebooks.read(collection_path))) or None
    if names and collection_path.suffix == ".py":
        return notebooks.imports(collection_path.read_text("utf-8"), *names) or None
    return collection_path.name in names or None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    packages = left_out(config)
    for item in items:
        if item.path.suffix == ".ipynb" or SLOW_FIXTURES & set(getattr(item, "fixturenames", ())):
            item.add_marker("slow")
        for package in packages:
            if item.get_closest_marker(package) or re.search(rf"\b{package}\b", item.name):
                item.add_marker(pytest.mark.skip(reason=f"needs {package}"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A test can also meet the package in a sheet that it runs."""
    try:
        return (yield)
    except ModuleNotFoundError as error:
        if error.name not in left_out(item.config):
            raise
        pytest.skip(f"needs {error.name}")


def pytest_terminal_summary(terminalreporter, config):
    if packages := left_out(config):
        terminalreporter.line(f"Left out: the tests that need {' or '.join(sorted(packages))}.")
