"""Serve the built site to this computer only."""

import contextlib
import errno
import functools
import os
import threading
import webbrowser
from collections.abc import Iterator
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from book.tools import ROOT, CourseError
from book.tools.site import building
from book.tools.site.preview import Preview

# Windows takes these from its registry, where they are often wrong, and browsers insist on them.
TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
}


class _Handler(SimpleHTTPRequestHandler):
    def guess_type(self, path: Any) -> str:
        return TYPES.get(Path(path).suffix) or super().guess_type(path)

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the reader has moved on to another page
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        pass


class _Server(ThreadingHTTPServer):
    allow_reuse_address = os.name != "nt"  # Windows would let two servers share a port
    request_queue_size = 64


@contextlib.contextmanager
def taking_port(port: int, command: str) -> Iterator[None]:
    """Says in plain words why a server cannot have its port."""
    if not 0 <= port <= 65535:
        raise CourseError(f"The port is {port}; expected a number up to 65535, such as 8000.")
    try:
        yield
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"is not allowed ({error})"
        raise CourseError(
            f"Port {port} {cause}. Stop the program that has it, or choose another port:\n"
            f"python course.py {command} --port {8001 if port != 8001 else 8002}"
        ) from None


def server_for(folder: Path, port: int = 0) -> ThreadingHTTPServer:
    with taking_port(port, "serve"):
        return _Server(("127.0.0.1", port), functools.partial(_Handler, directory=str(folder)))


def serve(port: int, no_browser: bool, watch: bool = False) -> None:
    preview, stop = Preview(ROOT), threading.Event()
    # The port is taken first, so that nobody waits for the build only to learn that it is busy.
    with server_for(preview.site if watch else ROOT / "_build" / "html", port) as server:
        if watch:
            preview.update()
            threading.Thread(target=preview.follow, args=[stop], daemon=True).start()
        else:
            building.build()
        address = f"http://127.0.0.1:{server.server_port}/"
        print(f"Read the book at {address} (Ctrl+C stops the server)", flush=True)
        if not no_browser:
            webbrowser.open(address)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        stop.set()
