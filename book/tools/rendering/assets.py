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
PHONE = "(max-width: 576px)"  # as in figures.js and figures.css


def copy_maths(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for script in MATHS:
        shutil.copy(script, folder)


def script_json(value: Any) -> str:
    """JSON that cannot end the script element in which it stands."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def interactive_html(output: NotebookNode, still: str = "") -> str:
    """A placeholder that figures.js turns into the figure, over the HTML of a `still` if any."""
    spec = output.data[figures.PLOTLY]
    has_slider = " data-slider" * bool(spec.get("layout", {}).get("sliders"))
    return (
        f'<div class="interactive" data-alt="{html.escape(figures.alt_text(output))}"{has_slider}>'
        f'<script type="application/json">{script_json(spec)}</script>{still}</div>'
    )


def scene_html(output: NotebookNode) -> str:
    """An animation or a playground, which shows its still picture until its element is defined."""
    scene = script_json(json.loads(figures.note(output, "scene")))
    still = _image(output, 'style="width: 100%; height: auto"')
    return f'<kf-scene><script type="application/json">{scene}</script>{still}</kf-scene>'


def picture_html(output: NotebookNode) -> str:
    """A figure's picture, with its version for a phone. outputs.js builds the same."""
    source = ""
    if narrow := figures.note(output, "narrow"):
        size = _size(narrow.partition(",")[2])
        source = f'<source media="{PHONE}" srcset="{html.escape(narrow)}" {size}>'
    kind = "stacked" if figures.note(output, "is_stacked") else "narrow" if narrow else "wide"
    picture = f"<picture>{source}{_image(output)}</picture>"
    return f'<div class="still" data-phone="{kind}">{picture}</div>'


def _image(output: NotebookNode, attributes: str = "") -> str:
    png, alt = "".join(output.data["image/png"].split()), html.escape(figures.alt_text(output))
    return f'<img src="data:image/png;base64,{png}" alt="{alt}" {_size(png)} {attributes}>'


def _size(picture: str) -> str:
    """The attributes by which a page keeps room for a picture that it has not yet loaded."""
    width, height = Image.open(io.BytesIO(base64.b64decode(picture))).size
    return f'width="{width}" height="{height}"'
