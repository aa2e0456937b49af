"""Derivations as the page shows them: a reason and a formula at a time."""

import re
from collections.abc import Callable

from nbformat import NotebookNode

from book.tools.content import derivations, equations, markup
from book.tools.content.derivations import Line
from book.tools.slides import comments


def stepped(lines: list[Line]) -> str:
    """As MyST. lesson.js adds the buttons."""
    steps = (f":::{{container}} step\n{reason}\n\n$$\n{tex}\n$$\n:::" for reason, tex in lines)
    return "::::{container} derivation\n" + "\n\n".join(steps) + "\n::::"


def in_text(text: str) -> str:
    return derivations.BLOCK.sub(lambda found: stepped(derivations.lines_of(found)), text)


def fold_from_slides(notebook: NotebookNode, formula: Callable[[str], str | None]) -> None:
    """Put a fold before each slide that has a derivation of its own."""

    def line(tex: str, number: str, reason: str) -> Line:
        """The number is only cited: the equation itself stands in the text."""
        tex = "".join(comments.sides(tex or equations.without_punctuation(formula(number) or "")))
        reason = f"{reason[:1].upper()}{reason[1:]}" if re.match(r"[a-z]+\b", reason) else reason
        return Line(
            f"{reason}. This is ({number}):" if number else f"{reason}:" * bool(reason), tex
        )

    def fold(slide: re.Match[str]) -> str:
        given = list(comments.commands(slide[3] or ""))
        if "derive" not in dict(given):
            return slide[0]
        # Unlike a slide, MyST needs empty lines around a display.
        blocks = [
            stepped([line(*row) for row in comments.rows(text)])
            if name == "derive"
            else equations.DISPLAY.sub(r"\n\n\g<0>\n\n", equations.TAG.sub("", text))
            for name, text in given
            if name in ("text", "derive", "takeaway") and text
        ]
        title = f"<summary>Line by line: {slide[2].strip()}</summary>"
        return "\n\n".join(["", f"<details>{title}", *blocks, "</details>", slide[0]])

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = markup.SLIDE.sub(fold, cell.source)
