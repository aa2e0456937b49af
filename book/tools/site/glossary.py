"""The Sphinx extension that joins the glossary and the notebooks, in both directions."""

import functools
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from book.tools.content.glossary import PAGE, Entry, read_glossary
from book.tools.rendering import render
from book.tools.site import terms

CARDS = Path(__file__).with_name("templates") / "meanings.html"


@functools.cache
def entries_in(app: Sphinx) -> terms.Entries:
    return read_glossary(Path(app.srcdir)) if PAGE in app.env.found_docs else ()


def anchor(entry: Entry) -> str:
    """The id of the place where a page explains it."""
    return nodes.make_id(f"term-{entry.term}")


def id_in_glossary(app: Sphinx, entry: Entry) -> str:
    return str(app.env.domaindata["std"]["objects"]["term", entry.term][1])


def is_notebook(app: Sphinx, page: str) -> bool:
    return Path(app.env.doc2path(page)).suffix == ".ipynb"


def follow_glossary(app: Sphinx, page: str, source: list[str]) -> None:
    if entries_in(app) and is_notebook(app, page):
        app.env.note_dependency(str(app.env.doc2path(PAGE)))


def lead_to_places(app: Sphinx, tree: nodes.document) -> None:
    by_id = {id_in_glossary(app, entry): entry for entry in entries_in(app)}
    for item in tree.findall(nodes.definition_list_item):
        entry = by_id[item[0]["ids"][0]]
        pages = {app.builder.get_relative_uri(PAGE, link.page) for link in entry.links}
        for reference in item.findall(nodes.reference):
            if reference.get("refuri") in pages:
                reference["refuri"] += f"#{anchor(entry)}"


def mark_terms(app: Sphinx, tree: nodes.document, page: str) -> None:
    address = functools.partial(app.builder.get_relative_uri, page)

    def in_glossary(entry: Entry) -> str:
        return f"{address(PAGE)}#{id_in_glossary(app, entry)}"

    def link_to(entry: Entry) -> nodes.Element:
        return nodes.reference(refuri=in_glossary(entry), internal=True, classes=["term"])

    entries = entries_in(app)
    # An entry without a place leads to the top of its page, and a test names it.
    explained = {e: node for e, node in terms.places(tree, page, entries).items() if node}
    for entry, node in explained.items():
        node["ids"].append(anchor(entry))
    marked = terms.mark(tree, entries, explained, link_to)
    cards = [
        (
            entry,
            in_glossary(entry),
            [
                (link.label, f"{address(link.page)}#{anchor(entry)}")
                for link in entry.links
                if link.page != page and link.page in app.env.found_docs
            ],
        )
        for entry in entries
        if entry in marked
    ]
    if cards:
        tree += nodes.raw("", render.template(CARDS, cards=cards), format="html")


def join(app: Sphinx, tree: nodes.document, page: str) -> None:
    if app.builder.format != "html" or not entries_in(app):
        return
    if page == PAGE:
        lead_to_places(app, tree)
    elif is_notebook(app, page):
        mark_terms(app, tree, page)


def add_script(app: Sphinx, page: str, template: str, values: dict[str, Any], tree: Any) -> None:
    if "<template data-meaning" in values.get("body", ""):
        app.add_js_file("typeset.js", loading_method="defer")
        app.add_js_file("meanings.js", loading_method="defer")
        app.add_css_file("meanings.css", priority=900)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", follow_glossary)
    app.connect("doctree-resolved", join)
    app.connect("html-page-context", add_script)
    return {"parallel_read_safe": True}
