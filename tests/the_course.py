"""The real course, read once for all tests."""

import subprocess
from shutil import which

import pytest

from book.tools import ROOT
from book.tools.content import read_course

COURSE = read_course()
CHAPTERS = [ROOT / chapter.path for chapter in COURSE.chapters]
SHEETS = [ROOT / sheet.path for sheet in COURSE.sheets]
BACKGROUND = [ROOT / page.path for page in COURSE.background]


def by_name(document):
    return document.name


def sampled(paths, *always):
    """Parameters for a slow test of every page. `test --full` runs them all.

    A plain `test` runs those whose names start as `always` says, and those edited since the last
    commit.
    """
    status = ["git", "status", "--porcelain", "notebooks", "book"]
    edited = subprocess.run(status, cwd=ROOT, capture_output=True).stdout if which("git") else b""
    return [
        pytest.param(
            path,
            id=path.stem,
            marks=[]
            if path.stem.startswith(always) or path.name.encode() in edited
            else pytest.mark.full,
        )
        for path in paths
    ]
