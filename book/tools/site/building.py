"""Build the book from the notebooks' stored outputs."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from book.tools import ROOT, CourseError
from book.tools.content import read_course
from book.tools.sheets.origin import caveats, origin_of
from book.tools.site import slide_pdfs

# Importing book.tools first spares jsonschema two seconds of loading a grammar.
JUPYTER_BOOK = "import book.tools; from jupyter_book.cli.main import main; main()"


def jupyter_book(root: Path, output: Path, builder: str) -> None:
    """Run Jupyter Book, with warnings as errors. It keeps what it finds up to date in `output`."""
    done = subprocess.run(
        [
            *(sys.executable, "-c", JUPYTER_BOOK, "build"),
            *(str(root), "--path-output", str(output), "--builder", builder),
            *("--warningiserror", "--keep-going", "--quiet"),
        ],
        cwd=root,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        # Sphinx's warnings come first. The traceback after them only says that there were some.
        warnings = done.stderr.split("Traceback (most recent call last)")[0].strip()
        raise CourseError(f"The book did not build:\n{warnings or done.stderr}")


@contextmanager
def staged(root: Path, output: Path, builder: str) -> Iterator[Path]:
    """Build from scratch in a folder of its own, which replaces _build/BUILDER if all goes well.

    Nothing may survive from an earlier build: it could be a solution that is now withheld.
    """
    final = output / "_build" / builder
    final.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=final.parent) as scratch:
        draft, replaced = Path(scratch, "_build", builder), Path(scratch, "replaced")
        jupyter_book(root, Path(scratch), builder)
        yield draft
        try:
            if final.exists():
                final.rename(replaced)
            draft.rename(final)
        finally:
            if replaced.exists() and not final.exists():
                replaced.rename(final)
    for leftover in (".doctrees", "jupyter_execute"):  # of running Jupyter Book by hand
        shutil.rmtree(final.with_name(leftover), ignore_errors=True)


def build(root: Path = ROOT, output: Path | None = None) -> Path:
    site = (output or root) / "_build" / "html"
    course = read_course(root)
    origin = origin_of(course.repository, root)
    print("Building the book...", flush=True)
    with staged(root, output or root, "html") as draft:
        slide_pdfs.add_to_site(course, site.with_name("slides"), draft)
    notes = caveats(origin, root) if origin else []
    print(f"The site is in {site}", *notes, sep="\n", flush=True)
    return site
