"""What each command installs, and what is said where something is missing."""

import re
import subprocess
import sys

import pytest

import course
from book.tools import ROOT, commands
from book.tools.content import notebooks
from book.tools.install import PARTS, environment, pip
from tests.the_course import COURSE

WITHOUT_TORCH = "import sys; sys.modules['torch'] = None\n"
DEEP = [ROOT / each.path for each in COURSE.documents if each.needs_torch]


@pytest.mark.parametrize("version", [(3, 8, 0), (3, 14, 8), (3, 16, 0)])
def test_a_wrong_python_is_named(monkeypatch, version):
    monkeypatch.setattr(sys, "version_info", version)
    with pytest.raises(SystemExit, match=rf"Python 3\.15, and this is 3\.{version[1]}"):
        course.check_python()


@pytest.mark.parametrize(
    ("words", "parts"),
    [
        ("serve", ""),
        ("build", ""),
        ("lab --port 9000", "lab numba torch"),
        ("lab --no-torch", "lab numba"),
        ("handin 3 Name", "browser"),
        ("test -x", "book lab browser numba torch peers test"),
    ],
)
def test_a_command_installs_no_more_than_it_needs(words, parts):
    assert commands.parse(words.split())[1] == parts.split()


def test_the_root_requirements_hold_every_part():
    listed = re.findall(r"(?m)^-r (.*)", (ROOT / "requirements.txt").read_text())
    assert {ROOT / name for name in listed} == {part.requirements for part in PARTS.values()}


@pytest.mark.parametrize(
    ("complaint", "cause"),
    [
        ("ERROR: Could not install packages: [Errno 28] No space left on device", "disk is full"),
        ("ERROR: Package 'a' requires a different Python: 3.11.2", "version of Python"),
        ("connection broken by 'SSLError(...)'\nERROR: No matching distribution", "certificate"),
        ("HINT: This system does not have Windows Long Path support enabled", "shorter folder"),
        ("ERROR: Could not install packages: [WinError 32] in use", "Close JupyterLab"),
        ("WARNING: connection broken\nERROR: [Errno 28] No space left on device", "disk is full"),
        ("WARNING: harmless\nERROR: Something new", "pip says: Something new$"),
    ],
)
def test_a_failure_is_given_its_own_cause(monkeypatch, complaint, cause):
    monkeypatch.setattr(pip, "run", lambda *_, **__: complaint)
    with pytest.raises(pip.CourseError, match=cause):
        pip.install(ROOT, "anything")


def last_words(code, prefix):
    code = f"{WITHOUT_TORCH}sys.prefix = {str(prefix)!r}\n{code}"
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


def test_without_torch_the_package_gives_the_cure(tmp_path):
    assert "python course.py install torch" in last_words("import kfutils.deep", ROOT / ".venv")
    assert "-m pip install torch" in last_words("import kfutils.deep", tmp_path / "elsewhere")


@pytest.mark.slow
@pytest.mark.parametrize("path", DEEP, ids=lambda path: path.stem)
def test_without_torch_a_notebooks_first_cell_gives_the_cure(path):
    first = next(cell for cell in notebooks.read(path).cells if cell.cell_type == "code")
    assert "python course.py install torch" in last_words(first.source, ROOT / ".venv")


@pytest.mark.slow
def test_the_build_imports_without_the_large_parts():
    absent = ["torch", "safetensors", "numba", "playwright", "jupyterlab", "nbgrader", "pytest"]
    code = f"""
import sys
sys.modules.update(dict.fromkeys({absent}))
import book.tools.extension, book.tools.site.serve
for part in book.tools.extension.PARTS:
    __import__("book.tools.site." + part)
from sphinx.ext.autodoc.mock import mock
del sys.modules["torch"], sys.modules["safetensors"]
with mock(["torch", "safetensors"]):  # as the reference page does
    import kfutils.deep
"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_an_environment_of_another_python_is_not_used(monkeypatch):
    monkeypatch.setattr(environment, "PYTHON", sys.executable)
    assert environment.is_usable()
    monkeypatch.setattr(environment, "VERSION", (3, 11))
    assert not environment.is_usable()
