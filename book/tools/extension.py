"""The Sphinx extension that _config.yml names. Its parts are in `site`."""

from sphinx.application import Sphinx

PARTS = (
    "numbering",
    "listings",
    "older_sheets",
    "live_pages",
    "pages",
    "figures",
    "downloads",
    "frame",
    "glossary",
    "search",
    "lessons",
)


def setup(app: Sphinx) -> dict[str, bool]:
    for part in PARTS:
        app.setup_extension(f"book.tools.site.{part}")
    return {"parallel_read_safe": True}
