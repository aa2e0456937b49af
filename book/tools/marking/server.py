"""The page on which written answers are marked. Only the marker's browser knows its address."""

import contextlib
import json
import secrets
import threading
import webbrowser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

from book.tools import CourseError
from book.tools.content import Course, read_course
from book.tools.marking import MARKS, TEMPLATES, gradebook, intake
from book.tools.marking.decisions import StaleError
from book.tools.marking.desk import Desk
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.rendering import assets
from book.tools.site.serve import taking_port

SCRIPT, HTML = "text/javascript; charset=utf-8", "text/html; charset=utf-8"
ASSETS = {
    **{script.name: (script, SCRIPT) for script in assets.MATHS},
    "formulas.js": (TEMPLATES / "formulas.js", SCRIPT),
    "desk.js": (TEMPLATES / "desk.js", SCRIPT),
    "doubts.js": (TEMPLATES / "doubts.js", SCRIPT),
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


class Server(ThreadingHTTPServer):
    allow_reuse_address = False  # on Windows it would let another program share the port

    def __init__(self, record: Record, course: Course, port: int = 0) -> None:
        with taking_port(port, "mark"):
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
                self.reply(500, str(error).encode(errors="replace"))
        elif file := (desk.results() | desk.handed_in()).get(path):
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
        except StaleError as error:
            status, answer = 409, {"error": str(error), "seen": error.seen}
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
            if not server.desk.is_written:
                print("\nWriting the marks and the feedback...", flush=True)
                print(*server.desk.write()["said"], sep="\n")
    print(f"Everything is saved in {record.folder}")
