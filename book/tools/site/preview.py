"""A copy of the site that follows the sources as they are edited. It is never what gets published.

Only what has changed is built again, so it may hold the remains of earlier states.
"""

import shutil
import threading
import time
from pathlib import Path

from book.tools import CourseError
from book.tools.content.sources import PAGES
from book.tools.site import building

# These can change any page, so the preview then starts afresh.
SETTINGS = (
    "_config.yml",
    "_toc.yml",
    "book/*.bib",
    "book/questions/*.py",
    "book/_static/*",
    "book/tools/**/*",
    "kfutils/**/*.py",
)
PAUSE = 0.2  # seconds between looks at the files
Stamps = dict[Path, tuple[int, int]]


class Preview:
    def __init__(self, root: Path) -> None:
        self.root, self.output = root, root / "_build" / "preview"
        self.site = self.output / "_build" / "html"
        self._pages: Stamps = {}
        self._settings: Stamps | None = None

    def update(self) -> bool:
        """Build whatever has changed since the last call, and say whether anything had."""
        pages, settings = self._stamps(PAGES), self._stamps(SETTINGS)
        if (pages, settings) == (self._pages, self._settings):
            return False
        if settings != self._settings or pages.keys() != self._pages.keys():
            print("Building the whole preview...", flush=True)
            shutil.rmtree(self.output, ignore_errors=True)
        self._pages, self._settings = pages, settings  # so that a failure is reported only once
        building.jupyter_book(self.root, self.output, "html")
        return True

    def follow(self, stop: threading.Event) -> None:
        while not stop.wait(PAUSE):
            start = time.monotonic()
            try:
                if self.update():
                    print(
                        f"Updated in {time.monotonic() - start:.0f} s. Reload the page.", flush=True
                    )
            except CourseError as error:
                print(f"{error}\nCorrect that and save, and the preview will follow.", flush=True)

    def _stamps(self, patterns: tuple[str, ...]) -> Stamps:
        stamps = {}
        for path in (path for pattern in patterns for path in self.root.glob(pattern)):
            # Editors and Python keep their own files in such places.
            if any(
                part.startswith((".", "__pycache__")) for part in path.relative_to(self.root).parts
            ):
                continue
            try:
                if path.is_file():
                    stamps[path] = path.stat().st_mtime_ns, path.stat().st_size
            except FileNotFoundError:  # it is being saved
                continue
        return stamps
