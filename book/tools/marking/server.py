"""The page on which written answers are marked. Only the marker's browser knows its address."""

import contextlib
import json
import math
import secrets
import threading
import webbrowser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from book.tools import CourseError
from book.tools.content import Course, read_course
from book.tools.content.files import write_whole
from book.tools.marking import MARKS, TEMPLATES, gradebook, intake, mistakes, report, typeset
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.rendering import assets, render

SCRIPT, HTML = "text/javascript; charset=utf-8", "text/html; charset=utf-8"
ASSETS = {
    **{script.name: (script, SCRIPT) for script in assets.MATHS},
    "formulas.js": (TEMPLATES / "formulas.js", SCRIPT),
    "desk.js": (TEMPLATES / "desk.js", SCRIPT),
    "desk.css": (TEMPLATES / "desk.css", "text/css; charset=utf-8"),
}
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",  # a student's link must not learn the address
    "Cache-Control": "no-store",
}
COMMENT_LENGTH = 10_000


class Desk:
    """What the page shows and does. It reads the folder each time, as `grade` may add to it."""

    def __init__(self, record: Record, course: Course) -> None:
        self.record, self.course = record, course
        self.lock, self.changed = threading.Lock(), False

    def page(self, view: str = "", work: str = "", only: str = "") -> str:
        standing = Standing(self.record, self.course)
        if shown := standing.works.get(work):
            page = report.feedback(shown.entries[0], shown, self.course)
            scripts = "".join(f'<script src="{name}"></script>' for name in list(ASSETS)[:2])
            page = page.replace("script-src 'none'", "script-src 'self'", 1)
            return page.replace(typeset.PLACE_FOR_SCRIPTS, scripts, 1)
        questions = {question.id: question for question in standing.questions}
        if view not in (*questions, "look", "mistakes", "upload"):
            view = next((each for each in questions if standing.unmarked(each)), "upload")
        values: dict[str, Any] = {
            "standing": standing,
            "view": view,
            "question": questions.get(view),
        }
        values["listed"] = [standing.works[only]] if only in standing.works else standing.to_look_at
        title = f"Marking {self.record.folder.resolve().name}"
        return render.template(
            TEMPLATES / "desk.html", title=title, tallies=mistakes.count(standing), **values
        )

    def save(self, change: dict[str, Any]) -> dict[str, Any]:
        standing, marks = Standing(self.record, self.course), self.record.marks()
        if "person" in change:
            marks["people"][str(change["person"])] = str(change["work"])
        elif change["work"] not in standing.works:
            raise CourseError("This hand-in has been replaced by a newer one. Reload the page.")
        elif change["part"] == "set aside":
            marks["marks"].setdefault(change["work"], {})["set aside"] = bool(change["on"])
        else:
            mark = {mark.part: mark for mark in standing.works[change["work"]].marks}[
                change["part"]
            ]
            points, comment = change["points"], str(change["comment"])
            if points is not None and not (math.isfinite(points) and 0 <= points <= mark.out_of):
                raise CourseError(f"The points must be between 0 and {mark.out_of:g}.")
            if len(comment) > COMMENT_LENGTH:
                raise CourseError(f"A comment may have {COMMENT_LENGTH:,} characters.")
            typed = {"points": points, "comment": comment, "of": mark.of}
            marks["marks"].setdefault(change["work"], {})[mark.part] = typed
        self.record.save_marks(marks)
        self.changed = True
        return {}

    def take_gradebook(self, data: bytes) -> dict[str, Any]:
        gradebook.Gradebook(data)
        self.record.remember(assignment="")
        write_whole(self.record.inside / "gradebook.csv", data)
        self.changed = True
        return {}

    def choose_column(self, title: str) -> dict[str, Any]:
        gradebook.Gradebook((self.record.inside / "gradebook.csv").read_bytes(), assignment=title)
        self.record.remember(assignment=title)
        self.changed = True
        return {}

    def write(self) -> dict[str, Any]:
        said, self.changed = report.write(self.record, self.course), False
        return {"said": said, "files": list(self.downloads(""))}

    def downloads(self, folder: str) -> dict[str, Path]:
        if folder:
            return {f"files/{path.name}": path for path in self.record.inside.glob("files/*")}
        root = self.record.folder
        paths = [*root.glob("upload/*-grades.csv"), *root.glob("upload/feedback.zip")]
        return {path.relative_to(root).as_posix(): path for path in [*paths, root / "marks.csv"]}


class Server(ThreadingHTTPServer):
    allow_reuse_address = False  # on Windows it would let another program share the port

    def __init__(self, record: Record, course: Course, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.desk, self.secret = Desk(record, course), secrets.token_urlsafe(24)
        # Other users of this computer can read a browser's command line, so it gets a ticket that
        # works once.
        self.ticket: str | None = secrets.token_urlsafe(24)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.address = f"{self.origin}/{self.secret}/"


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def log_message(self, format: str, *arguments: Any) -> None:
        """The addresses hold the secret."""

    def reply(self, status: int, body: bytes, kind: str = "text/plain", **more: str) -> None:
        self.send_response(status)
        own = {"Content-Type": kind, "Content-Length": str(len(body))}
        for name, value in (HEADERS | own | more).items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    def allowed_path(self) -> str | None:
        """What follows the secret, if the request may go on."""
        key, _, rest = urlsplit(self.path).path.lstrip("/").partition("/")
        host = self.headers.get("Host", "")
        is_local = host.rpartition(":")[0] in ("127.0.0.1", "localhost")
        is_ours = self.headers.get("Origin", "null") in ("null", f"http://{host}")
        if (
            is_local
            and is_ours
            and secrets.compare_digest(key.encode(), self.server.secret.encode())
        ):
            return rest
        if is_local and secrets.compare_digest(key.encode(), (self.server.ticket or "/").encode()):
            self.server.ticket = None
            self.reply(303, b"", Location=self.server.address)
        else:
            self.reply(403, b"Open the address that `python course.py mark` has printed.")
        return None

    def do_GET(self) -> None:
        path, desk = self.allowed_path(), self.server.desk
        if path is None:
            return
        if path in ASSETS:
            self.reply(200, ASSETS[path][0].read_bytes(), ASSETS[path][1])
        elif not path:
            query = {key: each[0] for key, each in parse_qs(urlsplit(self.path).query).items()}
            try:
                with desk.lock:
                    page = desk.page(*(query.get(key, "") for key in ("view", "work", "only")))
                self.reply(200, page.encode(errors="replace"), HTML)
            except CourseError as error:
                self.reply(500, str(error).encode())
        elif file := (desk.downloads("") | desk.downloads("files")).get(path):
            # A student's file is saved, and never opened as a part of this page.
            saved = f'attachment; filename="{file.name}"'
            self.reply(
                200, file.read_bytes(), "application/octet-stream", Content_Disposition=saved
            )
        else:
            self.reply(404, b"There is no such page.")

    def do_POST(self) -> None:
        path, desk = self.allowed_path(), self.server.desk
        if path is None:
            return
        try:
            length = int(self.headers.get("Content-Length", 0))
            body = self.rfile.read(max(0, min(length, gradebook.MAX_BYTES + 1)))
            actions = {
                "save": lambda: desk.save(json.loads(body)),
                "gradebook": lambda: desk.take_gradebook(body),
                "column": lambda: desk.choose_column(body.decode()),
                "write": desk.write,
            }
            with desk.lock:
                status, answer = 200, actions[path]()
        except CourseError as error:
            status, answer = 400, {"error": str(error)}
        except (KeyError, TypeError, ValueError) as error:
            status, answer = 400, {"error": f"The request was not understood: {error!r}"}
        except OSError as error:
            status, answer = 500, {"error": f"The folder cannot be written to: {error}"}
        self.reply(status, json.dumps(answer).encode(), "application/json")


def mark(folder: Path | None = None, port: int = 0, no_browser: bool = False) -> None:
    record = Record(folder) if folder else next(iter(intake.begun_in(MARKS)), Record(MARKS))
    if not record.exists():
        raise CourseError(f"There is nothing to mark in {record.folder}. Run `grade` first.")
    course = read_course()
    Standing(record, course)  # a damaged file is reported here, and not in the browser
    with Server(record, course, port) as server:
        print(f"Marking {record.folder} at\n\n    {server.address}\n")
        print("Keep this address to yourself. Press Ctrl+C when you have finished.", flush=True)
        if not no_browser:
            ticket = f"{server.origin}/{server.ticket}"
            threading.Thread(target=webbrowser.open, args=[ticket], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        with server.desk.lock:
            if server.desk.changed:
                print("\nWriting the marks and the feedback...", flush=True)
                print(*server.desk.write()["said"], sep="\n")
    print(f"Everything is saved in {record.folder}")
