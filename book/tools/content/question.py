"""A question: from a random generator, its text, its right answer and the answers of mistakes."""

from __future__ import annotations

import itertools
import runpy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from book.tools import CourseError

MOST_DRAWS = 200


class Plot(NamedTuple):
    """`draw(ax)` may use what `plots.animate` allows. `alt` must be enough to answer from."""

    draw: Callable[[Any], None]
    alt: str


class Option(NamedTuple):
    text: str
    feedback: str
    is_right: bool


@dataclass(frozen=True)
class Variant:
    """One drawing of a question. All text is Markdown.

    `right` is a number to type, or the text of an option to choose. Each of the `mistakes` is such
    an answer and the words that name the mistake. A number counts if it is right to `digits`
    decimals. `order` is the order of the options, in which 0 is the right one.
    """

    text: str
    right: float | str
    why: str
    mistakes: Sequence[tuple[float | str, str]]
    unit: str = ""
    digits: int = 1
    plot: Plot | None = None
    order: tuple[int, ...] = field(default=(), repr=False)

    @property
    def is_choice(self) -> bool:
        return isinstance(self.right, str)

    @property
    def tolerance(self) -> float:
        """A little over half of the last digit, so that a half may be rounded either way."""
        return 0.51 * 10**-self.digits

    def written(self, answer: float | str) -> str:
        if isinstance(answer, str):
            return answer
        number = f"{round(answer, self.digits) + 0:g}".replace("-", "−")
        return f"{number} {self.unit}".strip()

    @property
    def options(self) -> list[Option]:
        answers = [(self.right, self.why), *self.mistakes]
        return [Option(self.written(answers[i][0]), answers[i][1], i == 0) for i in self.order]

    @property
    def is_fair(self) -> bool:
        """Whether no answer could be taken for two of them."""
        pairs = itertools.combinations([self.right, *(answer for answer, _ in self.mistakes)], 2)
        return all(
            a != b if isinstance(a, str) or isinstance(b, str) else abs(a - b) > 3 * self.tolerance
            for a, b in pairs
        )


Maker = Callable[[np.random.Generator], Variant]


@dataclass(frozen=True)
class Question:
    """`name` keys the reader's progress. `passage` is the heading where it is explained."""

    name: str
    passage: str
    make: Maker

    def variant(self, seed: int) -> Variant:
        rng = np.random.default_rng([seed, *self.name.encode()])
        for _ in range(MOST_DRAWS):
            if (drawn := self.make(rng)).is_fair:
                return replace(
                    drawn, order=tuple(rng.permutation(len(drawn.mistakes) + 1).tolist())
                )
        raise CourseError(
            f"In the question {self.name}, two answers are the same or too close, whatever numbers "
            "are drawn. Change its numbers, or raise its digits."
        )

    def variants(self, count: int) -> list[Variant]:
        """Different ones, and so fewer if the question has no more."""
        found: dict[object, Variant] = {}
        for seed in range(3 * count):
            variant = self.variant(seed)
            found.setdefault(seed if variant.plot else (variant.text, variant.right), variant)
        return list(found.values())[:count]


def pick[T](rng: np.random.Generator, choices: Sequence[T]) -> T:
    """One of them as it is, where `rng.choice` would make an array of it."""
    return choices[int(rng.integers(len(choices)))]


def question(passage: str) -> Callable[[Maker], Question]:
    """Make a function a question, under the function's name."""
    return lambda make: Question(make.__name__, passage, make)


def read_questions(path: Path) -> tuple[Question, ...]:
    try:
        defined = runpy.run_path(str(path))
    except Exception as error:  # it is the author's own code
        raise CourseError(f"{path.name} does not run: {type(error).__name__}: {error}") from None
    return tuple(each for each in defined.values() if isinstance(each, Question))
