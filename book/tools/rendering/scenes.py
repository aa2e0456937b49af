"""A question's plot as HTML, which the browser draws at the size that it has."""

from markupsafe import Markup

from book.tools.content.question import Plot
from book.tools.rendering.assets import script_json
from kfutils.plots.sketch import Sketch, drawings


def plot_html(plot: Plot) -> Markup:
    plot.draw(sketch := Sketch())
    scene = {"kind": "animation", "alt": plot.alt, "height": 2.8} | drawings([[sketch]])
    data = Markup(script_json(scene))
    return Markup('<kf-scene><script type="application/json">{}</script></kf-scene>').format(data)
