"""The Sphinx directive that shows a function of `kfutils.textbook` beside its equations.

Both come from their only source: the code from the package, and the equations that its comments
cite from the chapters.
"""

import inspect
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from book.tools import chapters, equations
from kfutils import textbook


def cited(source: str) -> list[str]:
    """The numbers of the equations that some code cites, in the book's order."""
    numbers = set(equations.REFERENCE.findall(source))
    return sorted(numbers, key=lambda number: tuple(map(int, number.split("."))))


class Listing(SphinxDirective):
    """```{textbook} NAME```"""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        source = inspect.getsource(getattr(textbook, self.arguments[0])).rstrip()
        root = Path(self.env.srcdir)
        for path in (textbook.__file__, *chapters(root)):
            self.env.note_dependency(str(path))
        formulas = equations.of_chapters(chapters(root))
        maths = nodes.container(classes=["cited"])
        for number in cited(source):
            maths += nodes.paragraph(text=f"({number})")
            tex = formulas[number]
            maths += nodes.math_block(tex, tex, nowrap=False, number=None, label=None)
        code = nodes.literal_block(source, source, language="python")
        return [nodes.container("", *[maths] * bool(maths.children), code, classes=["listing"])]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("textbook", Listing)
    return {"parallel_read_safe": True}
