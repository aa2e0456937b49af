"""The folder .venv: making it, repairing it, and remembering what it holds."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from book.tools import ROOT, CourseError

VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
VERSION = sys.version_info[:2]


def has(module: str) -> bool:
    return _holds(f"importlib.util.find_spec({module!r})")


def is_usable() -> bool:
    """False if there is no .venv yet, or its Python has been removed or is of another version."""
    return _holds(f"importlib.util.find_spec('pip') and sys.version_info[:2] == {VERSION}")


def _holds(condition: str) -> bool:
    code = f"import importlib.util, sys; sys.exit(not ({condition}))"
    try:
        return subprocess.run([PYTHON, "-I", "-c", code], capture_output=True).returncode == 0
    except OSError:
        return False


def stamp(part: str) -> Path:
    """Holds the part's fingerprint once it is installed, or is known to have no wheel."""
    return VENV / f"course-{part}.txt"


def create() -> None:
    base = getattr(sys, "_base_executable", sys.executable)
    done = subprocess.run([base, "-m", "venv", "--clear", VENV], capture_output=True)
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace").strip()
        if "ensurepip is not" in said:
            said = "This Python lacks venv. On Debian or Ubuntu: sudo apt install python3-venv"
        raise CourseError(f"Could not create {VENV}. {said}")


def forget_half_packages() -> None:
    """An interrupted pip leaves half a package that it would later take for a whole one."""
    for info in [*VENV.glob("lib/*/site-packages/*.dist-info"), *VENV.glob("Lib/*/*.dist-info")]:
        if not (info / "INSTALLER").exists():  # pip writes this after the package's files
            shutil.rmtree(info)


@contextlib.contextmanager
def locked() -> Iterator[None]:
    """`serve` and `lab` are often started side by side, and two pips would spoil each other."""
    with VENV.with_name(".venv.lock").open("a") as file:
        if not _lock(file.fileno()):
            print("Waiting for another command's installation to finish...", flush=True)
            while not _lock(file.fileno()):
                time.sleep(0.5)
        yield


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network drives have no locks
        pass
    return True
