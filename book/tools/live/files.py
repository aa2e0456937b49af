"""The folder that all live pages share: our scripts, the editor, and the site's own Python."""

import json
import shutil
from pathlib import Path

from book.tools import CourseError
from book.tools.content import Course
from book.tools.live import packages, page
from book.tools.rendering import assets

# The editor and the Markdown parser, as the Jupyter project ships them in nbclassic.
BORROWED = (
    "codemirror/lib/codemirror.js",
    "codemirror/lib/codemirror.css",
    "codemirror/mode/python/python.js",
    "codemirror/addon/edit/matchbrackets.js",
    "codemirror/addon/comment/comment.js",
    "marked/lib/marked.js",
)


def write(course: Course, folder: Path, pyodide_url: str) -> None:
    shutil.copytree(Path(__file__).with_name("static"), folder, dirs_exist_ok=True)
    try:
        components = assets.package_file("nbclassic", "static/components")
    except ModuleNotFoundError:
        raise CourseError(
            "The pages' editor comes from nbclassic, which is not installed."
        ) from None
    for file in BORROWED:
        shutil.copy(components / file, folder)
    live = filter(page.is_live, course.sheets)
    catalogue = packages.write(folder / "python", live) | {"pyodide": pyodide_url}
    (folder / "catalogue.json").write_text(json.dumps(catalogue), "utf-8")
