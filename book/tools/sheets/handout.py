"""The copy of a sheet that a student gets, from `lab`, from the site or in the browser."""

import re

from nbformat import NotebookNode, v4

import kfutils
from book.tools import CourseError
from book.tools.content import Course, Sheet, equations, references
from book.tools.content.files import fingerprint
from book.tools.sheets import identity, student
from book.tools.sheets.origin import Origin
from book.tools.sheets.standalone import standalone
from kfutils.exercises import checking

APPENDIX, END = "Equations from the book", "End of the equations."
# What `handout` adds to the sheet's own text, in any version. The browser uses these too.
ADDED = re.compile(rf"#+ {APPENDIX}([\s\S]{{0,50000}}?)[*_]{END}[*_]|{identity.PRINTED.pattern}")
PRINTED_EQUATION = re.compile(r"\$\$[^$]*\\tag\{\d+\.\w+\}\s*\$\$")


def without_additions(text: str) -> str:
    """What a student has typed among the printed equations stays."""
    return ADDED.sub(lambda found: PRINTED_EQUATION.sub("", found[1] or ""), text)


def handout(sheet: Sheet, course: Course, origin: Origin | None = None) -> NotebookNode:
    for key in sheet.functions:
        try:
            checking.find(key)
        except ValueError:
            raise CourseError(f"{sheet.file}: kfutils has no check for exercise {key}.") from None
    copy, cited = bare_copy(sheet, origin), citations(sheet, course)
    own = identity_for(sheet, course)
    copy.metadata.kfutils = own.stamp() | {"release": kfutils.__version__}
    title, _, rest = copy.cells[0].source.partition("\n")
    copy.cells[0].source = f"{title}\n\n{own.sentence(bool(cited))}\n\n{rest.lstrip()}".rstrip()
    if cited:
        displays = [f"$$\n{formula} \\tag{{{number}}}\n$$" for number, formula in cited.items()]
        text = "\n\n".join([f"## {APPENDIX}", *displays, f"*{END}*"])
        copy.cells.append(v4.new_markdown_cell(text, id="equations"))
    return copy


def bare_copy(sheet: Sheet, origin: Origin | None = None) -> NotebookNode:
    """A handout without what `ADDED` matches."""
    return standalone(student.student_copy(sheet.notebook), sheet.needs_torch, origin)


def identity_for(sheet: Sheet, course: Course) -> identity.Identity:
    """The version changes with anything that a student sees, and with nothing that is secret."""
    texts = [cell.source for cell in student.student_copy(sheet.notebook).cells]
    version = fingerprint(texts, sheet.points, citations(sheet, course))[:8]
    return identity.Identity(sheet.number, version, sheet.points)


def citations(sheet: Sheet, course: Course) -> dict[str, str]:
    """The formula of each equation that the student's copy cites, as far as the course has it."""
    numbers = {
        number
        for cell in student.student_copy(sheet.notebook).cells
        for number in references.cited(cell.source, is_code=cell.cell_type == "code")
    }
    formulas = {each: course.formula(each) for each in sorted(numbers, key=equations.in_order)}
    return {each: equations.without_punctuation(tex) for each, tex in formulas.items() if tex}
