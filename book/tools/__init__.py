"""What `course.py` hands over to. book/contributing.md has a map of the folders."""

import contextlib
import subprocess
import sys
from pathlib import Path

# jsonschema would spend seconds on this optional grammar, for each hand-in. We never use it.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]

ROOT = Path(__file__).resolve().parents[2]
STATIC = ROOT / "book" / "_static"


class CourseError(Exception):
    """A problem that the user can fix. Its message is shown without a traceback."""


def wait_for(process: subprocess.Popen) -> int:
    """Its exit status. Ctrl+C reaches the process too, which may ask first or need time to stop."""
    while process.returncode is None:
        with contextlib.suppress(KeyboardInterrupt):
            process.wait()
    return process.returncode
