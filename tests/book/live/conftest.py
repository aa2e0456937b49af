import contextlib

import pytest

from tests.book.live import runtime
from tests.book.live.reader import SHEET, Reader
from tests.book.live.servers import serving


class Browsing:
    """A browser profile that can reach the book and the stand-in for Pyodide's CDN, and no more."""

    def __init__(self, context, book, cdn):
        self.context, self.book, self.cdn, self.faults = context, book, cdn, []
        context.set_default_timeout(300_000)
        context.route(lambda url: not url.startswith((book.address, cdn.address)), self._refuse)

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def tab(self, name=SHEET):
        page = self.context.new_page()
        page.on("pageerror", lambda e: self.faults.append(e.stack))
        page.goto(self.book.root + name)
        return Reader(page)

    def downloaded(self):
        return [path for path in self.book.requests + self.cdn.requests if path.is_file()]


@pytest.fixture(scope="session")
def pyodide(needs):
    needs(runtime.is_within_reach(), runtime.MISSING)
    return runtime.fetch()


@pytest.fixture(scope="module")
def browse(chromium, built):
    @contextlib.contextmanager
    def browse(cdn_folder, **options):
        with serving(built, cdn_folder) as servers, chromium.new_context(**options) as context:
            yield (browsing := Browsing(context, *servers))
        assert not browsing.faults

    return browse


@pytest.fixture
def offline(browse, tmp_path):
    """Its CDN has no files."""
    (tmp_path / "empty").mkdir()
    with browse(tmp_path / "empty") as browsing:
        yield browsing


@pytest.fixture
def online(browse, pyodide):
    with browse(pyodide) as browsing:
        yield browsing
