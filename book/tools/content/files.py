"""Read and write a file safely, and tell whether some content has changed."""

import hashlib
import json
import os
import threading
from pathlib import Path

from book.tools import CourseError


def write_whole(path: Path, data: bytes) -> None:
    """In one step, so that an interruption leaves the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def read_up_to(path: Path, limit: int, kind: str) -> bytes:
    """At most one byte past the limit, which is enough to refuse the file."""
    if not path.is_file():
        raise CourseError(f"There is no {kind} at {path}.")
    with path.open("rb") as file:
        return file.read(limit + 1)
