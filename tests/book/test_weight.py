"""What a page loads, and says in the console, before the reader does anything."""

from pathlib import Path
from urllib.parse import urlparse

import pytest

from book.tools import ROOT
from tests.the_course import CHAPTERS, SHEETS, sampled

MOST_BYTES = 3_500_000
OTHERS = [*ROOT.glob("book/*.md"), *ROOT.glob("notebooks/background/*.ipynb"), ROOT / "search"]
SOURCES = [*CHAPTERS, *SHEETS, *sorted(OTHERS)]


@pytest.mark.parametrize("path", sampled(SOURCES, "01", "06", "sheet02", "welcome", "search"))
def test_a_page_is_light_and_its_console_clean(path, page, address, built):
    requests, complaints = [], []
    page.set_viewport_size({"width": 1366, "height": 768})
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
    name = path.relative_to(ROOT).with_suffix(".html").as_posix()
    page.goto(f"{address}{name}?q=covariance")
    page.evaluate("() => window.MathJax?.startup?.promise?.then(() => null)")
    page.wait_for_load_state("networkidle")
    files = {
        urlparse(url.removeprefix(address)).path for url in requests if url.startswith(address)
    }
    sizes = {file: (built / file).stat().st_size for file in files}
    largest = {Path(file).name: size for file, size in sizes.items() if size > 100_000}
    assert sizes[name] < sum(sizes.values()) <= MOST_BYTES, largest
    assert complaints == [] and page.locator("link[rel~='icon']").count() == 1
