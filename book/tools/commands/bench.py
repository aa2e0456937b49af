"""The bench command. The benchmarks themselves are in tests/benchmarks."""

import os
import subprocess
import sys

from book.tools import ROOT, CourseError


def bench() -> None:
    # On matrices this small, BLAS threads only slow the other libraries down.
    environment = dict(os.environ, OPENBLAS_NUM_THREADS="1", PYTHONUTF8="1")
    if subprocess.call([sys.executable, "-m", "tests.benchmarks.speed"], cwd=ROOT, env=environment):
        raise CourseError("The benchmark failed: see above.")
