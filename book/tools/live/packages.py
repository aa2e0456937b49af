"""The Python that the site itself carries: kfutils, its data, and what Pyodide lacks."""

import base64
import hashlib
import importlib.metadata
import io
import re
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import kfutils
from book.tools.content import Sheet

Files = dict[str, bytes]
SOURCE = Path(kfutils.__file__).parents[1]  # the checkout that kfutils comes from
# kfutils' other dependencies are pure Python, and go to the site as they are installed here.
FROM_PYODIDE = {"numpy", "scipy", "pandas", "matplotlib", "charset-normalizer"}
NOT_NEEDED = {"ipython"}


def write(folder: Path, sheets: Iterable[Sheet]) -> dict[str, Any]:
    """Write the files, with the checks of these sheets only, and return their catalogue."""

    def put(name: str, content: bytes) -> dict[str, str]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        digest = hashlib.sha256(content).hexdigest()
        return {"url": f"{folder.name}/{name}?v={digest[:12]}", "sha256": digest}

    project = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))["project"]
    kernel = Path(__file__).with_name("kernel")
    first = [
        put(*_wheel("kfutils", kfutils.__version__, _kfutils(sheets))),
        put(*_wheel("page_kernel", "1", _files(kernel, "*.py", "page_kernel"))),
    ]
    packages: dict[str, dict[str, Any]] = {}
    waiting = _names(project["dependencies"])
    while waiting:
        name = waiting.pop()
        if name not in {*FROM_PYODIDE, *NOT_NEEDED, *packages}:
            installed = importlib.metadata.distribution(name)
            files, needs = _installed(installed), _names(installed.requires or [])
            modules = {path.split("/")[0].removesuffix(".py") for path in files if ".py" in path}
            packages[name] = put(*_wheel(name, installed.version, files)) | {
                "imports": sorted(modules),
                "depends": needs,
            }
            waiting += needs
    data = _files(SOURCE / "data", "*", "data")
    allowed = {name.replace("-", "_") for name in FROM_PYODIDE} | {"PIL", "mpl_toolkits"}
    return {
        "first": first,
        "packages": packages,
        "allowed": sorted(allowed.union(*(each["imports"] for each in packages.values()))),
        "data": {f"kfutils/{name}": put(name, data[name]) for name in _bundled(data)},
    }


def _names(requirements: list[str]) -> list[str]:
    """Those with a marker are for an extra, or for another system."""
    names = [re.split(r"[^\w.-]", line)[0] for line in requirements if ";" not in line]
    return [name.lower().replace("_", "-") for name in names]


def _files(folder: Path, pattern: str, prefix: str) -> Files:
    paths = sorted(path for path in folder.rglob(pattern) if path.is_file())
    return {f"{prefix}/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in paths}


def _bundled(data: Files) -> list[str]:
    """What an installed kfutils would hold too, and not whatever else lies in the folder."""
    settings = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    patterns = [pattern for some in settings["package-data"].values() for pattern in some]
    return [name for name in data if any(map(Path(name).match, patterns))]


def _kfutils(sheets: Iterable[Sheet]) -> Files:
    files = _files(SOURCE / "kfutils", "*.py", "kfutils")
    files |= _files(SOURCE / "kfutils", "*.mplstyle", "kfutils")
    files |= _files(SOURCE / "kfutils", "plots/web/*", "kfutils")
    # A sheet's module holds its reference answers, so it goes only where a page needs it.
    needed, waiting = set(), [sheet.name for sheet in sheets]
    while waiting:
        if (name := f"kfutils/exercises/{waiting.pop()}.py") in files and name not in needed:
            needed.add(name)
            imports = re.findall(r"(?m)^\s*(?:from|import) .*", files[name].decode())
            waiting += re.findall(r"sheet\d\d", " ".join(imports))
    left_out = re.compile(r"kfutils/(deep/|exercises/sheet\d)")
    kept = {name: files[name] for name in files if name in needed or not left_out.match(name)}
    return kept | {"LICENSE": (SOURCE / "LICENSE").read_bytes()}


def _installed(distribution: importlib.metadata.Distribution) -> Files:
    files = {}
    for path in distribution.files or []:
        if path.parts[0].endswith(".dist-info"):
            if re.match("LICEN[CS]E|NOTICE", path.name):
                files[path.name] = path.read_binary()
        elif path.parts[0] != ".." and path.suffix not in (".pyc", ".so", ".pyd"):
            files[path.as_posix()] = path.read_binary()
    return files


def _wheel(name: str, version: str, files: Files) -> tuple[str, bytes]:
    """Its file name and content. The same files give the same bytes, which browsers keep."""
    stem = f"{name.replace('-', '_')}-{version}"
    about = f"{stem}.dist-info"
    files = {
        f"{about}/{path}" if re.match("LICEN[CS]E|NOTICE", path) else path: content
        for path, content in files.items()
    }
    files[f"{about}/METADATA"] = (
        f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode()
    )
    files[f"{about}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = [f"{path},sha256={_digest(each)},{len(each)}\n" for path, each in files.items()]
    files[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for path, content in files.items():
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl", wheel.getvalue()


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
