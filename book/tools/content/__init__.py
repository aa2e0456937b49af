"""What the course is. `read_course` reads the sources once, and every tool is handed the result."""

from book.tools.content.course import Course
from book.tools.content.document import Chapter, Document
from book.tools.content.question import Question
from book.tools.content.sheet import Exercise, Sheet
from book.tools.content.sources import read_course

__all__ = ["Chapter", "Course", "Document", "Exercise", "Question", "Sheet", "read_course"]
