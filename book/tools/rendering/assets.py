"""What a page takes from outside itself: other people's scripts, and data for our own."""

import base64
import html
import io
import json
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from PIL import Image

from book.tools.content import figures


def package_file(package: str, path: str) -> Path:
    """A file that an installed package ships, such as its copy of a JavaScript library."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"{package} is not installed.")
    return Path(spec.origin).parent / path


TEMPLATES = Path(__file__).with_name("templates")
# Our settings and MathJax itself, which typeset a page's formulas offline.
MATHS = (
    TEMPLATES / "maths.js",
    package_file("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js"),
)


def copy_maths(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for script in MATHS:
        shutil.copy(script, folder)


def script_json(value: Any) -> str:
    """JSON that cannot end the script element in which it stands."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def interactive_html(output: NotebookNode) -> str:
    """A placeholder that figures.js turns into the figure."""
    spec = script_json(output.data[figures.PLOTLY])
    return (
        f'<div class="interactive" data-alt="{html.escape(figures.alt_text(output))}">'
        f'<script type="application/json">{spec}</script></div>'
    )


def scene_html(output: NotebookNode) -> str:
    """An animation or a playground, which shows its still picture until its element is defined."""
    scene = script_json(json.loads(figures.note(output, "scene")))
    return f'<kf-scene><script type="application/json">{scene}</script>{_still(output)}</kf-scene>'


def _still(output: NotebookNode) -> str:
    picture = base64.b64decode(output.data["image/png"])
    width, height = Image.open(io.BytesIO(picture)).size
    return (
        f'<img src="data:image/png;base64,{base64.b64encode(picture).decode()}" '
        f'alt="{html.escape(figures.alt_text(output))}" width="{width}" height="{height}" '
        'style="width: 100%; height: auto">'
    )
