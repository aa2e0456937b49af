"""Animations and playgrounds: what they store, and the playgrounds' arithmetic."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import kfutils as kf
from book.tools import ROOT
from kfutils import plots
from kfutils._internal import display
from kfutils.plots import scenes

WORDS = {"caption": "A caption", "alt": "What it shows"}
WALK = kf.LinearModel(A=1, H=1, Q=0.25, R=4, m0=100, P0=0.75)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(
        display, "page", lambda data, metadata, raw: outputs.append((data, metadata))
    )
    return outputs


def scene_of(shown):
    return json.loads(shown[0][1]["kfutils"]["scene"])


def marks(scene, frame):
    parts = (scene["parts"][index] for index in scene["panels"][frame][0]["marks"])
    return {part.get("label"): part for part in parts}


def test_a_filters_run_becomes_its_three_phases(shown):
    y = [105, np.nan, 99]
    plots.animate_filter(kf.kalman_filter(WALK, y), y, unit="m", **WORDS)
    scene = scene_of(shown)
    assert [phase for phase, _ in scene["texts"]] == ["predict", "read", "update"] * 3
    assert [" ".join(text.split()) for _, text in scene["texts"][:5]] == [
        "Step 1. We expect 100.0 m, give or take 1.0 m.",
        "Step 1. The sensor says 105.0 m.",
        "Step 1. We now believe 101.0 m, give or take 0.9 m.",
        "Step 2. We expect 101.0 m, give or take 1.0 m.",
        "Step 2. No reading comes.",
    ]
    assert marks(scene, 0).keys().isdisjoint(["reading", "estimate"])
    assert marks(scene, 1)["reading"]["y"] == [105] and marks(scene, 2)["estimate"]["y"] == [101]
    assert {"image/png", "application/javascript"} <= shown[0][0].keys()
    assert "\n" not in shown[0][0]["application/javascript"]


def test_what_frames_share_is_stored_once_and_the_axes_hold_them_all(shown):
    def draw(axes, size):
        plots.line(axes[0], [0, 1], [0, 1], "truth")
        plots.ellipse(axes[1], [0, 0], size**2 * np.eye(2), "filter")
        return "grow", f"Size {size}"

    plots.animate(draw, [1, 2, 3], panels=2, **WORDS)
    scene = scene_of(shown)
    assert [part.get("label") for part in scene["parts"] if "kind" in part] == ["truth"] + 3 * [
        "filter"
    ]
    (axes,) = {frame[1]["axes"] for frame in scene["panels"]}
    assert 3 * 2.447 < scene["parts"][axes]["xlim"][1] < 3 * 2.447 * 1.2


@pytest.mark.parametrize(
    ("draw", "frames", "message"),
    [
        (lambda ax, _: ax.bar([1], [1]), [1, 2], "no ax.bar. It has plot"),
        (lambda ax, _: ax.set(yscale="log"), [1, 2], "no yscale"),
        (lambda ax, _: ax.plot([1], [1], marker="x"), [1, 2], "round markers"),
        (lambda ax, _: ax.plot([1, 2], [1]), [1, 2], "x has 2 values and y has 1"),
        (lambda ax, _: None, [1, 2], "must return a phase and a sentence"),
        (lambda ax, _: ("", ""), range(10**9), "2 to 300 frames"),
    ],
)
def test_what_cannot_move_is_refused(draw, frames, message):
    with pytest.raises((ValueError, AttributeError), match=message):
        plots.animate(draw, frames, **WORDS)


def test_readings_that_do_not_fit_the_run_are_refused():
    _, y = kf.simulate(WALK, 5, runs=2, rng=0)
    with pytest.raises(ValueError, match="batch"):
        plots.animate_filter(kf.kalman_filter(WALK, y), y, **WORDS)
    with pytest.raises(ValueError, match="y has 4 values"):
        plots.animate_filter(kf.kalman_filter(WALK, y[0]), y[0, :4], **WORDS)
    with pytest.raises(ValueError, match="expected one of fusion"):
        plots.playground("swing", plots.figure()[0], **WORDS)


@pytest.fixture
def javascript(needs):
    """Evaluates an expression after these modules, with `given` as its input."""
    needs(node := shutil.which("node"), "The playgrounds' arithmetic is run by Node.js.")

    def evaluate(module, expression, given):
        prelude = "globalThis.customElements = {get: () => 1};"
        prelude += "globalThis.document = {querySelectorAll: () => [], getElementById: () => ({})};"
        ending = f"const given = {json.dumps(given)}; console.log(JSON.stringify({expression}));"
        code = prelude + scenes.script(scenes.WEB / "element.js", module, then=ending)
        done = subprocess.run([node], input=code, capture_output=True, encoding="utf-8", check=True)
        return json.loads(done.stdout)

    return evaluate


def test_the_playgrounds_steps_are_those_of_kfutils(javascript):
    rng, cases, expected = np.random.default_rng(0), [], []
    for n in [1, 2, 3] * 10:
        A, root, noise = rng.normal(size=(3, n, n))
        P, Q, m, y, R = (
            root @ root.T,
            noise @ noise.T,
            rng.normal(size=n),
            rng.normal(),
            rng.uniform(0.1, 9),
        )
        cases.append([{"m": m.tolist(), "P": P.tolist()}, A.tolist(), Q.tolist(), y, R])
        expected.append(
            kf.kalman_filter(kf.LinearModel(A=A, H=np.eye(1, n), Q=Q, R=R, m0=m, P0=P), [y])
        )
    step = "given.map(([belief, A, Q, y, R]) => update(predict(belief, A, Q), y, R))"
    for got, right in zip(javascript(scenes.WEB / "kalman.js", step, cases), expected, strict=True):
        assert np.allclose(got["m"], right.means[0]) and np.allclose(got["P"], right.covs[0])
        assert np.allclose(got["K"], right.gains[0, :, 0])


def test_the_playgrounds_ellipse_holds_95_percent(javascript):
    P = np.array([[9, -4], [-4, 3]])
    ring = javascript(scenes.WEB / "kalman.js", "outline(given)", {"m": [1, 2], "P": P.tolist()})
    d = np.array([ring["x"], ring["y"]]).T - [1, 2]
    assert np.allclose(np.sum(d @ np.linalg.inv(P) * d, axis=1), 5.991, atol=1e-3)  # chi-square


def test_the_welcome_pages_tracker_is_a_kalman_filter_also_without_readings(javascript):
    y = np.cumsum(np.random.default_rng(1).normal(size=(40, 2)), axis=0)
    y[15:25] = np.nan
    run = "given.map(((tracker) => (y) => tracker.step(y))(new Tracker([0, 0])))"
    given = [None if np.isnan(row[0]) else row.tolist() for row in y]
    got = javascript(ROOT / "book/tools/site/static/chase.js", run, given)
    Q = 0.05 * np.array([[1 / 4, 1 / 2], [1 / 2, 1]])
    model = kf.LinearModel(
        A=[[1, 1], [0, 1]], H=[[1, 0]], Q=Q, R=16, m0=[0, 0], P0=np.diag([16, 1])
    )
    assert np.allclose(
        np.transpose(got), [kf.kalman_filter(model, each).means[:, 0] for each in y.T]
    )


def test_a_number_is_read_as_people_type_it(javascript):
    quarter = [
        "0.25",
        "0,25",
        "1/4",
        " .25 ",
        "1 / 4",
        "+0.25",
        "¼",
        "2.5e-1",
        "0,5/2",
        "25 %",
        "０．２５",
    ]
    cases = [(text, "", 0.25) for text in quarter]
    cases += [
        ("−3", "", -3),
        ("-1/2", "", -0.5),
        ("102 m", "m", 102),
        ("3m^2", "m²", 3),
        ("4 m/s", "m/s", 4),
    ]
    refused = [
        "",
        "abc",
        "1/0",
        "1 1/4",
        "1¼",
        "2²",
        "1+1",
        "1,2,3",
        "0x10",
        "5 km",
        "5%",
        "1e999",
        "<b>",
    ]
    cases += [(text, "m", None) for text in refused]
    read = "given.map(([text, unit]) => [text, unit, readNumber(text, unit)])"
    assert javascript(ROOT / "book/tools/site/static/numbers.js", read, cases) == [
        *map(list, cases)
    ]
