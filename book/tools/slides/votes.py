"""A question with lettered options, as it is asked and as it is answered."""

import re
from dataclasses import dataclass
from string import ascii_uppercase as LETTERS

from markupsafe import Markup

from book.tools import CourseError
from book.tools.slides import parts

OPTION = Markup('<li{}><b class="letter">{}</b> <span>{}{}</span></li>')
TICK = Markup(' <span class="tick" role="img" aria-label="the right answer">✓</span>')


@dataclass(frozen=True)
class Vote:
    """The question and the options are Markdown. `right` is an index into `options`."""

    question: str
    options: tuple[str, ...]
    right: int
    title: str = "Predict"

    def html(self, *, marked: bool) -> Markup:
        items = Markup()
        for index, option in enumerate(self.options):
            ticked = marked and index == self.right
            kind, tick = (Markup(' class="right"'), TICK) if ticked else ("", "")
            items += OPTION.format(kind, LETTERS[index], parts.inline(option), tick)
        question = parts.text(f"**{self.title}.** {self.question}")
        options = Markup('<ol class="options">{}</ol>').format(items)
        return parts.div("predict vote marked" if marked else "predict vote", question + options)


def read_vote(question: str, lines: str) -> Vote:
    """From one option a line: "+ text" for the right one, and "- text" for each wrong one."""
    options, right = [], []
    for index, line in enumerate(lines.splitlines()):
        found = re.fullmatch(r"([-+])\s+(.+)", line.strip())
        if not found:
            raise CourseError(
                f'each line of @options starts with "- " or "+ ", but "{line.strip()}" does not.'
            )
        options.append(found[2])
        if found[1] == "+":
            right.append(index)
    if len(right) != 1:
        raise CourseError(f'@options needs one right option, marked "+", but has {len(right)}.')
    if not 2 <= len(options) <= len(LETTERS):
        raise CourseError(f"@options needs 2 to {len(LETTERS)} options, but has {len(options)}.")
    return Vote(question, tuple(options), right[0])
