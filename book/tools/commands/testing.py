"""The test command: linters, then pytest, which also runs the notebooks and builds the book."""

import os
import shutil
import subprocess
import sys

from book.tools import ROOT, CourseError

BIOME = ROOT / "node_modules/@biomejs/biome/bin/biome"
NO_NODE = "JavaScript and CSS are linted by Biome, which needs Node.js and npm."


def test(
    options: list[str], quick: bool = False, full: bool = False, no_torch: bool = False
) -> None:
    # A notebook's cells must stay together on one worker, hence loadscope.
    # In the order of the files, the long tests come first and the short sheets last.
    pytest = ["pytest", "-q", "-n", "2", "--dist", "loadscope", "--no-loadscope-reorder"]
    pytest += [] if full else ["-m", "not slow and not full" if quick else "not full"]
    pytest += ["--no-torch"] * no_torch
    checks = [["ruff", "check", "."], ["ruff", "format", "--check", "."]]
    if not (quick or no_torch):  # mypy takes half a minute at first, and reads torch's types
        checks.append(["mypy"])
    failed = [] if _lint_scripts() else ["biome ci"]
    for check in [*checks, [*pytest, *options]]:
        print(f"== {' '.join(check)}", flush=True)
        if subprocess.call([sys.executable, "-m", *check], cwd=ROOT):
            failed.append(" ".join(check))
    if failed:
        raise CourseError(f"Failed: {'; '.join(failed)}")


def _lint_scripts() -> bool:
    print("== biome ci", flush=True)
    if command := biome():
        return subprocess.call(command, cwd=ROOT) == 0
    print(f"Left out: {NO_NODE}", flush=True)
    return not os.environ.get("CI")


def biome() -> list[str] | None:
    """The command that checks the current folder. Biome is installed if it is not current."""
    node, npm = shutil.which("node"), shutil.which("npm")
    if not (node and npm):
        return None
    lock, installed = ROOT / "package-lock.json", ROOT / "node_modules/.package-lock.json"
    is_current = installed.exists() and installed.stat().st_mtime >= lock.stat().st_mtime
    if not is_current and subprocess.call([npm, "ci", "--no-audit", "--no-fund"], cwd=ROOT):
        return None
    return [node, str(BIOME), "ci", "--error-on-warnings"]
