import base64
import inspect
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from IPython.utils.capture import capture_output
from matplotlib.path import Path

import kfutils as kf
from kfutils import plots
from kfutils.plots.output import PLOTLY
from kfutils.plots.packing import packed


def test_an_ellipse_holds_95_percent():
    mean, cov = [1, -2], [[4, 3], [3, 5]]
    _, ax = plots.figure()
    plots.ellipse(ax, mean, cov, "filter")
    draws = np.random.default_rng(0).multivariate_normal(mean, cov, 40000)
    inside = Path(ax.lines[0].get_xydata()).contains_points(draws)
    assert inside.mean() == pytest.approx(0.95, abs=0.004)


def draw(slope):
    fig, ax = plots.figure()
    plots.line(ax, [0, 1], [0, 0], "truth")
    plots.line(ax, [0, 1], [0, slope], "filter")
    ax.set_title(f"slope {slope}")
    return fig


def test_a_slider_stores_only_what_moves_and_a_still(shell):
    with capture_output() as shown:
        plots.slider(draw, [1, 2], label="Slope", start=1, caption="Caption", alt="Alt")
    figure, caption = shown.outputs
    steps = figure.data[PLOTLY]["layout"]["sliders"][0]["steps"]
    assert steps[0]["args"] == [{"y": [[0, 1]]}, {"title.text": "slope 1"}, [1]]
    assert figure.data[PLOTLY]["data"][1]["y"] == [0, 2] and "image/png" in figure.data
    assert caption.data["text/markdown"] == "Caption"


def test_a_slider_that_would_do_nothing_is_refused():
    with pytest.raises(ValueError, match="would do nothing"):
        plots.slider(lambda value: draw(1), [1, 2], label="", caption="", alt="")


def test_a_table_keeps_its_columns(shell):
    with capture_output() as shown:
        plots.table({"a|b": {"x": 0.5, "y": np.nan}}, {"x": ".0%"})
    assert shown.outputs[0].data["text/markdown"].splitlines()[-1] == r"| a\|b | 50% |  |"


def test_the_diagnostics_show_each_sensor():
    model = kf.LinearModel(A=1, H=[[1], [2]], Q=1, R=np.eye(2), m0=0, P0=1)
    f = kf.kalman_filter(model, kf.simulate(model, 50)[1])
    axes = plots.diagnostics(f, names=["a", "b"]).axes
    assert np.array_equal(axes[2].lines[0].get_ydata(), kf.standardized_innovations(f)[:, 1])
    assert np.array_equal(axes[3].lines[0].get_ydata(), kf.autocorrelation(f)[:, 1])
    with pytest.raises(ValueError, match="2 names"):
        plots.diagnostics(f, names=["a"])


def test_a_sliders_unlabelled_area_stays_out_of_the_legend(shell):
    def draw(variance):
        fig, ax = plots.figure()
        plots.ellipse(ax, [0, 0], [[variance, 0], [0, 1]], "filter")
        return fig

    with capture_output() as captured:
        plots.slider(draw, [1, 2], label="Variance", caption="An ellipse.", alt="An ellipse.")
    traces = captured.outputs[0].data[plots.output.PLOTLY]["data"]
    assert [trace["name"] for trace in traces if trace["showlegend"]] == ["filter"]


@pytest.mark.parametrize(
    "rows",
    [
        {"a": {"y": 1, "x": 2.5}, "b": {"z": "text", "y": None}},
        {"a": pd.Series({"y": 1, "x": 2.5}), "b": {"z": "text", "y": pd.NA}},
        pd.DataFrame({"y": [1, np.nan], "x": [2.5, None], "z": [None, "text"]}, index=["a", "b"]),
    ],
)
def test_a_table_takes_ragged_rows_and_frames(rows, shell):
    with capture_output() as shown:
        plots.table(rows)
    head, _, *body = shown.outputs[0].data["text/markdown"].splitlines()
    assert [head, *body] == ["|  | y | x | z |", "| a | 1 | 2.5 |  |", "| b |  |  | text |"]


def script(code, folder, **variables):
    settings = {"MPLBACKEND": "agg", "TMPDIR": str(folder), "PYTHONPATH": str(folder)} | variables
    command = [sys.executable, "-c", f"from kfutils import plots\n{code}"]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_a_script_without_a_screen_gets_files_and_text(tmp_path):
    code = f"""{inspect.getsource(draw)}
plots.show(draw(1), caption="A line.", alt="Alt")
plots.slider(draw, [1, 2], label="Slope", caption="A slider.", alt="Alt")
plots.table({{"filter": {{"MSE": 0.5}}, "raw": {{"MSE": 12}}}})
from kfutils.exercises import check
check("1.4", lambda K: K)"""
    printed = script(code, tmp_path, PYTHONIOENCODING="cp1252")
    pictures = list(tmp_path.glob("*.png"))
    assert len(pictures) == 2 and all(str(path) in printed for path in pictures)
    assert pictures[0].read_bytes().startswith(b"\x89PNG")
    assert "A line.\n" in printed and "        MSE\nfilter  0.5\n   raw   12\n" in printed
    assert "Exercise 1.4: not yet." in printed and "text/" not in printed


@pytest.mark.slow
def test_a_script_with_a_screen_gets_a_window(tmp_path):
    (tmp_path / "screen.py").write_text("""
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg as FigureCanvas
def show():
    print("window:", pyplot.gca().get_title("center"), len(pyplot.gcf().legends))
""")
    code = f"{inspect.getsource(draw)}\nplots.show(draw(3), caption='A line.', alt='Alt')"
    assert script(code, tmp_path, MPLBACKEND="module://screen") == "A line.\nwindow: slope 3 1\n"


def test_a_verdict_and_a_table_need_numpy_alone(tmp_path):
    code = """import sys
from kfutils.exercises import check
check("1.4", lambda K: K)
plots.table({"filter": {"MSE": 0.5}})
print({"pandas", "scipy", "matplotlib", "IPython", "tqdm"} & set(sys.modules))"""
    assert script(code, tmp_path).endswith("set()\n")


def slid(shell, draw):
    """The traces and the layout of a slider over a figure with one more line, which moves."""

    def with_a_line(value):
        fig, ax = plots.figure()
        x = draw(ax)
        ax.plot(x[:2], ax.get_ylim()[0] + np.array([0, value]), scalex=False, scaley=False)
        return fig

    with capture_output() as shown:
        plots.slider(with_a_line, [1, 2], label="", caption="", alt="")
    figure = shown.outputs[0].data[PLOTLY]
    data = [trace | {axis: unpacked(trace[axis]) for axis in "xy"} for trace in figure["data"]]
    return data, figure["layout"]


def unpacked(values):
    if isinstance(values, list):
        return values
    numbers = np.frombuffer(base64.b64decode(values["bdata"]), f"<{values['dtype']}").tolist()
    return [None if np.isnan(number) else number for number in numbers]


@given(st.lists(st.none() | st.floats(allow_nan=False, allow_infinity=False), min_size=4))
@example([5_400_000.125, 5_400_001.25, None, 5_400_003.5])
@example([1e-60, 1e60, 1.0, 2.0])
@settings(derandomize=True, deadline=None)
def test_packed_coordinates_keep_their_digits_and_gaps(values):
    for given_values in (values, [value and float(f"{value:.5g}") for value in values]):
        stored = packed({"data": [{"x": given_values}]})["data"][0]["x"]
        for before, after in zip(given_values, unpacked(stored), strict=True):
            assert after == before or float(f"{after:.6g}") == before


def test_only_long_lists_of_coordinates_are_packed():
    numbers, days = [0.1, 0.2, 0.3, 0.4], [f"2024-05-0{day}" for day in range(1, 6)]
    figure = {"data": [{"x": days, "z": numbers}], "args": [{"y": [numbers, [1.0]]}], "a": numbers}
    stored = packed(figure)
    typed = stored["data"][0]["z"]
    assert typed["dtype"] == "f4" and unpacked(typed) == pytest.approx(numbers)
    assert stored == {
        "data": [{"x": days, "z": typed}],
        "args": [{"y": [typed, [1]]}],
        "a": numbers,
    }
    assert figure["data"][0]["z"] is numbers


@pytest.mark.parametrize("zone", [None, "Europe/Rome"])
def test_a_slider_keeps_hourly_dates(shell, zone):
    hours = pd.date_range("2024-05-13", periods=3, freq="h", tz=zone)
    data, layout = slid(
        shell, lambda ax: (ax.plot(hours, [1, 2, 3]), ax.set_xticks(hours), hours)[2]
    )
    assert data[0]["x"] == [f"2024-05-13 0{hour}:00:00" for hour in range(3)]
    assert layout["xaxis"]["type"] == "date" and layout["xaxis"]["range"][0] < data[0]["x"][0]


def test_a_slider_keeps_tick_labels_and_hidden_lines_and_owns_up_to_text(shell):
    def draw(ax):
        ax.plot([0, 1], [0, 1], visible=False)
        ax.set_xticks([0, 1], ["low", "high"])
        ax.annotate("here", (0, 0))
        return [0, 1]

    with pytest.warns(UserWarning, match="only in its still picture"):
        data, layout = slid(shell, draw)
    assert data[0]["x"] == [None] and layout["xaxis"]["ticktext"] == ["low", "high"]


def test_a_slider_keeps_rules_and_steps(shell):
    def draw(ax):
        ax.step([10, 20, 30], [1, 2, 3], where="post")
        ax.axhline(2.5)
        ax.axvline(15)
        return [10, 20]

    (steps, across, upright, _), layout = slid(shell, draw)
    assert steps["line"]["shape"] == "hv"
    assert across["x"] == pytest.approx(layout["xaxis"]["range"]) and across["y"] == [2.5, 2.5]
    assert upright["y"] == pytest.approx(layout["yaxis"]["range"]) and upright["x"] == [15, 15]


def test_a_slider_keeps_a_far_track_and_its_band_after_a_gap(shell):
    north = 5_400_000 + np.array([0.125, 1.25, np.nan, 3.5, 4.75])
    (band, track, _), _ = slid(
        shell, lambda ax: plots.line(ax, range(5), north, "filter", std=1) or [0, 1]
    )
    assert np.array(track["y"], float) == pytest.approx(north, abs=1e-3, nan_ok=True)
    assert set(band["x"]) == {0, 1, None, 3, 4}


@pytest.mark.parametrize(
    "spoil",
    [lambda ax: ax.set_yscale("symlog"), lambda ax: ax.imshow([[1]]), lambda ax: ax.bar(1, 1)],
)
def test_a_slider_refuses_what_it_would_draw_wrongly(shell, spoil):
    with pytest.raises(ValueError, match="A slider can show"):
        slid(shell, lambda ax: (spoil(ax), [0, 1])[1])


def test_a_scalar_models_result_is_drawn_as_it_comes():
    f = kf.kalman_filter(kf.LinearModel(1, 1, 1, 1, 0, 1), [3, 2, 4])
    _, (left, right) = plots.figure(1, 2)
    plots.line(left, range(3), f.means, "filter", std=f.stds)
    top = left.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((f.means + 1.96 * f.stds).max(), abs=1e-3)
    plots.gaussian(right, f.means[-1], f.covs[-1], "filter")
    plots.gaussian(right, f.means, f.stds**2, "filter")
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in right.lines]
    assert peaks == pytest.approx(f.means[[-1, 0, 1, 2], 0])


def test_a_band_has_a_gap_at_masked_values():
    _, ax = plots.figure()
    plots.band(ax, range(5), np.ma.masked_equal([1, 2, -999, 2, 1], -999), np.ones(5), "filter")
    assert [path.vertices[:, 1].min() > -1 for path in ax.collections[0].get_paths()] == [True] * 2


def test_a_table_shows_dates_and_years_as_given(shell):
    days = pd.to_datetime(["2024-05-13", "2024-05-14"])
    frame = pd.DataFrame({"day": days, "year": [2023, 2024], "gappy": [1999, None], "x": 1 / 3})
    with capture_output() as shown:
        plots.table(frame)
        plots.table(frame.drop(columns="day"))
        plots.table(frame[["day", "x"]], ".1f")
    rows = [output.data["text/markdown"].splitlines()[2] for output in shown.outputs]
    assert rows == [
        "| 0 | 2024-05-13 | 2023 | 1999 | 0.333 |",
        "| 0 | 2023 | 1999 | 0.333 |",
        "| 0 | 2024-05-13 | 0.3 |",
    ]
