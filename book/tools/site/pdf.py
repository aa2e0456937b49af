"""The PDFs: each deck through a browser, and the whole book through LaTeX."""

import shutil
import subprocess
from pathlib import Path

from book.tools import ROOT, CourseError
from book.tools.content import read_course
from book.tools.rendering import browser
from book.tools.site import building, slide_pdfs

DEBIAN_PACKAGES = (
    "texlive-xetex texlive-latex-extra texlive-fonts-recommended latexmk "
    "fonts-freefont-otf tex-gyre lmodern"
)


def missing_programs() -> list[str]:
    return [name for name in ("xelatex", "latexmk") if shutil.which(name) is None]


def print_all(only: str | None = None) -> None:
    """The slides come first, so that a computer without TeX still gets them."""
    if only is None and browser.find_browser() is None:
        print(f"The slides are left out. {browser.MISSING}", flush=True)
    elif only != "book":
        slides()
    if only != "slides":
        pdf()


def slides(root: Path = ROOT, output: Path | None = None) -> Path:
    folder = (output or root) / "_build" / "slides"
    print("Printing the slides...", flush=True)
    course = read_course(root)
    slide_pdfs.write(course, folder)
    slide_pdfs.add_to_site(course, folder, folder.with_name("html"))
    print(f"The slides' PDFs are in {folder}", flush=True)
    return folder


def pdf(root: Path = ROOT, output: Path | None = None) -> Path:
    if missing := missing_programs():
        raise CourseError(
            f"The book needs TeX, and {' and '.join(missing)} cannot be found. Install TeX Live, "
            f"MacTeX or MiKTeX. On Debian or Ubuntu:\napt install {DEBIAN_PACKAGES}"
        )
    output = output or root
    print("Typesetting the book...", flush=True)
    with building.staged(root, output, "latex"):
        pass  # TeX runs in the final folder, where its log stays to be read
    folder = output / "_build" / "latex"
    command = ["latexmk", "-pdf", "-dvi-", "-ps-", "-halt-on-error", "-interaction=batchmode"]
    if subprocess.run([*command, "book.tex"], cwd=folder, capture_output=True).returncode:
        log = (folder / "book.log").read_text("utf-8", "replace")
        cause = log.partition("\n!")[2][:600]
        raise CourseError(f"TeX failed; see {folder / 'book.log'}.\n{cause}")
    book = output / "_build" / "kalman-filtering.pdf"
    shutil.copy(folder / "book.pdf", book)
    print(f"The PDF is {book}", flush=True)
    return book
