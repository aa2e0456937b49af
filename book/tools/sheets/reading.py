"""Read a student's notebook, whichever editor saved it, and put its pictures inside it."""

import base64
import contextlib
import itertools
import json
import mimetypes
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import notebooks
from book.tools.rendering import render
from book.tools.rendering.parser import PICTURES

PICTURE_BYTES = 20_000_000
PICTURE = re.compile(
    r"""!\[[^\]\n]*\]\(<?(?P<markdown>(?:[^()\n]|\([^()\n]*\))+?)>?(?: "[^"\n]*")?\)"""
    r"""|<img\b[^>]*?\bsrc=["'](?P<html>[^"']+)["'][^>]*>"""
)
SHOWN = (*PICTURES, "text/plain", "text/markdown", "text/latex")


def parse(data: bytes, name: str) -> NotebookNode:
    # Tools that strip a notebook may leave out even what the format requires.
    with contextlib.suppress(ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raw = json.loads(data) if len(data) <= notebooks.MAX_BYTES else {}
        for part in (raw, *raw["cells"]):
            part["metadata"] = part.get("metadata") or {}
        for cell in raw["cells"]:
            cell.setdefault("source", "")
            if cell["cell_type"] == "code":
                cell.update(outputs=cell.get("outputs") or [], execution_count=None)
        data = json.dumps({"nbformat": 4, "nbformat_minor": 5} | raw, ensure_ascii=False).encode(
            errors="replace"
        )
    notebook = notebooks.parse(data, name)
    for cell in notebook.cells:
        cell.source = cell.source.replace("\r\n", "\n")
        if cell.cell_type == "code":
            cell.outputs = list(filter(can_be_shown, cell.outputs))
        bundles = cell.pop("attachments", None)
        if isinstance(bundles, dict) and cell.cell_type != "code":
            cell.attachments = {key: b for key, b in bundles.items() if _is_bundle(b)}
    return notebook


def _is_bundle(data: Any) -> bool:
    return isinstance(data, dict) and all(isinstance(data.get(kind, ""), str) for kind in SHOWN)


def can_be_shown(output: Any) -> bool:
    try:
        render.output(output)
    except AttributeError, TypeError, KeyError:
        return False
    return "output_type" in output and _is_bundle(output.get("data", {}))


def attach_pictures(cell: NotebookNode, read: Callable[[str], bytes | None]) -> list[str]:
    """Move the pictures that a cell points to into the notebook, and list those not found."""
    missing = []

    def attach(found: re.Match[str]) -> str:
        address = found["markdown"] or found["html"]
        if address.startswith(("attachment:", "data:")):
            name = unquote(address.removeprefix("attachment:"))
            if address[0] == "a" and name not in map(unquote, cell.get("attachments", {})):
                missing.append(name)
            return f"![picture]({address.replace(' ', '%20')})" if found["html"] else found[0]
        kind = mimetypes.guess_type(unquote(address))[0]
        data = read(unquote(address)) if kind in PICTURES else None
        if data is None:
            missing.append(address)
            return found[0]
        if len(data) > PICTURE_BYTES:
            raise CourseError(f"{address} is larger than the limit of {PICTURE_BYTES // 10**6} MB.")
        attachments = cell.setdefault("attachments", {})
        name = next(n for i in itertools.count(1) if (n := f"picture-{i}") not in attachments)
        cell.attachments[name] = {kind: base64.b64encode(data).decode()}
        return f"![picture](attachment:{name})"

    # What stands in backticks is text about a picture, not a picture.
    parts = re.split(r"(?s)(```.*?```|`[^`\n]*`)", cell.source)
    cell.source = "".join(p if i % 2 else PICTURE.sub(attach, p) for i, p in enumerate(parts))
    return missing
