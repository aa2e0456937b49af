"""The site is built once for all workers, and served under a sub-path as a code host would."""

import re
import shutil
import threading

import pytest
from filelock import FileLock

from book.tools import ROOT
from book.tools.content import notebooks
from book.tools.rendering import browser
from book.tools.site import building
from book.tools.site.serve import server_for
from tests.the_course import COURSE, SHEETS


@pytest.fixture(scope="session")
def built(tmp_path_factory, worker_id):
    base = tmp_path_factory.getbasetemp()
    shared = base if worker_id == "master" else base.parent
    with FileLock(shared / "site.lock"):
        if not (shared / "site.done").exists():
            building.build(output=shared)
            (shared / "site.done").touch()
    return shared / "_build" / "html"


class SmallBook:
    """A book of one sheet, which builds quickly under other settings."""

    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "book", root / "book", ignore=shutil.ignore_patterns("*.md"))
        (root / "notebooks/exercises").mkdir(parents=True)
        (root / "index.md").write_text("# Book\n")
        toc = "format: jb-book\nroot: index\nchapters: [file: notebooks/exercises/sheet02]\n"
        (root / "_toc.yml").write_text(toc)
        sheet = notebooks.read(SHEETS[1])
        sheet.cells[0].source = "# Sheet"
        self.sheet = root / COURSE.sheet(2).path
        notebooks.replace_file(self.sheet, sheet)

    def build(self, pattern, setting):
        config, found = re.subn(pattern, setting, (ROOT / "_config.yml").read_text("utf-8"))
        assert found == 1
        (self.root / "_config.yml").write_text(config, "utf-8")
        return building.build(self.root)


@pytest.fixture
def small_book(tmp_path):
    return SmallBook(tmp_path / "small book")


@pytest.fixture(scope="session")
def address(built):
    with server_for(built.parent) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/html/"
        server.shutdown()


@pytest.fixture(scope="module")
def chromium(needs):
    needs(browser.find_browser(), browser.MISSING)
    with browser.open_browser() as opened:
        yield opened


@pytest.fixture
def page(chromium, address):
    """A page that fails its test on an outside request, a missing file or a script error."""
    faults = []

    def outside(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context = chromium.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(60_000)
    context.route(lambda url: not url.startswith(address), outside)
    context.on("response", lambda r: r.status >= 400 and faults.append(f"missing: {r.url}"))
    opened = context.new_page()
    opened.on("pageerror", lambda error: faults.append(str(error)))
    yield opened
    context.close()
    assert not faults
