"""What `course.py` hands over to: building, serving, testing and teaching the book."""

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


def chapters(root: Path = ROOT) -> list[Path]:
    return sorted((root / "notebooks").glob("*.ipynb"))


def sheets(root: Path = ROOT) -> list[Path]:
    return sorted((root / "notebooks" / "exercises").glob("sheet*.ipynb"))


def is_outdated(made: Path, source: Path) -> bool:
    """Only the preview finds any file up to date, as every other build starts from nothing."""
    return not made.exists() or made.stat().st_mtime_ns <= source.stat().st_mtime_ns


def wait_for(process: subprocess.Popen) -> int:
    """Its exit status. Ctrl+C reaches the process too, which may ask first or need time to stop."""
    while process.returncode is None:
        with contextlib.suppress(KeyboardInterrupt):
            process.wait()
    return process.returncode
