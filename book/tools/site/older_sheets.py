"""The Sphinx directive that gives today's number for each equation that a released sheet cites."""

from collections import defaultdict
from collections.abc import Iterator

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from book.tools.content import Course, equations
from book.tools.content.editions import Citation
from book.tools.site import context

PAGE = "book/equation_numbers"


def rows(course: Course) -> Iterator[tuple[int, str, str, str]]:
    """The sheet, the number that it cites, the versions that mean one equation, and that one."""
    for sheet in course.sheets:
        meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for edition in sheet.editions:
            for citation in edition.citations:
                meanings[citation.number][_today(citation)].append(edition.version or "none")
        for number in sorted(meanings, key=equations.in_order):
            for today, versions in meanings[number].items():
                which = ", ".join(dict.fromkeys(versions)) if len(meanings[number]) > 1 else "any"
                yield sheet.number, number, which, today


def _today(citation: Citation) -> str:
    if citation.today:
        return f"({citation.today})"
    formula = " ".join(citation.formula.split()).replace(r"\|", r"\Vert ").replace("|", r"\vert ")
    return f"no longer numbered: ${formula}$"


class Table(SphinxDirective):
    """```{older-sheets}```"""

    def run(self) -> list[nodes.Node]:
        lines = ["| Sheet | Cites | In version | Today |", "|--:|:--|:--|:--|"]
        for sheet, number, which, today in rows(context.course_in(self.env.srcdir)):
            lines.append(f"| {sheet} | {number} | {which} | {today} |")
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("older-sheets", Table)
    return {"parallel_read_safe": True}
