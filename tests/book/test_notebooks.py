"""What is stored in the notebooks, and the command that stores it."""

import json
import re

import nbformat
import pytest
from nbformat import v4

from book.tools import CourseError
from book.tools.commands.run import run
from book.tools.content import figures, notebooks
from book.tools.content.cells import has_tag
from tests.the_course import BACKGROUND, CHAPTERS, SHEETS

every_notebook = pytest.mark.parametrize(
    "path", [*CHAPTERS, *SHEETS, *BACKGROUND], ids=lambda p: p.stem
)


@every_notebook
def test_stored_outputs_are_complete_clean_and_small(path):
    assert path.stat().st_size <= 1_500_000
    notebook = notebooks.read(path)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        if output.get("data", {}).pop("image/png", None):
            assert figures.alt_text(output) and figures.note(output, "caption")
        # Encoded bytes can spell a path by chance.
        written = re.sub(r"[\w+/]{200,}", "", json.dumps(output))
        local = r"Warning|/(home|Users|tmp|work|root|usr|opt)/|site-packages|\b[A-Z]:\\\\[A-Z]\w\w"
        assert not re.search(local, written)


@every_notebook
def test_the_text_reads_in_jupyterlab(path):
    for cell in notebooks.read(path).cells:
        if cell.cell_type == "markdown":
            assert not re.search(r"```\{|:::|\{\w+(:\w+)?\}`|^\(\S+\)=", cell.source, re.MULTILINE)
            # JupyterLab would typeset the ">" of a box's later lines as part of the formula.
            assert not re.search(r"^> \$\$$", cell.source, re.MULTILINE)


@pytest.mark.parametrize("path", BACKGROUND, ids=lambda p: p.stem)
def test_a_background_page_opens_on_a_picture_and_leads_back_to_a_chapter(path):
    cells = notebooks.read(path).cells
    assert len(cells[0].source.split()) <= 60
    assert has_tag(cells[1], "hide-input") and figures.alt_text(cells[1].outputs[0])
    last = [cell for cell in cells if cell.cell_type == "markdown"][-1].source.splitlines()[-1]
    targets = {(path.parent / link).resolve() for link in re.findall(r"\]\((.+?)\)", last)}
    assert targets and targets <= set(CHAPTERS)


def saved(folder, source):
    path = folder / "my notebook.ipynb"
    nbformat.write(v4.new_notebook(cells=[v4.new_code_cell(text) for text in source]), path)
    return path


def test_run_stores_the_outputs(tmp_path):
    path = saved(tmp_path, ["print(6 * 7)"])
    run([path])
    assert notebooks.read(path).cells[0].outputs[0].text == "42\n"


def test_run_without_arguments_takes_every_notebook(monkeypatch):
    taken = []
    monkeypatch.setattr("book.tools.commands.run._run_one", lambda path, _: taken.append(path))
    run([])
    assert BACKGROUND and taken == [*CHAPTERS, *SHEETS, *BACKGROUND]


def test_a_failed_run_leaves_the_file_as_it_was(tmp_path):
    path = saved(tmp_path, ["print(1)", "1 / 0"])
    before = path.read_bytes()
    with pytest.raises(CourseError, match="ZeroDivisionError"):
        run([path])
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_notebook_saved_on_windows_opens(encoding):
    text = SHEETS[0].read_text("utf-8").replace("\n", "\r\n")
    assert notebooks.parse(text.encode(encoding), "name") == notebooks.read(SHEETS[0])
