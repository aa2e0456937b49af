"""Make a notebook ready to leave the book: as a download, or for Colab and Binder."""

import copy

from nbformat import NotebookNode, v4

from book.tools.content import markup
from book.tools.install.pytorch import CPU_INDEX
from book.tools.sheets.origin import Origin


def standalone(notebook: NotebookNode, deep: bool, origin: Origin | None = None) -> NotebookNode:
    """A copy without local links that installs kfutils, and PyTorch if `deep`, or says how to."""
    alone = copy.deepcopy(notebook)
    markup.remove_slides(alone)
    for cell in alone.cells:
        if cell.cell_type == "markdown":
            cell.source = markup.without_local_links(cell.source)
    if origin:
        alone.cells.insert(1, _install_cell(origin, deep))
    else:
        extra = "[deep]" if deep else ""
        alone.cells[0].source += (
            "\n\n*This notebook needs the course's package, `kfutils`. In the course's folder, "
            f'`python course.py lab` opens a JupyterLab that has it, and `pip install ".{extra}"` '
            "adds it to any other Python.*"
        )
    return alone


def _install_cell(origin: Origin, deep: bool) -> NotebookNode:
    """Each package is looked for apart: Colab has torch and no kfutils, and Binder neither."""
    wanted = {"kfutils": f'"{origin.requirement}"'}
    if deep:
        wanted["torch"] = f"torch --extra-index-url {CPU_INDEX} --retries 1"
        wanted["safetensors"] = "safetensors"
    imports = ["from importlib.util import find_spec"]
    steps = [
        f'if not find_spec("{module}"):\n    %pip install --quiet {words}'
        for module, words in wanted.items()
    ]
    if origin.commit:
        # A kfutils that did not come from git is the course's own folder, and stays. The second
        # install takes kfutils alone, as replacing NumPy would upset a running kernel.
        imports.insert(0, "from importlib.metadata import distributions")
        steps.append(
            'for installed in distributions(name="kfutils"):  # perhaps of another commit\n'
            '    source = installed.read_text("direct_url.json") or ""\n'
            f'    if "commit_id" in source and "{origin.commit}" not in source:\n'
            f"        %pip install --quiet --force-reinstall --no-deps {wanted['kfutils']}"
        )
    lines = ["# Installs what this notebook lacks.", *imports, "", *steps]
    return v4.new_code_cell("\n".join(lines), id="install")
