"""Figures that the browser draws itself, with the scripts in ``web``. They need no Python."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfutils.plots.output import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WEB = Path(__file__).with_name("web")
PLAYGROUNDS = ("fusion", "ellipse")
_IMPORT = re.compile(r'(?m)^import [^;]* from "(.+?)";\n')


def playground(name: str, still: Figure, *, caption: str, alt: str) -> None:
    """Display a figure whose parts the reader drags.

    Args:
        name: ``"fusion"`` has a prediction and a reading of one number. ``"ellipse"`` has a belief
            about position and velocity, and a reading of the position.
        still: What stands in its place on paper, in a script and in a notebook that is not trusted.
        caption: As for :func:`show`, like ``alt``.
    """
    if name not in PLAYGROUNDS:
        raise ValueError(f"name is {name!r}; expected one of {', '.join(PLAYGROUNDS)}.")
    show_scene({"kind": name}, still, caption, alt)


def show_scene(scene: dict[str, Any], still: Figure, caption: str, alt: str) -> None:
    text = json.dumps(scene | {"alt": alt}, separators=(",", ":"), allow_nan=False)
    # JupyterLab runs this in a trusted notebook, and shows the still in any other. On one line,
    # it stays out of the way in a diff.
    code = script(WEB / f"{scene['kind']}.js", then="insertScene(holder, text);")
    start = (
        f'new Function("holder", "text", {json.dumps(code)})'
        f'(typeof element === "undefined" ? document.body : element, {json.dumps(text)});'
    )
    data = {"application/javascript": start}
    publish(still, caption=caption, alt=alt, data=data, notes={"scene": text})


def everything(*more: Path) -> str:
    """The script for a web page, which may hold any kind of scene."""
    return script(*(WEB / f"{kind}.js" for kind in ("animation", *PLAYGROUNDS)), *more)


def script(*entries: Path, then: str = "") -> str:
    """These modules and their imports from ``web`` as one plain script, which needs no server."""
    sources: dict[Path, str] = {}

    def add(path: Path) -> None:
        if path not in sources:
            source = path.read_text("utf-8")
            for name in _IMPORT.findall(source):
                add(WEB / Path(name).name)
            sources[path] = re.sub("(?m)^export ", "", _IMPORT.sub("", source))

    for entry in entries:
        add(entry)
    style = json.dumps((WEB / "scene.css").read_text("utf-8"))
    return "\n".join(
        ['(() => {"use strict";', f"addStyle({style});", *sources.values(), then, "})();"]
    )
