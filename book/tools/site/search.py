"""The Sphinx extension that gives the book a search by section, in place of Sphinx's by page.

The index is made of the pages as they are published, so it holds nothing that they withhold.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder
from sphinx.search.en import SearchEnglish

from book.tools.site.passages import sections_of

INDEX = "_static/search-index.js"  # a script, since a site that is opened as files cannot fetch


def part_of(app: Sphinx, page: str) -> Path:
    """Kept beside the site, so that the preview reads only the pages that it writes."""
    return Path(app.doctreedir, "search", f"{page}.json")


def drop_sphinx_search(app: Sphinx) -> None:
    if isinstance(app.builder, StandaloneHTMLBuilder):
        app.builder.search = False


def search_page(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    yield "search", {}, "search.html"


def index_page(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    if page == "search":
        app.add_css_file("search.css", priority=900)
        for script in ("stemmer.js", Path(INDEX).name, "typeset.js", "ranking.js", "search.js"):
            app.add_js_file(script, loading_method="defer")
    elif page in app.env.found_docs:
        sections = [asdict(section) for section in sections_of(values["body"])]
        part = {"address": app.builder.get_target_uri(page), "sections": sections}
        part_of(app, page).parent.mkdir(parents=True, exist_ok=True)
        part_of(app, page).write_text(json.dumps(part, ensure_ascii=False), "utf-8")


def write_index(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format != "html" or error:
        return
    parts = (part_of(app, page).read_text("utf-8") for page in sorted(app.env.found_docs))
    Path(app.outdir, INDEX).write_text(f"const searchIndex = [{',\n'.join(parts)}];\n", "utf-8")
    Path(app.outdir, "_static/stemmer.js").write_text(SearchEnglish.js_stemmer_code, "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_js_file("arrival.js", loading_method="defer")
    app.connect("builder-inited", drop_sphinx_search)
    app.connect("html-collect-pages", search_page)
    app.connect("html-page-context", index_page, priority=900)
    app.connect("build-finished", write_index)
    return {"parallel_read_safe": True}
