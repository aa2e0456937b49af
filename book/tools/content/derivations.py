"""Derivations with a reason for each line, which the page and the slides both show.

In the text, one stands between `<!-- derivation: NAME -->` and `<!-- end -->`. It is plain
Markdown, in which a few words come before each display.
"""

import re
from typing import NamedTuple

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import equations

BLOCK = re.compile(
    r"(?s)<!--\s*derivation:([^\n]*?)-->(.*?)(?:<!--\s*end\s*-->|(?P<open>(?=<!--)|\Z))"
)


class Line(NamedTuple):
    reason: str
    tex: str


def lines_of(found: re.Match[str]) -> list[Line]:
    name, pieces = found[1].strip(), [each.strip() for each in equations.DISPLAY.split(found[2])]
    if found["open"] is not None:
        raise CourseError(f'The derivation "{name}" is not closed with <!-- end -->.')
    if len(pieces) < 3 or pieces[-1] or not all(pieces[:-1]):
        raise CourseError(
            f'In the derivation "{name}", each formula in $$ needs its reason before it, and '
            "nothing may follow the last."
        )
    return [Line(*pair) for pair in zip(pieces[::2], pieces[1::2], strict=False)]


def named(notebook: NotebookNode, name: str) -> list[Line]:
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    found = [each for text in texts for each in BLOCK.finditer(text) if each[1].strip() == name]
    if len(found) != 1:
        raise CourseError(f'the chapter has {len(found)} derivations with the name "{name}".')
    return lines_of(found[0])


def on_one_line(tex: str) -> str:
    """A display without the breaks that a phone needs, and with & before its first relation."""
    inside = re.fullmatch(r"(?s)\\begin\{aligned\}(.*)\\end\{aligned\}", tex.strip())
    kept, depth, is_aligned = [], 0, False
    for token in re.findall(
        r"(?s)\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\.|.", inside[1] if inside else tex
    ):
        depth += token.startswith((r"\begin", "{")) - token.startswith((r"\end", "}"))
        if depth == 0 and token in ("&", "\\\\", r"\quad", r"\qquad") and inside:
            continue
        if depth == 0 and not is_aligned and token in ("=", r"\approx", r"\sim", r"\ge", r"\le"):
            token, is_aligned = f"&{token}", True
        kept.append(token)
    return " ".join("".join(kept).split())
