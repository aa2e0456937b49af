"""The Sphinx directive that shows a function of `kfutils.textbook` beside its equations.

Both come from their only source: the code from the package, and the equations that its comments
cite from the chapters.
"""

import inspect
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from book.tools.content import references
from book.tools.site import context
from kfutils import textbook


class Listing(SphinxDirective):
    """```{textbook} NAME```"""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        source = inspect.getsource(getattr(textbook, self.arguments[0])).rstrip()
        course = context.course_in(self.env.srcdir)
        self.env.note_dependency(textbook.__file__)
        maths = nodes.container(classes=["cited"])
        for number in references.cited(source, is_code=True):
            tex, chapter = course.equations[number]
            self.env.note_dependency(str(self.env.srcdir / chapter.path))
            maths += nodes.paragraph(text=f"({number})")
            maths += nodes.math_block(tex, tex, nowrap=False, number=None, label=None)
        code = nodes.literal_block(source, source, language="python")
        return [nodes.container("", *[maths] * bool(maths.children), code, classes=["listing"])]


def add_styles(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    if 'class="listing ' in values.get("body", ""):
        app.add_css_file("listings.css", priority=900)  # after the book's own


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("textbook", Listing)
    app.connect("html-page-context", add_styles)
    return {"parallel_read_safe": True}
