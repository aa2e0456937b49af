"""The site on one loopback port, and Pyodide on another, as it would be on its CDN."""

import contextlib
import functools
import json
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlparse


class Handler(SimpleHTTPRequestHandler):
    def handle(self):
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *arguments):
        pass

    def end_headers(self):
        self.send_header("Access-Control-Allow-Origin", "*")
        super().end_headers()

    def do_GET(self):
        path = Path(self.translate_path(self.path))
        self.server.requests.append(path)
        change = next((f for name, f in self.server.changes.items() if path.match(name)), None)
        if change is None:
            return super().do_GET()
        content = change(path.read_bytes())
        if content is None:
            return self.connection.close()
        self.send_response(200)
        self.send_header("Content-Type", self.guess_type(urlparse(self.path).path))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)


class Server(ThreadingHTTPServer):
    """`changes` maps a file pattern to a function of the content; None from it drops the line."""

    request_queue_size = 64

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), functools.partial(Handler, directory=str(folder)))
        self.address = f"http://127.0.0.1:{self.server_port}/"
        self.requests, self.changes = [], {}
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        super().__exit__(*error)


@contextlib.contextmanager
def serving(site, pyodide):
    with Server(site.parent) as book, Server(pyodide) as cdn:
        book.changes["catalogue.json"] = lambda content: json.dumps(
            json.loads(content) | {"pyodide": cdn.address}
        ).encode()
        book.root = f"{book.address}{site.name}/"
        yield book, cdn
