"""The commands around the book."""

import mimetypes
import os
import socket
import subprocess
import sys
import threading
import urllib.request

from book.tools import ROOT
from book.tools.commands import lab
from book.tools.site.serve import server_for
from tests.the_course import COURSE, SHEETS


def command(*words, folder):
    environment = dict(os.environ, PYTHONPATH=str(ROOT))
    words = [sys.executable, "-m", "book.tools", *words]
    return subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = command("serve", "--port", str(taken.getsockname()[1]), folder=tmp_path)
    assert done.returncode == 1 and "is in use" in done.stderr and "Traceback" not in done.stderr


def test_lab_never_overwrites_a_students_sheet(tmp_path):
    (tmp_path / "sheet01.ipynb").write_text("my work")
    assert lab.hand_out(COURSE, tmp_path) == [path.name for path in SHEETS[1:]]
    assert lab.hand_out(COURSE, tmp_path) == []
    assert (tmp_path / "sheet01.ipynb").read_text() == "my work"


def test_scripts_are_served_as_scripts_whatever_the_system_says(tmp_path, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_: ("text/plain", None))
    (tmp_path / "worker.mjs").touch()
    with server_for(tmp_path) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with urllib.request.urlopen(f"http://127.0.0.1:{server.server_port}/worker.mjs") as reply:
            assert reply.headers["Content-Type"] == "text/javascript"
        server.shutdown()


def test_lab_turns_off_the_validate_button(monkeypatch):
    from jupyterlab_server.config import get_static_page_config

    monkeypatch.setenv("JUPYTER_CONFIG_PATH", str(lab.SETTINGS))
    assert get_static_page_config()["disabledExtensions"]["@jupyter/nbgrader:validate-assignment"]
