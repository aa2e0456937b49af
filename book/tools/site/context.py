"""What the parts of the Sphinx extension share. Each build has a process of its own."""

import functools
from pathlib import Path

from sphinx.application import Sphinx

from book.tools.content import Course, read_course
from book.tools.sheets.origin import Origin, origin_of


@functools.cache
def course_in(root: Path) -> Course:
    return read_course(Path(root))


@functools.cache
def origin(app: Sphinx) -> Origin | None:
    return origin_of(course_in(app.srcdir).repository, Path(app.srcdir))
