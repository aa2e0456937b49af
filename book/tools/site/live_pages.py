"""The Sphinx extension that makes the notebooks' pages live, with the scripts from `live`."""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from book.tools.live import files, page
from book.tools.rendering import assets
from book.tools.site import context


def describe_page(app: Sphinx, name: str, template: str, values: dict[str, Any], tree: Any) -> None:
    course = context.course_in(app.srcdir)
    document = course.at(name)
    if document is None or not app.config.pyodide_url:
        return
    description = page.describe(document, course, context.origin(app)) | {"page": name}
    text = assets.script_json(description)
    values["body"] += f'<script type="application/json" id="live-page">{text}</script>'
    app.add_css_file("live/codemirror.css")
    app.add_css_file("live/live.css")
    app.add_js_file("live/main.js", type="module")


def write_files(app: Sphinx) -> None:
    if app.builder.format == "html" and app.config.pyodide_url:
        folder = Path(app.outdir, "_static/live")
        files.write(context.course_in(app.srcdir), folder, app.config.pyodide_url)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("pyodide_url", "", "env", [str, type(None)])
    app.connect("builder-inited", write_files)
    app.connect("html-page-context", describe_page)
    return {"parallel_read_safe": True}
