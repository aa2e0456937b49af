"""*Check yourself*: on the page with new numbers for each try, and on paper with answers last."""

from collections.abc import Sequence
from typing import Any

from docutils.nodes import make_id
from markupsafe import Markup
from nbformat import NotebookNode, v4

from book.tools import CourseError
from book.tools.content import Chapter, question_cell
from book.tools.content.question import Question, Variant
from book.tools.rendering import assets, render
from book.tools.rendering.parser import PARSER
from book.tools.rendering.scenes import plot_html

VARIANTS = 12  # of each question, drawn when the site is built
SHELL = Markup(
    '<div class="question" data-name="{name}"><script type="application/json">{data}</script>'
    '<div class="question-plain math">{plain}<details><summary>Answer</summary>{answer}</details>'
    '</div><a class="question-passage" href="#{anchor}">Read again: {passage}</a></div>'
)


def place(notebook: NotebookNode, chapter: Chapter, on_paper: bool) -> None:
    cell = question_cell.cell_of(notebook)
    if bool(cell) != bool(chapter.questions):
        raise CourseError(
            f"{chapter.file} needs both questions in book/questions and a Markdown cell with the "
            f"tag {question_cell.TAG}, or neither."
        )
    if cell:
        at = notebook.cells.index(cell)
        notebook.cells[at : at + 1] = (_printed if on_paper else _on_page)(chapter.questions)


def _on_page(questions: Sequence[Question]) -> list[NotebookNode]:
    shells = []
    for question in questions:
        variants = question.variants(VARIANTS)
        first = variants[0]
        plain = [first.text, first.plot.alt if first.plot else "", question_cell.options(first)]
        shell = SHELL.format(
            name=question.name,
            data=Markup(assets.script_json([_described(each) for each in variants])),
            plain=render.markdown("\n\n".join(plain)),
            answer=render.markdown(question_cell.answer(first)),
            anchor=make_id(question.passage),
            passage=question.passage,
        )
        shells.append(shell)
    return [v4.new_markdown_cell("````{raw} html\n" + "\n".join(shells) + "\n````")]


def _described(variant: Variant) -> dict[str, Any]:
    """What questions.js needs. An answer is a number to type, or an option's HTML."""
    values = [variant.right, *(answer for answer, _ in variant.mistakes)]
    answers = [
        {
            "text": _inline(option.text),
            "value": None if variant.is_choice else float(values[index]),
            "feedback": _inline(option.feedback),
            "isRight": option.is_right,
        }
        for index, option in zip(variant.order, variant.options, strict=True)
    ]
    typed = {"unit": variant.unit, "digits": variant.digits, "tolerance": variant.tolerance}
    return {
        "text": render.markdown(variant.text),
        "plot": variant.plot and plot_html(variant.plot),
        "typed": None if variant.is_choice else typed,
        "answers": answers,
    }


def _inline(text: str) -> str:
    return PARSER.renderInline(text, {"attachments": {}})


def _printed(questions: Sequence[Question]) -> list[NotebookNode]:
    cells, answers = [], []
    for number, question in enumerate(questions, 1):
        variant = question.variant(0)
        cells.append(v4.new_markdown_cell(f"**Question {number}.** {variant.text}"))
        if variant.plot:
            output = v4.new_output(
                "display_data", {"image/png": question_cell.picture(variant.plot)}
            )
            cells.append(
                v4.new_code_cell("...", outputs=[output], metadata={"tags": ["remove-input"]})
            )
        cells.append(v4.new_markdown_cell(question_cell.options(variant)))
        answers.append(f"**Answer {number}:** {question_cell.answer(variant)}")
    ending = ["```{raw} latex\n\\clearpage\n```", "```{rubric} Answers\n```", *answers]
    return [*cells, v4.new_markdown_cell("\n\n".join(ending))]
