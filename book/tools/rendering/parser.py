"""The Markdown parser. The browser's preview must agree: see tests/book/markdown_cases.json."""

import re
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore
from markdown_it.rules_inline import StateInline
from markupsafe import Markup, escape
from mdit_py_plugins.dollarmath import dollarmath_plugin

PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")
ENVIRONMENT = re.compile(r"(?s)\\begin\{([a-zA-Z]+\*?)\}.{1,10000}?\\end\{\1\}")
DOLLARS = re.compile(r"(?s)\$\$.+?\$\$")
INTERRUPTS = ["paragraph", "reference", "blockquote", "list"]


def picture_of(bundle: dict[str, Any], alt: str) -> Markup:
    for kind in PICTURES:
        if kind in bundle:
            return Markup('<img src="data:{};base64,{}" alt="{}">').format(kind, bundle[kind], alt)
    return Markup()


def _maths(content: str, options: dict[str, bool]) -> str:
    opening, closing = (r"\[", r"\]") if options["display_mode"] else (r"\(", r"\)")
    return f"{opening}{escape(content)}{closing}"


def _display(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """A display on lines of its own. As in JupyterLab, it needs no empty line above it."""
    if state.sCount[start] - state.blkIndent >= 4:
        return False
    begin = state.bMarks[start] + state.tShift[start]
    if not state.src.startswith(("$$", r"\begin{"), begin):
        return False
    if silent and state.src.count("$$", state.bMarks[state.line], begin) % 2:
        return False  # inside a display that began amid the text
    found = DOLLARS.match(state.src, begin) or ENVIRONMENT.match(state.src, begin)
    last = start + found[0].count("\n") if found else end
    if not found or last >= end or state.src[found.end() : state.eMarks[last]].strip():
        return False
    if not silent:
        token = state.push("math_block", "math", 0)
        tex = state.getLines(start, last + 1, state.blkIndent, False).strip()
        token.content = tex.removeprefix("$$").removesuffix("$$")
        state.line = last + 1
        token.map = [start, state.line]
    return True


def _environment(state: StateInline, silent: bool) -> bool:
    """An environment amid other text."""
    found = ENVIRONMENT.match(state.src, state.pos, state.posMax)
    if found:
        if not silent:
            state.push("math_inline_double", "math", 0).content = found[0]
        state.pos = found.end()
    return bool(found)


def _image(renderer: Any, tokens: Any, index: int, options: Any, env: dict[str, Any]) -> str:
    """Only attached pictures are shown: a page must not fetch what a student points it at."""
    token = tokens[index]
    name = PARSER.normalizeLinkText(token.attrs["src"])
    bundle = env["attachments"].get(name.removeprefix("attachment:").replace("%20", " "), {})
    if name.startswith("data:"):  # the parser lets only pictures through
        return f'<img src="{escape(token.attrs["src"])}" alt="{escape(token.content)}">'
    # A plain str, because adding Markup to the HTML so far would escape that.
    return "".join(picture_of(bundle, token.content)) or f"[picture not included: {escape(name)}]"


def _only_web_links(state: StateCore) -> None:
    """A student's link to a file of theirs would lead to one of the marker's."""
    is_dropped = False
    for token in (child for block in state.tokens for child in block.children or []):
        if token.type == "link_open":
            is_web = re.match("(?i)https?:", str(token.attrs["href"]))
            is_dropped = not (is_web or state.env.get("is_ours"))
        if token.type in ("link_open", "link_close") and is_dropped:
            token.tag, token.attrs = "span", {}


PARSER = (
    MarkdownIt("commonmark", {"html": False})
    .enable(["table", "strikethrough"])
    .use(dollarmath_plugin, allow_labels=False, double_inline=True, renderer=_maths)
)
PARSER.block.ruler.at("math_block", _display, {"alt": INTERRUPTS})
PARSER.inline.ruler.before("escape", "environment", _environment)
PARSER.core.ruler.push("only_web_links", _only_web_links)
PARSER.add_render_rule("image", _image)
