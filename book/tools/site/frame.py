"""The Sphinx extension that fits the theme's frame to the book."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config


def add_templates(app: Sphinx, config: Config) -> None:
    config.templates_path = [*config.templates_path, str(Path(__file__).with_name("templates"))]


def drop_unused(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    """Jupyter Book always adds Thebe, whose job our live pages do, and cards and tabs."""
    has_cards = re.search(r'class="[^"]*\bsd-', values.get("body", ""))
    unused = re.compile("thebe" if has_cards else "thebe|sphinx-design|design-tabs")
    for files in (values["script_files"], values["css_files"]):
        files[:] = [
            each for each in files if not unused.search(f"{each.filename}{each.attributes}")
        ]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_css_file("frame.css", priority=900)  # after the theme's and the book's own
    app.add_js_file("frame.js", loading_method="defer")
    app.connect("config-inited", add_templates)
    app.connect("html-page-context", drop_unused)
    return {"parallel_read_safe": True}
