"""Slides with text of their own, written in comments. book/contributing.md describes the markup."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence

from markupsafe import Markup
from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import derivations, equations
from book.tools.content.question import Question
from book.tools.rendering.scenes import plot_html
from book.tools.slides import parts
from book.tools.slides.parts import Slide, div
from book.tools.slides.votes import Vote, read_vote

EXHIBITS = ("figure", "still", "table", "code", "output")
# These run on to the next empty line.
PARAGRAPHS = ("derive", "predict", "options", "answer", "takeaway")
BORROWING = ("equation", "derivation", "vote")
COMMANDS = (*EXHIBITS, *PARAGRAPHS, *BORROWING, "step", "left", "right", "below", "notes")


def commands(source: str) -> Iterator[tuple[str, str]]:
    """Each command with its argument. What lies between them is the command "text"."""
    lines: list[str] = []
    name, fenced = "text", False
    for line in source.splitlines():
        fenced ^= line.startswith("```")
        found = None if fenced else re.match(r"\s*@(\w+):?(.*)", line)
        if found or (name in PARAGRAPHS and not line.strip() and any(lines)):
            yield name, "\n".join(lines).strip()
            name, lines = (found[1], [found[2].strip()]) if found else ("text", [])
            if found and name not in COMMANDS:
                raise CourseError(f"@{name} is not one of @{', @'.join(COMMANDS)}.")
            if name not in (*PARAGRAPHS, "notes", "text"):
                yield name, lines[0]
                name, lines = "text", []
        else:
            lines.append(line)
    yield name, "\n".join(lines).strip()


def sides(tex: str) -> list[str]:
    """A line of a derivation, split at the & that is outside any matrix."""
    for found in re.finditer(r"(?<!\\)&", tex):
        before = tex[: found.start()]
        if before.count(r"\begin") == before.count(r"\end"):
            return [before, "{}" + tex[found.end() :]]
    return [tex]


def rows(lines: str) -> Iterator[tuple[str, str, str]]:
    """The formula, number and reason of each line of a @derive. A cited one has no formula."""
    for line in lines.splitlines():
        tex, *reason = re.split(r"(?<!\\)%", line, maxsplit=1)
        tex, number = equations.without_tag(tex)
        if found := equations.REFERENCE.fullmatch(tex):
            tex, number = "", found[1]
        yield tex, number, "".join(reason).strip()


def rows_of_text(notebook: NotebookNode, name: str) -> Iterator[tuple[str, str, str]]:
    """The same for a derivation in the chapter's text."""
    for reason, display in derivations.named(notebook, name):
        tex, number = equations.without_tag(display)
        yield (
            derivations.on_one_line(equations.without_punctuation(tex)),
            number,
            reason.rstrip(":"),
        )


class Writer:
    """Carries out the commands of one comment.

    `open_vote` is a vote that the slide before has asked and not answered, as HTML with its mark.
    """

    def __init__(
        self,
        notebook: NotebookNode,
        formulas: Mapping[str, str],
        open_vote: Markup | None = None,
        questions: Sequence[Question] = (),
    ) -> None:
        self.questions = {each.name: each for each in questions}
        self.notebook, self.formulas, self.open_vote = notebook, formulas, open_vote
        self.votes: list[Vote] = []
        self.body: list[Markup] = []
        self.notes: list[Markup] = []
        self.columns: list[list[Markup]] = []
        self.step = 0
        self.asked = self.answered = False

    def slides(self, headline: str, source: str, attachments: NotebookNode | None) -> list[Slide]:
        """One slide, or two if it answers its own question, so that a PDF too can hold it back."""
        given = deque(each for each in commands(source) if each != ("text", ""))
        for name, argument in given:
            if name in (*EXHIBITS, *PARAGRAPHS, *BORROWING) and not argument:
                raise CourseError(f"@{name} has nothing after it.")
        while given:
            name, argument = given.popleft()
            if name == "predict" and given and given[0][0] == "options":
                self.ask(read_vote(argument, given.popleft()[1]))
            else:
                self.obey(name, argument, attachments)
        self.close_columns()
        if not self.answered:
            open_vote = Markup().join(vote.html(marked=True) for vote in self.votes)
            return [Slide(headline, self.body, self.notes, "own", open_vote)]
        at_once = [Markup(str(part).replace(' fragment"', '"')) for part in self.body]
        for vote in self.votes:
            asked, marked = vote.html(marked=False), vote.html(marked=True)
            at_once = [part.replace(asked, marked) for part in at_once]
        return [
            Slide(headline, self.body, self.notes, "question"),
            Slide(headline, at_once, self.notes, "solved"),
        ]

    def ask(self, vote: Vote) -> None:
        self.asked = True
        self.votes.append(vote)
        self.add(vote.html(marked=False))

    def obey(self, name: str, argument: str, attachments: NotebookNode | None) -> None:
        match name:
            case "step":
                self.step += 1
            case "left" | "below":
                self.close_columns()
                self.columns = [[]] if name == "left" else []
            case "right":
                if len(self.columns) != 1:
                    raise CourseError("@right needs one @left before it.")
                self.columns.append([])
            case "notes" if argument:
                self.notes.append(parts.text(argument))
            case "takeaway":
                self.close_columns()
                self.step += bool(self.step)
                self.add(div("takeaway", parts.text(argument)))
            case "options":
                raise CourseError("@options must come straight after a @predict.")
            case "answer" if self.open_vote and not self.asked:
                self.add(self.open_vote + div(name, parts.text(f"**Answer.** {argument}")))
                self.open_vote = None
            case "predict" | "answer":
                self.answered |= self.asked and name == "answer"
                self.asked |= name == "predict"
                self.add(div(name, parts.text(f"**{name.title()}.** {argument}")))
            case "derive":
                self.derive(rows(argument))
            case "derivation":
                self.derive(rows_of_text(self.notebook, argument))
            case "vote":
                self.vote(argument)
            case "equation":
                number, _, label = argument.partition(" ")
                number = number.strip("()")
                above = div("label", parts.inline(label)) if label else Markup()
                self.add(above + parts.equation(self.formula(number), number))
            case _ if name in EXHIBITS:
                self.add(self.exhibit(name, argument))
        if argument and name in ("text", "step", "left", "right", "below"):
            self.add(parts.text(argument, attachments))

    def in_its_turn(self, kind: str, content: Markup) -> Markup:
        kind += " after-answer" if self.answered else " fragment" if self.step else ""
        return Markup('<div class="{}" data-fragment-index="{}">{}</div>').format(
            kind, self.step, content
        )

    def add(self, content: Markup) -> None:
        (self.columns[-1] if self.columns else self.body).append(self.in_its_turn("part", content))

    def close_columns(self) -> None:
        if self.columns:
            columns = (div("column", Markup().join(column)) for column in self.columns)
            self.body.append(div("columns", Markup().join(columns)))
            self.columns = []

    def formula(self, number: str) -> str:
        """A numbered equation, without the punctuation of the sentence that it ended."""
        if number not in self.formulas:
            raise CourseError(f"no equation of the book has the number ({number}).")
        return equations.without_punctuation(self.formulas[number])

    def derive(self, lines: Iterable[tuple[str, str, str]]) -> None:
        shown = Markup()
        for index, (tex, number, reason) in enumerate(lines):
            *left, right = map(parts.formula, sides(tex or self.formula(number)))
            row = div("lhs", left[0]) + div("rhs", right) if left else div("both", right)
            why = div("why", parts.inline(reason))
            self.step += bool(index)
            shown += self.in_its_turn("line", row + why + parts.number_of(number))
        (self.columns[-1] if self.columns else self.body).append(div("derivation", shown))

    def vote(self, argument: str) -> None:
        """One of the chapter's questions, by default with other numbers than its page has first."""
        name, _, seed = argument.partition(" ")
        if seed and not seed.isdecimal():
            raise CourseError(f'after its name, @vote takes a whole number, and not "{seed}".')
        if name not in self.questions:
            raise CourseError(
                f'the chapter has no question "{name}". It has: {", ".join(self.questions)}.'
            )
        variant = self.questions[name].variant(int(seed or 1))
        options = variant.options
        if variant.plot:
            self.add(div("figure", plot_html(variant.plot)))
        right = [each.is_right for each in options].index(True)
        self.ask(Vote(variant.text, tuple(each.text for each in options), right, "Question"))
        self.obey("answer", variant.why, None)
        wrong = (f"- {each.text}: {each.feedback}" for each in options if not each.is_right)
        self.notes.append(parts.text("\n".join(wrong)))

    def exhibit(self, kind: str, words: str) -> Markup:
        def plain(text: str) -> str:
            return " ".join(text.casefold().split())

        wanted = plain(words)
        found = [html for key, html in parts.exhibits(self.notebook, kind) if wanted in plain(key)]
        if len(found) != 1:
            place = "captions" if kind in ("figure", "still") else f"{kind} blocks"
            raise CourseError(
                f'@{kind} must name one thing, but "{words}" is in {len(found)} of the '
                f"chapter's {place}. Quote a few words that only one has, and store the outputs."
            )
        return found[0]
