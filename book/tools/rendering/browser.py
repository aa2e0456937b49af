"""Drive the Chromium, Chrome or Edge that is installed."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Error, sync_playwright

from book.tools import CourseError

MISSING = (
    "No Chromium, Chrome or Edge was found. Install one (Debian: apt install chromium), "
    "or set COURSE_BROWSER to the path of its program."
)
_NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge"]
_MAC = ["Google Chrome", "Chromium", "Microsoft Edge"]
_WINDOWS = ["Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe"]


def find_browser() -> str | None:
    if chosen := os.environ.get("COURSE_BROWSER"):
        return shutil.which(chosen)
    candidates = _NAMES + [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _MAC]
    for variable in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"):
        if folder := os.environ.get(variable):
            candidates += [str(Path(folder, program)) for program in _WINDOWS]
    return next(filter(None, map(shutil.which, candidates)), None)


@contextmanager
def open_browser() -> Iterator[Browser]:
    program = find_browser()
    if program is None:
        raise CourseError(MISSING)
    with sync_playwright() as playwright:
        # 3D figures get a software graphics card. Everything else is faster without it.
        flags = [
            "--use-angle=swiftshader",
            "--enable-unsafe-swiftshader",
            "--disable-gpu-compositing",
        ]
        try:
            browser = playwright.chromium.launch(executable_path=program, args=flags)
        except Error as error:
            raise CourseError(f"{program} did not start: {error.message}") from None
        try:
            yield browser
        finally:
            browser.close()
