"""The real course, read once for all tests."""

from book.tools import ROOT
from book.tools.content import read_course

COURSE = read_course()
CHAPTERS = [ROOT / chapter.path for chapter in COURSE.chapters]
SHEETS = [ROOT / sheet.path for sheet in COURSE.sheets]


def by_name(document):
    return document.name
