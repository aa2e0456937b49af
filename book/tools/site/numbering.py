"""The Sphinx extension that prints equation numbers, and links the references to them."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

from book.tools.content import equations
from book.tools.site import context, older_sheets

CITING_PAGES = ("book/textbook", older_sheets.PAGE)
VERBATIM = (nodes.literal, nodes.FixedTextElement, nodes.math, nodes.raw, nodes.reference)


def anchor(number: str) -> str:
    return nodes.make_id(f"equation-{number}")


def number_equations(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Sphinx wraps a display in `split`, where TeX allows no tag, so the tag is moved out."""
    for display in tree.findall(nodes.math_block):
        tex, number = equations.without_tag(display.astext())
        if not number:
            continue
        if app.builder.format == "latex":
            display["nowrap"] = True
            body = rf"\begin{{split}}{tex}\end{{split}}\tag{{{number}}}"
            tex = f"\\begin{{equation*}}\n{body}\n\\end{{equation*}}"
        else:
            display["number"] = number
            display["ids"].insert(0, anchor(number))
        display[:] = [nodes.Text(tex)]


def link_references(app: Sphinx, tree: nodes.document, page: str) -> None:
    course = context.course_in(app.srcdir)
    if app.builder.format != "html" or not (course.at(page) or page in CITING_PAGES):
        return
    pages = {number: each.chapter.page for number, each in course.equations.items()}
    for text in list(tree.findall(nodes.Text)):
        if isinstance(text.parent, VERBATIM):
            continue
        parts: list[nodes.Node] = []
        for index, part in enumerate(equations.REFERENCE.split(text)):
            piece = nodes.Text(f"({part})" if index % 2 else part)
            if index % 2 and pages.get(part) in app.env.found_docs:
                parts.append(make_refnode(app.builder, page, pages[part], anchor(part), piece))
            else:
                parts.append(piece)
        if len(parts) > 1:
            text.parent.replace(text, parts)


def setup(app: Sphinx) -> dict[str, bool]:
    # Or Sphinx would put numbers of its own in place of ours.
    app.connect("config-inited", lambda _, config: setattr(config, "math_numfig", False))
    app.connect("doctree-resolved", number_equations)
    app.connect("doctree-resolved", link_references)
    return {"parallel_read_safe": True}
