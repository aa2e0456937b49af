"""Chapter 4's recipe, run from the notebook on the logs of many devices."""

import json
import re
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from book.tools import ROOT
from tests.datasets.devices import LOGS, X, rows

CELLS = json.loads((ROOT / "notebooks" / "04_real_data.ipynb").read_text("utf-8"))["cells"]
CODE = {cell["id"]: "".join(cell["source"]) for cell in CELLS}
HELPERS = ["cell-02", "find-time", "find-readings", "in-order", "tuned-model", "tune", "smooth"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def helpers():
    names = {}
    with mock.patch("kfutils.plots.use_style"):
        for cell in HELPERS:
            exec(CODE[cell], names)
    # Drawing takes most of the time, and the chapter's own run tests it.
    names["plots"] = mock.Mock(figure=lambda *_, **__: (None, [(mock.Mock(), mock.Mock())]))
    return names


@pytest.fixture
def recipe(helpers, tmp_path, monkeypatch):
    """Paste a file's name and edit as a user would. The first reading is smoothed."""
    monkeypatch.setenv("KFUTILS_BACKEND", "numpy")

    def run(content, **edits):
        path = tmp_path / "log.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        code = CODE["cell-44"].replace("file = None", f"file = {str(path)!r}")
        for old, new in edits.items():
            assert old in code
            code = code.replace(old, new)
        names = dict(helpers)
        with warnings.catch_warnings(record=True, action="always") as said:
            exec(code, names)
        return names["y"], names["smoothed"].means, " ".join(str(w.message) for w in said)

    return run


@pytest.mark.parametrize("name", LOGS)
def test_the_recipe_finds_the_speed(recipe, name):
    log = LOGS[name]
    y, means, said = recipe(log.content, **{"unit=None": f"unit={log.unit!r}"})
    assert_allclose(y, X)
    assert_allclose(means[:, 1], log.speed, rtol=0.05)
    assert ("1 row a second" in said) == (log.speed != 2)


@pytest.mark.parametrize(
    ("times", "said", "expected"),
    [
        ("0 1 1 2 3 4", "^$", [0, 1, 1, 2, 3, 4]),
        ("0 1 NaN 3 4 5", "1 of 6 rows have no time", [0, 1, 3, 4, 5]),
        ("0 1 3 2 4 5", "backwards 1 time.*0 restart", [0, 1, 2, 3, 4, 5]),
        ("5 4 3 2 1 0", "backwards 5 time.*0 restart", [0, 1, 2, 3, 4, 5]),
        ("0 1 2 3 0 1 2 3", "1 restart", [0, 1, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_faulty_clocks(recipe, times, said, expected):
    """A barometer, far from zero, whose reading tells the right time."""
    truth = range(8) if "1 restart" in said else times.replace("NaN", "2").split()
    lines = [f"{t},{95000.5 + 3 * int(k)}" for t, k in zip(times.split(), truth, strict=True)]
    y, means, warned = recipe("\n".join(["time,pressure", *lines]))
    assert y.index.tolist() == expected and re.search(said, warned)
    assert_allclose(means, [[95000.5 + 3 * t, 3] for t in expected], atol=0.01)


def test_a_drone_before_its_first_fix_and_after_losing_it(recipe):
    fixes = [f"{50 + k * 1e-5:.5f},{10 + k * 1e-5:.5f}" for k in range(12)]
    fixes[:2] = fixes[7:9] = ["0,0"] * 2
    lines = [f"{100 * k},{fix},0,0" for k, fix in enumerate(fixes)]
    _, means, said = recipe("\n".join(["time(millisecond),OSD.lat,OSD.lon,a,b", *lines]))
    assert "4 position(s)" in said
    assert_allclose(means[:, 1], [7.17] * 8, atol=0.01)


def test_an_autopilot_counts_tenths_of_microdegrees(recipe):
    lines = [f"{k},500000000,{100000000 + 100 * k}" for k in range(6)]
    assert_allclose(recipe("\n".join(["t,lat,lon", *lines]))[1][:, 1], 0.717, atol=0.001)


def test_an_outlier_is_left_out(recipe):
    y, means, _ = recipe("t,x\n" + rows("{t},{x}").replace(str(X[20]), "999"))
    assert y.max() < 20 and len(y) >= len(X) - 3
    assert_allclose(means[:, 1], 2, rtol=0.05)


def test_the_hints_of_the_recipe_work(recipe):
    plotter, millis = rows("x:{x}"), rows("{ms},{x}")
    assert "time = find_time(log) / 50" in recipe(plotter)[2]
    assert np.allclose(
        recipe(plotter, **{"find_time(log)": "find_time(log) / 50"})[1][:, 1], 10, 0.05
    )
    assert "unit='ms'" in recipe(millis)[2]
    assert np.allclose(recipe(millis, **{"unit=None": "unit='ms'"})[1][:, 1], 2, 0.05)
    mixed = "t,sensor,x\n" + rows("{t},baro,{x}\n{t},gyro,{y}")
    assert "tag='baro'" in recipe(mixed)[2]
    assert_allclose(recipe(mixed, **{"(file)": "(file, tag='baro')"})[0], X)


MONTHS = pd.date_range("2015-01-01", periods=60, freq="MS")
HOURS = pd.date_range("2024-02-28", periods=60, freq="h")


@pytest.mark.parametrize(
    ("header", "style", "times"),
    [
        ("year,month", "%Y,%m", MONTHS),
        ("Year,Month", "%Y,%b", MONTHS),
        ("year,month,day,hour", "%Y,%m,%d,%H", HOURS),
        ("date,hour", "%Y-%m-%d,%H", HOURS),
        ("date,time", "%d.%m.%Y,%H.%M.%S", HOURS),
        ("when", "%d.%m.%Y %H.%M.%S", HOURS),
        ("hour,min,sec", "%H,%M,%S", pd.date_range("2024-01-01", periods=60, freq="7s")),
    ],
)
def test_a_time_in_several_columns(recipe, header, style, times):
    seconds = (times - times[0]).total_seconds()
    lines = [
        f"{t:{style}},{5.5 + 30 * s / seconds[-1]}" for t, s in zip(times, seconds, strict=True)
    ]
    y, _, said = recipe("\n".join([f"{header},value", *lines]))
    assert (y.name, y.index.tolist(), said) == ("value", seconds.tolist(), "")


def test_a_time_that_is_too_coarse_is_questioned(recipe):
    lines = [f"{2015 + k // 12},{k * 0.37:.2f}" for k in range(60)]
    assert "60 rows share 5 times" in recipe("\n".join(["year,value", *lines]))[2]


@pytest.mark.parametrize("own_time", [True, False])
@pytest.mark.parametrize("names", ["header.stamp.secs,header.stamp.nsecs", "sec,nanosec"])
def test_a_ros_stamp_is_no_reading(recipe, helpers, names, own_time):
    lines = [f"Time,header.seq,{names},range"]
    lines += [
        f"{17e8 + k / 2 + 0.01},{k},{17 * 10**8 + k // 2},{k % 2 * 5 * 10**8},{x}"
        for k, x in enumerate(X)
    ]
    content = "\n".join(line if own_time else line.partition(",")[2] for line in lines)
    log = helpers["datasets"].read_table(content.encode())
    assert list(helpers["find_readings"](log, helpers["find_time"](log))) == ["range"]
    assert_allclose(recipe(content)[0].index, np.arange(len(X)) / 2)
