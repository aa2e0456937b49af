"""The preview under a student's answer shows what the marker will see.

Python renders the one and the browser the other, and both must meet every case in
markdown_cases.json. A case gives the outline of the result: its structure and its text.
"""

import json
import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup, NavigableString

from book.tools.rendering import render

CASES = json.loads(Path(__file__).with_name("markdown_cases.json").read_text("utf-8"))
ATTACHMENTS = {"my page.png": {"image/png": "AAAA"}}
PREVIEW = """async ([script, texts, attachments]) => {
    const { markdown } = await import(script);
    await (await import(new URL("libraries.js", script))).loadParser();
    return texts.map(text => markdown(text, attachments).innerHTML);
}"""
BLOCKS = "p|ul|ol|li|table|tr|th|td|blockquote|heading|display|hr|br|pre"
every_case = pytest.mark.parametrize(("name", "text", "wanted"), CASES, ids=[c[0] for c in CASES])


def outline(html):
    text = "".join(map(_outline, BeautifulSoup(html, "html.parser").children))
    text = re.sub(rf"\s*(</?(?:{BLOCKS})\b[^>]*>)\s*", r"\1", text)
    # A display looks the same inside a paragraph, and so does an item's text.
    for paragraph in re.findall(r"<p>.*?</p>", text):
        apart = re.sub(r"<display>.*?</display>", r"</p>\g<0><p>", paragraph)
        text = text.replace(paragraph, apart)
    return text.replace("<p></p>", "").strip()


def _outline(node):
    if isinstance(node, NavigableString):
        return re.sub(r"<(/?\w[^>]*)>", r"‹\1›", re.sub(r"\s+", " ", node))
    name, classes = node.name, set(node.get("class", ()))
    if classes & {"math", "live-formula", "live-display"}:
        tex = " ".join(node.text.split())
        name = "math" if "live-formula" in classes or tex.startswith(r"\(") else "display"
        return f"<{name}>{re.sub(r'^(\$+|\\[(\[]) ?| ?(\$+|\\[)\]])$', '', tex)}</{name}>"
    if name == "pre":
        return f"<pre>{node.text.rstrip()}</pre>"
    if name in ("br", "hr", "img"):
        return f"<{name} {node['src']}>" if name == "img" else f"<{name}>"
    if "live-heading" in classes:  # bold text, which keeps it out of the page's contents
        name, node = "heading", node.strong
    inside = "".join(map(_outline, node.children))
    if name in ("span", "div", "thead", "tbody") or (name, node.parent.name) == ("p", "li"):
        return inside
    name = {"s": "del"}.get(name, re.sub(r"^h\d$", "heading", name))
    detail = {"a": f" {node.get('href')}", "ol": f" {node.get('start', 1)}"}.get(name, "")
    return f"<{name}{detail}>{inside}</{name}>"


@every_case
def test_in_python(name, text, wanted):
    assert outline(render.markdown(text, ATTACHMENTS)) == wanted


def test_in_the_browser(page, address):
    page.goto(address + "notebooks/exercises/sheet01.html")
    names, texts, wanted = zip(*CASES, strict=True)
    shown = page.evaluate(PREVIEW, [address + "_static/live/markdown.js", texts, ATTACHMENTS])
    found = zip(names, map(outline, shown), wanted, strict=True)
    assert {name: got for name, got, right in found if got != right} == {}
