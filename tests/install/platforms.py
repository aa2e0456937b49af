"""Check that the pins have wheels on every system: python -m tests.install.platforms

It needs the network and uv, whose resolver can answer for other systems than its own.
"""

import os
import subprocess
import sys

from packaging.requirements import Requirement

from book.tools import ROOT
from book.tools.install import PARTS

PYTHON = (ROOT / ".python-version").read_text("utf-8").strip()
# uv's name for the system, sys.platform, the processor, and the version of macOS.
SYSTEMS = [
    ("x86_64-manylinux_2_28", "linux", "x86_64", None),
    ("aarch64-manylinux_2_28", "linux", "aarch64", None),
    ("x86_64-pc-windows-msvc", "win32", "AMD64", None),
    ("aarch64-pc-windows-msvc", "win32", "ARM64", None),
    ("x86_64-apple-darwin", "darwin", "x86_64", 12),
    ("aarch64-apple-darwin", "darwin", "arm64", 13),
    ("aarch64-apple-darwin", "darwin", "arm64", 14),
]


def requirements():
    for part in PARTS.values():
        for line in part.requirements.read_text("utf-8").splitlines():
            if line[:1].isalpha():
                yield Requirement(line.partition("#")[0])


def resolve(target, platform, machine, macos):
    """What the markers leave out, and why the rest does not resolve, if it does not."""
    facts = {"python_version": PYTHON, "sys_platform": platform, "platform_machine": machine}
    facts["platform_version"] = f"Darwin Kernel Version {macos + 9}.0.0" if macos else ""
    wanted, left_out = [], []
    for each in requirements():  # evaluated here, as uv does not know platform_version
        if each.marker is None or each.marker.evaluate(facts):
            wanted.append(f"{each.name}{each.specifier}")
        else:
            left_out.append(each.name)
    command = ["uv", "pip", "compile", "-", "--only-binary=:all:", "-c", ROOT / "constraints.txt"]
    done = subprocess.run(
        [*command, "--python-version", PYTHON, "--python-platform", target, "--quiet"],
        input="\n".join(wanted),
        env=dict(os.environ, MACOSX_DEPLOYMENT_TARGET=f"{macos or 14}.0"),
        capture_output=True,
        text=True,
    )
    return left_out, (done.stderr or "uv failed") if done.returncode else ""


if __name__ == "__main__":
    failed = False
    for system in SYSTEMS:
        left_out, error = resolve(*system)
        without = f" without {', '.join(left_out)}" if left_out else ""
        print(system[0], system[3] or "", error or f"resolves{without}", flush=True)
        failed |= bool(error)
    sys.exit(failed)
