"""The shape of the tools: which folder may import which, and what is linted."""

import re
import shutil
import subprocess

import grimp
import pytest

from book.tools import ROOT
from book.tools.commands import testing

# From the top down. Those in one set do not import each other either.
LAYERS = [
    "__main__",
    {"commands", "extension"},
    "marking",
    "site",
    {"slides", "live"},
    "sheets",
    "rendering",
    {"content", "install"},
]
TOOLS = ROOT / "book/tools"


@pytest.fixture
def graph():
    return grimp.build_graph("book", cache_dir=None)


def upward(graph):
    found = graph.find_illegal_dependencies_for_layers(LAYERS, containers={"book.tools"})
    return sorted((each.importer, each.imported) for each in found)


def test_a_folder_imports_only_from_those_below_it(graph):
    assert upward(graph) == []
    graph.add_import(importer="book.tools.sheets.score", imported="book.tools.marking.names")
    assert ("book.tools.sheets", "book.tools.marking") in upward(graph)


def test_every_module_is_in_a_layer_and_on_the_map(graph):
    names = {name for layer in LAYERS for name in ({layer} if isinstance(layer, str) else layer)}
    assert graph.find_children("book.tools") == {f"book.tools.{name}" for name in names}
    described = (ROOT / "book/contributing.md").read_text("utf-8")
    assert [name for name in names if f"`{name}" not in described] == []


def test_only_content_looks_for_notebooks():
    looking = re.compile(r'glob\([^)]*ipynb|\*\.ipynb|stem\[|:02d|/exercises"|[/=] "exercises"')
    found = [path for path in TOOLS.rglob("*.py") if looking.search(path.read_text("utf-8"))]
    assert found == [TOOLS / "content/sources.py"]


@pytest.mark.parametrize(
    ("name", "text", "passes"),
    [
        ("new.js", "export const a = 1;\n", True),
        ("new.js", "export const a   = 1\n", False),
        ("new.js", "export const a = (b) => b == 1;\n", False),
        ("new.css", "p {\n  colour: red;\n}\n", False),
    ],
)
def test_a_new_script_is_linted(name, text, passes, tmp_path, needs):
    needs(command := testing.biome(), testing.NO_NODE)
    shutil.copy(ROOT / "biome.jsonc", tmp_path)
    (folder := tmp_path / "book/tools/live/static").mkdir(parents=True)
    (folder / name).write_text(text)
    (folder / "page.js").write_text("var older   = 1 == 2")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (done.returncode == 0) == passes
