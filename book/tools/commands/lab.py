"""Open JupyterLab on the course."""

import contextlib
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from book.tools import ROOT, CourseError, wait_for
from book.tools.content import Course, notebooks, read_course
from book.tools.sheets.handout import handout

# These turn off nbgrader's Validate button, should nbgrader be installed. It says that an
# untouched sheet passes, because a check displays its verdict and raises nothing.
SETTINGS = Path(__file__).with_name("jupyter")


def hand_out(course: Course, work: Path) -> list[str]:
    """Put a student copy of each sheet into `work`, unless a file of that name is there."""
    work.mkdir(exist_ok=True)
    added = []
    for sheet in course.sheets:
        if not (work / sheet.file).exists():
            blank = notebooks.to_bytes(handout(sheet, course))
            with contextlib.suppress(FileExistsError), (work / sheet.file).open("xb") as file:
                file.write(blank)
                added.append(sheet.file)
    return added


def lab(options: list[str], no_torch: bool = False) -> None:
    if no_torch and not find_spec("torch"):
        print("Chapters with networks need PyTorch: python course.py install torch")
    course = read_course()
    added = hand_out(course, ROOT / "work")
    print(f"Your sheets are in {ROOT / 'work'} ({len(added)} new).", flush=True)
    first = course.documents[0].path
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{first}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    settings = [str(SETTINGS), *filter(None, [os.environ.get("JUPYTER_CONFIG_PATH")])]
    environment = dict(os.environ, JUPYTER_CONFIG_PATH=os.pathsep.join(settings))
    if wait_for(subprocess.Popen([*command, *options], cwd=ROOT, env=environment)):
        raise CourseError("JupyterLab stopped with an error: see above.")
