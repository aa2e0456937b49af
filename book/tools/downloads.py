"""The copies of the notebooks that leave the book: downloads, and those Colab and Binder open."""

import copy
import re
import shutil
from collections.abc import Callable
from pathlib import Path

from nbformat import NotebookNode, v4

from book.tools import CourseError, chapters, is_outdated, markup, notebooks, sheets, student
from book.tools.install.pytorch import CPU_INDEX

BRANCH = "gh-pages"  # holds the built site, so the services open these copies and no solutions
BINDER_PYTHON = "python-3.12\n"


def repository_name(url: str) -> str:
    """Such as "owner/name", or "" if no address is configured."""
    if not url:
        return ""
    found = re.fullmatch(r"https://github\.com/([\w-]+/[\w.-]+?)(?:\.git)?/?", url.strip())
    if not found:
        raise CourseError(
            f"The repository's url in _config.yml is {url!r}. Colab and Binder need the form "
            "https://github.com/OWNER/NAME. Leave it empty to go without them."
        )
    return found[1]


def launch_links(notebook: str, repository: str) -> dict[str, str]:
    """Where to run a notebook, given by its path in the course, without installing anything."""
    if not repository:
        return {}
    path = f"_sources/{notebook}"
    return {
        "Colab": f"https://colab.research.google.com/github/{repository}/blob/{BRANCH}/{path}",
        "Binder": f"https://mybinder.org/v2/gh/{repository}/{BRANCH}?urlpath=lab/tree/{path}",
    }


def _install_cell(repository: str, deep: bool) -> NotebookNode:
    """Each package is looked for apart: Colab has torch and no kfutils, and Binder neither."""
    wanted = {"kfutils": f'"kfutils @ git+https://github.com/{repository}"'}
    if deep:
        wanted["torch"] = f"torch --extra-index-url {CPU_INDEX} --retries 1"
        wanted["safetensors"] = "safetensors"
    steps = [
        f'if not find_spec("{module}"):\n    %pip install --quiet {words}'
        for module, words in wanted.items()
    ]
    heading = "# Installs what this notebook lacks.\nfrom importlib.util import find_spec\n"
    return v4.new_code_cell("\n".join([heading, *steps]), id="install")


def standalone(
    notebook: NotebookNode, repository: str = "", solved: NotebookNode | None = None
) -> NotebookNode:
    """A copy that installs kfutils, or says how to, and has no links into the book."""
    alone, deep = copy.deepcopy(notebook), notebooks.needs_torch(solved or notebook)
    markup.remove_slides(alone)
    for cell in alone.cells:
        if cell.cell_type == "markdown":
            cell.source = markup.without_local_links(cell.source)
    if not repository:
        extra = "[deep]" if deep else ""
        alone.cells[0].source += (
            "\n\n*This notebook needs the course's package, `kfutils`. In the course's folder, "
            f'`python course.py lab` opens a JupyterLab that has it, and `pip install ".{extra}"` '
            "adds it to any other Python.*"
        )
        return alone
    alone.cells.insert(1, _install_cell(repository, deep))
    return alone


def handout(sheet: NotebookNode, repository: str = "") -> NotebookNode:
    """The copy of a sheet that a student gets, from `lab`, from the site or in the browser."""
    # Only the solutions may show that an exercise needs PyTorch.
    return standalone(student.student_copy(sheet), repository, solved=sheet)


def write_downloads(root: Path, site: Path, repository: str) -> None:
    def write(folder: str, path: Path, copy_of: Callable[..., NotebookNode]) -> None:
        if is_outdated(target := site / folder / path.name, path):
            target.parent.mkdir(parents=True, exist_ok=True)
            notebooks.replace_file(target, copy_of(notebooks.read(path), repository))

    for path in chapters(root):
        write("_sources/notebooks", path, standalone)
    for path in sheets(root):
        write("sheets", path, handout)
    shutil.copytree(site / "sheets", site / "_sources/notebooks/exercises")
    if repository:
        (site / "runtime.txt").write_text(BINDER_PYTHON)
