"""A downloaded notebook installs the commit that it was built from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import setuptools
from IPython.core.inputtransformer2 import TransformerManager

from book.tools import ROOT, install
from book.tools.sheets.handout import handout
from book.tools.sheets.origin import Origin, caveats, origin_of
from tests.the_course import COURSE
from tests.tools.made_up import write

URL = "https://github.com/OWNER/NAME"
PROJECT = '[project]\nname = "kfutils"\nversion = "1"\n[tool.setuptools]\npackages = ["kfutils"]\n'
# Stands in for the notebook's kernel.
KERNEL = """
import shlex, subprocess, sys
class get_ipython:
    def run_line_magic(self, name, line):
        subprocess.run([sys.executable, "-m", name, *shlex.split(line)], check=True)
"""


@pytest.fixture
def repository(tmp_path, needs):
    needs(shutil.which("git"), "git is not installed")
    root = write(tmp_path / "the course", {"pyproject.toml": PROJECT})
    git(root, "init")
    return root


def git(root, *words):
    settings = ["-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *settings, *words], cwd=root, text=True).strip()


def commit(root, checks):
    write(root, {"kfutils/__init__.py": f"CHECKS = {checks!r}"})
    git(root, "add", ".")
    git(root, "commit", "-m", checks)
    return origin_of(URL, root)


def test_the_lecturer_is_told_when_students_would_get_other_checks(repository):
    assert "Build from a clone" in caveats(origin_of(URL, repository), repository)[0]
    origin = commit(repository, "autumn")
    assert origin == Origin("OWNER/NAME", git(repository, "log", "--format=%H"))
    assert origin_of(URL, repository / "kfutils").commit == ""
    assert ["Push it" in each for each in caveats(origin, repository)] == [True]
    git(repository, "update-ref", "refs/remotes/origin/main", "HEAD")
    assert caveats(origin, repository) == []
    write(repository, {"kfutils/__init__.py": ""})
    assert ["lacks your changes" in each for each in caveats(origin, repository)] == [True]


@pytest.mark.full
def test_each_notebook_gets_its_own_commit_and_the_courses_folder_stays(repository, tmp_path):
    autumn, spring = commit(repository, "autumn"), commit(repository, "spring")
    commit(repository, "newest")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    python = tmp_path / "env" / install.PYTHON.relative_to(ROOT / ".venv")
    installed = Path(setuptools.__file__).parents[1]  # what pip needs to build, and no kfutils
    for part in (*installed.glob("setuptools*"), installed / "_distutils_hack"):
        shutil.copytree(part, tmp_path / "tools" / part.name)
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "tools"),
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this setting the other way round
        "PIP_NO_CACHE_DIR": "1",
        "GIT_CONFIG_COUNT": "1",
        "GIT_CONFIG_KEY_0": f"url.{repository.as_uri()}.insteadOf",
        "GIT_CONFIG_VALUE_0": URL,
        "GIT_ALLOW_PROTOCOL": "file",
    }

    def run(*words):
        return subprocess.check_output([python, *words], cwd=tmp_path, env=environment, text=True)

    def checks_of(origin):
        cell = handout(COURSE.sheet(1), COURSE, origin).cells[1].source
        run("-c", KERNEL + TransformerManager().transform_cell(cell))
        return run("-B", "-c", "import kfutils; print(kfutils.CHECKS)").strip()

    assert [checks_of(each) for each in (autumn, spring, autumn)] == ["autumn", "spring", "autumn"]
    run("-m", "pip", "install", "--force-reinstall", repository)
    assert checks_of(spring) == "newest"
