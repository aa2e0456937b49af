"""The version of a figure for a phone."""

import threading

import pytest
from IPython.utils.capture import capture_output

from kfutils import plots
from kfutils.plots import narrow
from kfutils.plots.output import NARROW, png


def two_panels():
    fig, (left, _) = plots.figure(1, 2, sharey=True)
    for role in ("truth", "filter", "smoother", "learned"):
        plots.line(left, [0, 1], [0, len(role)], role, f"the estimate of the {role}")
    left.set(ylabel="height (m)", title="A title that is too long for a phone, with $a + b$ in it")
    return fig


def shown(fig):
    with capture_output() as captured:
        plots.show(fig, caption="Caption", alt="Alt")
    return captured.outputs[0]


def test_panels_are_stacked_with_their_labels_and_all_text_fits():
    fig = two_panels()
    png(fig)
    small = narrow.for_a_phone(fig)
    upper, lower = small.axes
    assert upper.bbox.y0 > lower.bbox.y1 and lower.bbox.width > 0.75 * small.bbox.width
    assert lower.get_ylabel() == "height (m)" and lower.get_yticklabels()
    assert "$a + b$" in upper.get_title("left") + upper.get_title()
    assert len(small.legends[0].texts) == 4 and narrow.frame(small).width < narrow.WIDTH + 0.1


def test_the_narrow_version_is_made_on_request_and_changes_nothing_else(shell, monkeypatch):
    plain, fig = shown(two_panels()), two_panels()
    monkeypatch.setenv(NARROW, "1")
    both = shown(fig)
    assert both.data == plain.data and "narrow" not in plain.metadata["kfutils"]
    assert both.metadata["kfutils"]["narrow"].startswith("data:image/")
    assert both.metadata["kfutils"]["is_stacked"]
    assert fig.get_figwidth() == 8 and fig.axes[0].bbox.x1 < fig.axes[1].bbox.x0


@pytest.mark.parametrize(("count", "fits"), [(2, True), (4, False), (5, False)])
def test_a_diagram_is_narrowed_only_if_its_boxes_stay_apart(count, fits):
    fig, ax = plots.figure()
    for x in range(count):
        plots.node(ax, x, 0, "a long name", "filter")
    png(fig)
    assert (narrow.for_a_phone(fig) is not None) == fits


@pytest.mark.parametrize(
    "spoil",
    [
        lambda fig, ax: ax.imshow([range(20)]),
        lambda fig, ax: setattr(ax, "cannot_be_copied", threading.Lock()),
    ],
)
def test_a_figure_that_cannot_be_laid_out_again_is_shown_wide(spoil, shell, monkeypatch):
    monkeypatch.setenv(NARROW, "1")
    fig, ax = plots.figure()
    spoil(fig, ax)
    output = shown(fig)
    assert "image/png" in output.data and output.metadata["kfutils"] == {"caption": "Caption"}


def test_a_colour_bar_follows_its_panel():
    fig, axes = plots.figure(1, 2)
    for ax in axes:
        fig.colorbar(ax.scatter([0, 1], [0, 1], c=[0, 1]))
    png(fig)
    upper, lower, *bars = narrow.for_a_phone(fig).axes
    for ax, bar in zip((upper, lower), bars, strict=True):
        assert bar.bbox.x0 > ax.bbox.x1 and bar.bbox.y0 == pytest.approx(ax.bbox.y0, abs=2)
