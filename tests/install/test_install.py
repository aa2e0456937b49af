"""course.py with the real pip, on a course whose packages are tiny and come from a local index."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import zipfile

import pytest

from book.tools import ROOT
from book.tools.install import PARTS
from book.tools.install.pytorch import CPU_INDEX
from book.tools.site.serve import server_for

pytestmark = pytest.mark.full

BACKEND = """
import shutil
def build_editable(folder, *_, **__):
    shutil.copy("index/kfutils/kfutils-1-py3-none-any.whl", folder)
    return "kfutils-1-py3-none-any.whl"
"""
PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'


def publish(index, name, version="1", tag="py3-none-any"):
    (index / name).mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(index / name / f"{name}-{version}-{tag}.whl", "w") as wheel:
        info = f"{name}-{version}.dist-info"
        wheel.writestr(f"{name}.py", f"VERSION = {version!r}")
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}"
        )
        wheel.writestr(f"{info}/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}")
        wheel.writestr(f"{info}/RECORD", "")


class Course:
    def __init__(self, root, address):
        self.root, self.address = root, address
        shutil.copy(ROOT / "course.py", root)
        shutil.copytree(ROOT / "book/tools", root / "book/tools")
        (root / "book/__init__.py").touch()  # or the real course, if on the path, would run
        choice = root / "book/tools/install/pytorch.py"
        choice.write_text(choice.read_text("utf-8").replace(CPU_INDEX, f"{address}/cpu"), "utf-8")
        (root / "requirements").mkdir()
        files = {"book/tools/__main__.py": "print('It ran.')", "constraints.txt": ""}
        files |= {"backend.py": BACKEND, "pyproject.toml": PYPROJECT}
        for part in PARTS.values():
            package = part.module or f"{part.name}package"
            files[f"requirements/{part.name}.txt"] = f"{package}==1"
            publish(
                root / "index",
                package,
                tag="py3-none-" + ("abacus" if package == "numba" else "any"),
            )
        for name, text in files.items():
            (root / name).write_text(text)
        publish(root / "index", "kfutils")
        publish(root / "index", "pip")

    def run(self, *words, index=None):
        kept = {
            k: v
            for k, v in os.environ.items()
            if not k.upper().startswith(("PIP_", "COURSE_", "PYTHONPATH"))
        }
        settings = {"PIP_CONFIG_FILE": os.devnull, "PIP_RETRIES": "1", "PIP_NO_CACHE_DIR": "1"}
        settings |= {"PIP_INDEX_URL": index or f"{self.address}/index", "NO_PROXY": "127.0.0.1"}
        return subprocess.run(
            [sys.executable, "-S", self.root / "course.py", *words],
            env=kept | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ).stdout

    def file(self, pattern):
        return next((self.root / ".venv").glob(f"**/site-packages/{pattern}"), None)

    def forget(self, part):
        (self.root / f".venv/course-{part}.txt").unlink(missing_ok=True)


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("the course")
    with server_for(root) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        made = Course(root, f"http://127.0.0.1:{server.server_port}")
        assert "usage" in made.run("--help") and "invalid choice" in made.run("serv")
        assert not (root / ".venv").exists()
        made.first_run = made.run("build")
        made.firstpackages = {file.stem for file in root.glob(".venv/**/site-packages/*.py")}
        yield made
        server.shutdown()


@pytest.fixture
def unreachable():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{unanswered.getsockname()[1]}"


def test_build_installs_the_book_alone_and_says_so_first(course):
    assert course.firstpackages == {"bookpackage", "kfutils"}
    assert course.first_run.index("MB on disk") < course.first_run.index("Collecting")
    assert course.first_run.endswith("It ran.\n")


def test_a_failed_download_names_its_cause_and_spoils_nothing(course, unreachable):
    assert "cannot be reached" in course.run("pdf", index=unreachable)
    assert course.run("serve", index=unreachable) == "It ran.\n"


def test_an_index_that_refuses_is_not_taken_for_a_missing_wheel(course):
    course.forget("numba")
    said = course.run("run", index=f"{course.address}/nothing")
    assert "gave no packages" in said and "Left out" not in said and "It ran" not in said


def test_a_part_without_a_wheel_is_left_out_and_not_tried_again(course, unreachable):
    assert course.run("lab", "--no-torch").endswith("series are slower.\nIt ran.\n")
    assert course.file("labpackage.py") and not course.file("torch.py")
    again = course.run("lab", "--no-torch", index=unreachable)
    assert again.startswith("Left out: numba") and again.endswith("It ran.\n")


def test_half_a_package_is_installed_again(course):
    course.forget("book")
    course.file("bookpackage.py").unlink()
    course.file("bookpackage-*/INSTALLER").unlink()
    assert course.run("build").endswith("It ran.\n") and course.file("bookpackage.py")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the usual build is for the CPU")
def test_pytorch_comes_for_the_cpu_if_it_can_and_unless_asked(course):
    publish(course.root / "cpu", "torch", "1+cpu")
    course.run("install", "torch")
    assert course.file("torch.py").read_text() == "VERSION = '1+cpu'"
    course.run("install", "torch", "--gpu")
    assert course.file("torch.py").read_text() == "VERSION = '1'"

    shutil.rmtree(course.root / "cpu")
    shutil.rmtree(course.file("torch-*.dist-info"))
    course.file("torch.py").unlink()
    said = course.run("install", "torch")
    assert said.index("3 GB to download") < said.index("Collecting") and course.file("torch.py")
