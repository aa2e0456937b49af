import math
import os

import pytest
from IPython.core.interactiveshell import InteractiveShell

from kfutils.filters.compiled import choice


@pytest.fixture
def shell():
    """Lets `display` send its bundles to `capture_output`, as it would to a notebook."""
    yield InteractiveShell.instance()
    InteractiveShell.clear_instance()


@pytest.fixture(scope="session")
def needs():
    """Skips a test that lacks a program, except in CI."""

    def require(present, message):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(message)

    return require


@pytest.fixture(scope="session", autouse=True)
def numpy_unless_asked():
    """The path that most users have. Otherwise it would depend on the tests that ran before."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "WORTH_LOADING", math.inf)
        yield


@pytest.fixture(scope="module", params=["numpy", pytest.param("numba", marks=pytest.mark.slow)])
def each_backend(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KFUTILS_BACKEND", request.param)
        yield
