"""Find a student's written answers and plots, wherever they were typed.

Editors drop cell ids and merge cells, so we go by the text: whatever the sheet did not contain is
the student's, and belongs to the exercise that it names or stands under.
"""

import difflib
import functools
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from nbformat import NotebookNode

from book.tools.content import Sheet, markup
from book.tools.content.cells import BY_HAND, CHECK_CALL, HEADING, exercise_of, kind_of, name_of
from book.tools.sheets import handout, student

# "**1.2**", "## 1.2 Sensors", "Answer to exercise 1.2:", but not "1.2 is the gain".
LABEL = re.compile(
    r"""(?mix)^[ \t]*(?:
      (?:\#+|\*\*|__)[ ]*(?:[^\W\d]+\.?[ ]+){0,3}(\d+\.\d+)(?!\d)
    | (?:[^\W\d]+\.?[ ]+){0,3}(\d+\.\d+)(?:\.\d|[ ]?\(?[a-z1-9]\))?[ ]*(?:[:)]|[-\u2013\u2014][ ]\D)
    | (?:(?:my|answer|solution|to|for|exercise|ex|task|question|q)\.?[ ]*){0,4}(\d+\.\d+)\.?[ ]*$
    | (?:my[ ])?(?:answer|solution)[ ](?:(?:to|for|exercise)[ ]){0,2}(\d+\.\d+)(?!\d))"""
)
STUB = re.compile(rf"[*_]?{re.escape(student.TEXT_STUB.strip('*'))}[*_]?")
WORDS = 8  # fewer, under the title or beside an answer, are names or a remark


@dataclass
class Answers:
    """By exercise, the cells with the student's part of their text, and what else they wrote."""

    found: dict[str, list[NotebookNode]] = field(default_factory=lambda: defaultdict(list))
    elsewhere: list[NotebookNode] = field(default_factory=list)
    untouched: set[str] = field(default_factory=set)


def bare(text: str) -> str:
    """Without what editors and formatters change."""
    return re.sub(r"[\W_]", "", markup.without_local_links(text)).lower()


@functools.cache
def given_texts(sheet: Sheet) -> list[str]:
    """The cells of the sheet's handouts, today's and earlier ones."""
    earlier = [text for edition in sheet.editions for _, _, text in edition.cells]
    return list(
        dict.fromkeys([*(cell.source for cell in handout.bare_copy(sheet).cells), *earlier])
    )


@functools.cache
def _given(sheet: Sheet) -> frozenset[str]:
    return frozenset(map(bare, given_texts(sheet)))


def is_given(source: str, sheet: Sheet) -> bool:
    """Whether a cell is still as it was handed out."""
    text = bare(handout.without_additions(source))
    return not text or text in _given(sheet)


def defines(source: str, name: str) -> int:
    return len(re.findall(rf"(?m)^[ \t]*def +{name} *\(", source))


def _paragraphs(text: str) -> list[str]:
    return [part for part in re.split(r"\n[ \t]*\n", text) if part.strip()]


class _Reader:
    def __init__(self, cells: list[NotebookNode], sheet: Sheet) -> None:
        self.sheet, self.answers = sheet, Answers()
        self.given = _given(sheet)
        self.paragraphs = {bare(part) for text in given_texts(sheet) for part in _paragraphs(text)}
        self.names = Counter(map(name_of, cells))
        self.has_places = any(map(self.place_of, cells))
        self.under = self.labelled = ""  # the exercise by the sheet's headings, and by their own

    def place_of(self, cell: NotebookNode) -> str:
        """The exercise whose answer cell this is. A pasted copy has the name of its original."""
        is_answer = kind_of(cell) in BY_HAND
        unique = self.names[name_of(cell)] == 1
        return exercise_of(cell) if is_answer and unique else ""

    def is_ours(self, paragraph: str, in_statement: bool) -> bool:
        text = bare(paragraph)
        if not text or (len(text) < 12 and not in_statement and "<" not in paragraph):
            return False
        if text in self.paragraphs or (len(text) > 40 and any(text in g for g in self.given)):
            return True
        # The sheet may have been reworded since. An answer may also follow its question directly.
        alike = difflib.get_close_matches(text, self.paragraphs, 1, 0.85) if in_statement else []
        return bool(alike) and not text.startswith(alike[0]) and len(text) < len(alike[0]) + 20

    def read_text(self, cell: NotebookNode) -> None:
        text = cell.source if self.place_of(cell) else handout.without_additions(cell.source)
        for part in filter(str.strip, re.split(r"(?m)^(?=#{1,6} *Exercise \d)", text)):
            heading, paragraphs = HEADING.match(part), _paragraphs(STUB.sub("", part))
            in_statement = bool(heading) or bool(re.match(r"# Sheet \d", part))
            own = [each for each in paragraphs if not self.is_ours(each, in_statement)]
            if heading and heading[1] in self.sheet.exercises:
                self.under, self.labelled = heading[1], ""
                own = [each for each in own if not HEADING.match(each) or "\n" in each.strip()]
            place = ("" if heading else self.place_of(cell)) or self.labelled or self.under
            if own:
                piece = NotebookNode(cell | {"cell_type": "markdown", "source": "\n\n".join(own)})
                self.keep_text(piece, place, moved=not self.place_of(cell))
            elif STUB.search(part):
                self.answers.untouched.add(self.place_of(cell) or self.under)

    def keep_text(self, piece: NotebookNode, place: str, moved: bool) -> None:
        labels = [
            (found.start(), "".join(found.groups(""))) for found in LABEL.finditer(piece.source)
        ]
        labels = [(start, label) for start, label in labels if label in self.sheet.by_hand]
        places = [label for _, label in labels]
        if labels and labels[0][0] == 0 and moved:
            self.labelled = places[-1]
        else:
            places.append(place)
            question = self.sheet.by_hand.get(place)
            texts = [c for c in self.answers.found[place] if c.cell_type == "markdown"]
            is_astray = not question or place in self.answers.untouched
            # Where the answer cells are known, any other text could be meant for any exercise.
            extra = is_astray or texts or self.has_places
            is_long = len(piece.source.split()) >= WORDS or re.search(r"!\[|\$|=", piece.source)
            weighty = is_long or (self.under and is_astray)
            if moved and extra and weighty:
                self.answers.elsewhere.append(piece)
        for each in dict.fromkeys(places):
            self.answers.found[each].append(piece)

    def read_code(self, cell: NotebookNode) -> None:
        source = cell.source
        if is_given(source, self.sheet):
            return
        label = LABEL.match(source.replace("# Your code\n", "").lstrip())
        named = "".join(label.groups("")) if label else ""
        place = self.place_of(cell) or (named if named in self.sheet.by_hand else "")
        draws = any("image/png" in output.get("data", {}) for output in cell.outputs)
        is_task = any(defines(source, name) for name in self.sheet.functions.values())
        remarks = re.findall(r'#(.*)|"""((?s:.*?))"""', source)
        own = [
            text for text in map("".join, remarks) if not any(bare(text) in g for g in self.given)
        ]
        wordy = len(" ".join(own).split()) >= WORDS
        only_checks = CHECK_CALL.search(source) and source.strip().count("\n") < 4
        here = place or self.labelled or self.under
        if place or wordy or not (only_checks or (is_task and not draws)):
            self.answers.found[here].append(cell)
        is_astray = here not in self.sheet.by_hand and not is_task and not only_checks
        if is_astray and (draws or (wordy and self.under)):
            self.answers.elsewhere.append(cell)


def find(cells: list[NotebookNode], sheet: Sheet) -> Answers:
    reader = _Reader(cells, sheet)
    for cell in cells:
        if cell.cell_type == "code" and not STUB.fullmatch(cell.source.strip()):
            reader.read_code(cell)
        else:
            reader.read_text(cell)
    found = reader.answers.found
    reader.answers.found = {exercise: found[exercise] for exercise in sheet.by_hand}
    return reader.answers
