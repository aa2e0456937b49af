"""A figure that a reader draws on a phone."""

import pytest

PHONE = {
    "viewport": {"width": 390, "height": 844},
    "user_agent": "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0.0.0 Mobile Safari/537.36",
}
TWO_PANELS = """from kfutils import plots
plots.show(plots.figure(1, 2)[0], caption="Two panels.", alt="Two empty panels.")"""


@pytest.mark.full
def test_a_figure_drawn_on_a_phone_is_stacked(browse, pyodide):
    with browse(pyodide, **PHONE) as online:
        reader = online.tab()
        reader.run("task-1-1", TWO_PANELS)
        picture = reader.page.get_by_alt_text("Two empty panels.")
        picture.evaluate("image => image.decode()")
        box = picture.bounding_box()
        assert box["height"] > 0.8 * box["width"] > 200
