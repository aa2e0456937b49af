"""A chapter's questions as they stand in its notebook: one variant each, with the answer folded.

The cell tagged `questions` is written from their definitions whenever the outputs are stored.
"""

from collections.abc import Sequence
from string import ascii_uppercase as LETTERS

from nbformat import NotebookNode

from book.tools.content.cells import has_tag
from book.tools.content.question import Plot, Question, Variant

TAG = "questions"


def cell_of(notebook: NotebookNode) -> NotebookNode | None:
    return next((cell for cell in notebook.cells if has_tag(cell, TAG)), None)


def options(variant: Variant) -> str:
    lettered = zip(LETTERS, variant.options if variant.is_choice else [], strict=False)
    return "\n".join(f"- **{letter}.** {option.text}" for letter, option in lettered)


def answer(variant: Variant) -> str:
    """The right answer with its reason, and what each wrong one means."""
    labels = LETTERS if variant.is_choice else [option.text for option in variant.options]
    labelled = list(zip(labels, variant.options, strict=False))
    right = next(label for label, option in labelled if option.is_right)
    wrong = (f"- Not {label}. {each.feedback}" for label, each in labelled if not each.is_right)
    return f"**{right}.** {variant.why}\n\n" + "\n".join(wrong)


def text(questions: Sequence[Question]) -> str:
    blocks = []
    for number, question in enumerate(questions, 1):
        variant = question.variant(0)
        blocks += [
            f"**Question {number}.** {variant.text}",
            f"![{variant.plot.alt}](attachment:{question.name}.png)" if variant.plot else "",
            options(variant),
            f"<details>\n<summary>Answer</summary>\n\n{answer(variant)}\n\n</details>",
        ]
    return "\n\n".join(filter(None, blocks))


def picture(plot: Plot) -> str:
    """As base64."""
    import matplotlib as mpl

    from kfutils import plots
    from kfutils.plots.output import png

    with mpl.rc_context():
        plots.use_style()
        fig, ax = plots.figure(height=2.8)
        plot.draw(ax)
        return png(fig)


def refresh(notebook: NotebookNode, questions: Sequence[Question]) -> None:
    if cell := cell_of(notebook):
        cell.source = text(questions)
        drawn = {each.name: plot for each in questions if (plot := each.variant(0).plot)}
        cell.attachments = {
            f"{name}.png": {"image/png": picture(plot)} for name, plot in drawn.items()
        }
