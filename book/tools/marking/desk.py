"""What the marking page shows and does. It reads the folder each time, as `grade` may add to it."""

import threading
from pathlib import Path
from typing import Any

from book.tools.content import Course
from book.tools.marking import TEMPLATES, decisions, feedback, mistakes, outputs, report, typeset
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.rendering import assets, render


class Desk:
    def __init__(self, record: Record, course: Course) -> None:
        self.record, self.course, self.lock = record, course, threading.Lock()

    def page(self, view: str = "", work: str = "", only: str = "") -> str:
        standing = Standing(self.record, self.course)
        if shown := standing.works.get(work):
            page = feedback.as_page(shown.entries[0], shown)
            scripts = "".join(f'<script src="{path.name}"></script>' for path in assets.MATHS)
            page = page.replace("script-src 'none'", "script-src 'self'", 1)
            return page.replace(typeset.PLACE_FOR_SCRIPTS, scripts, 1)
        questions = {question.id: question for question in standing.questions}
        if view not in (*questions, "look", "mistakes", "upload"):
            last = "look" if standing.open_doubts else "upload"
            view = next((each for each in questions if standing.unmarked(each)), last)
        return render.template(
            TEMPLATES / "desk.html",
            title=f"Marking {self.record.folder.resolve().name}",
            standing=standing,
            view=view,
            question=questions.get(view),
            only=standing.works.get(only),
            tallies=mistakes.count(standing),
            written=self.written(),
        )

    def save(self, change: dict[str, Any]) -> dict[str, Any]:
        seen = decisions.decide(change, self.record, self.course)
        self._withdraw()
        return {"seen": seen}

    def take_gradebook(self, data: bytes) -> dict[str, Any]:
        self.record.save_gradebook(data)
        self._withdraw()
        return {}

    def choose_column(self, title: str) -> dict[str, Any]:
        self.record.save_gradebook(None, title)
        self._withdraw()
        return {}

    def _withdraw(self) -> None:
        if not self.is_written:
            outputs.withdraw_uploads(self.record)

    @property
    def is_written(self) -> bool:
        return self.record.settings().get("current") == self.record.state()

    def write(self) -> dict[str, Any]:
        report.write(self.record, self.course)
        return self.written()

    def written(self) -> dict[str, Any]:
        said = self.record.settings().get("said", []) if self.is_written else []
        return {"said": said, "files": list(self.results())}

    def results(self) -> dict[str, Path]:
        """The files that are made from the marks, as long as they are current."""
        names = [*(f"upload/{name}" for name in outputs.UPLOADS), "class.csv", "marks.csv"]
        paths = {name: self.record.folder / name for name in names if self.is_written}
        return {name: path for name, path in paths.items() if path.exists()}

    def handed_in(self) -> dict[str, Path]:
        return {f"files/{path.name}": path for path in self.record.inside.glob("files/*")}
