"""The Sphinx extension for what a reader does in a lesson: predict, step, play and answer."""

import json
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from book.tools.site import context
from kfutils.plots import scenes

STATIC = Path(__file__).with_name("static")
FOLDER = "lesson"
FOLD = '<details class="prediction"><summary>Show the answer, and read on</summary>'


def _asks(node: nodes.Node) -> bool:
    return isinstance(node, nodes.admonition) and node[0].astext() == "Predict"


def _fold(parent: nodes.Element, start: int) -> list[nodes.Node]:
    """Fold what follows, up to the next question or heading, and return it."""
    end = start
    while end < len(parent) and not (_asks(parent[end]) or isinstance(parent[end], nodes.section)):
        end += 1
    folded = parent[start:end]
    if folded:
        parent.insert(end, nodes.raw("", "</details>", format="html"))
        parent.insert(start, nodes.raw("", FOLD, format="html"))
    return folded


def hide_answers(app: Sphinx, tree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    for box in list(tree.findall(_asks)):
        box["classes"].append("predict")
        folded = _fold(box.parent, box.parent.index(box) + 1)
        if folded and not any(isinstance(each, nodes.paragraph) for each in folded):
            # Only the experiment is here. The next section gives the result in words.
            later = folded[-1].next_node(nodes.section, descend=False, ascend=True)
            if later:
                _fold(later, 1)


def write_files(app: Sphinx) -> None:
    if app.builder.format != "html":
        return
    folder = Path(app.outdir, "_static", FOLDER)
    shutil.copytree(STATIC, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("chase.js"))
    (folder / "scenes.js").write_text(scenes.everything(STATIC / "chase.js"), "utf-8")
    chapters = context.course_in(app.srcdir).chapters
    names = {each.name: [question.name for question in each.questions] for each in chapters}
    (folder / "contents.js").write_text(f"export const QUESTIONS = {json.dumps(names)};\n", "utf-8")


def add_scenes(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    # On a live page, any cell may come to draw one.
    if "kf-scene" in values.get("body", "") or context.course_in(app.srcdir).at(page):
        app.add_js_file(f"{FOLDER}/scenes.js", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_css_file(f"{FOLDER}/lesson.css", priority=900)
    for name in ("lesson.js", "questions.js"):
        app.add_js_file(f"{FOLDER}/{name}", type="module")
    app.connect("builder-inited", write_files)
    app.connect("doctree-resolved", hide_answers)
    app.connect("html-page-context", add_scenes)
    return {"parallel_read_safe": True}
