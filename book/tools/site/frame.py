"""The Sphinx extension that fits the theme's frame to the book."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_css_file("frame.css", priority=900)  # after the theme's and the book's own
    app.add_js_file("frame.js", type="module")
    return {"parallel_read_safe": True}
