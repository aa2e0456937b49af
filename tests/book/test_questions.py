"""Each question is solved here from what the reader sees, and in another way than by its author."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kfutils as kf
from book.tools import CourseError
from book.tools.content import markup, question_cell
from book.tools.content.question import Question, Variant, read_questions
from book.tools.site.questions import VARIANTS
from kfutils.plots.sketch import Sketch
from tests.oracle import JointGaussian
from tests.the_course import COURSE, by_name

ASKING = [chapter for chapter in COURSE.chapters if chapter.questions]
QUESTIONS = {f"{each.number}.{one.name}": one for each in ASKING for one in each.questions}
SOLVERS = {}


def solves(name):
    return lambda solver: SOLVERS.setdefault(name, solver)


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+(?:\.\d+)?", text)]


def matrices(text):
    found = re.findall(r"\\begin\{pmatrix\}(.*?)\\end", text)
    return [np.array([numbers(row) for row in each.split("\\\\")]) for each in found]


def drawn(variant):
    variant.plot.draw(sketch := Sketch())
    return {mark.get("label"): np.array([mark["x"], mark["y"]]) for mark in sketch.marks}


def exact(y, **model):
    """The last state's mean and covariance, by conditioning the joint Gaussian."""
    n = len(np.atleast_1d(model["m0"]))
    model = kf.LinearModel(**({"A": np.eye(n), "H": np.eye(1, n), "Q": np.zeros((n, n))} | model))
    means, covs = JointGaussian(model, np.reshape(y, (-1, 1)).astype(float)).given(np.size(y))
    return means[-1], covs[-1, -1]


def only(variant, holds):
    (text,) = [option.text for option in variant.options if holds(option.text)]
    return text


@solves("1.gain")
def _(variant):
    wide, noise = numbers(variant.text)
    return exact(1, m0=0, P0=wide**2, R=noise**2)[0][0]


@solves("1.new_estimate")
def _(variant):
    m, P, y, R = numbers(variant.text)
    return exact(y, m0=m, P0=P, R=R)[0][0]


@solves("1.new_variance")
def _(variant):
    P, R = numbers(variant.text)
    return exact(0, m0=0, P0=P, R=R)[1][0, 0]


@solves("1.missing_readings")
def _(variant):
    P, Q, steps = numbers(variant.text)
    return exact(np.full(int(steps), np.nan), m0=0, P0=P, Q=Q, R=1)[1][0, 0]


@solves("1.fused_curve")
def _(variant):
    (x, prior), (z, likelihood) = (drawn(variant)[name] for name in ("prediction", "reading"))
    product = prior * np.interp(x, z, likelihood)
    assert product.max() / np.trapezoid(product, x) > max(prior.max(), likelihood.max())
    peaks = {"prediction": x[prior.argmax()], "reading": z[likelihood.argmax()]}
    near = min(peaks, key=lambda name: abs(peaks[name] - x[product.argmax()]))
    return only(variant, lambda text: near in text and "narrower" in text)


@solves("1.gain_follows")
def _(variant):
    changes = {"stronger": {"Q": 1}, "dies": {"Q": 0.1}, "noisier": {"R": 9}, "better": {"R": 1}}
    told = next((changes[word] for word in changes if word in variant.text), {})
    hover = kf.LinearModel(A=1, H=1, Q=0.25, R=4, m0=0, P0=1)
    changed = hover if "not tell" in variant.text else hover.replace(**told)
    y = np.zeros(60)
    before, after = kf.kalman_filter(hover, y), kf.kalman_filter(changed, y + (np.arange(60) == 58))
    word = ["stays", "rises", "falls"][
        int(np.sign(round((after.gains - before.gains)[-1, 0, 0], 9)))
    ]
    return only(variant, lambda text: word in text)


@solves("1.diagnose_tuning")
def _(variant):
    off = drawn(variant)["readings"][1] - drawn(variant)["estimate"][1]
    size = np.sqrt(np.mean(off**2))  # the sensor's own error is 2
    word = "too large" if size < 0.3 else "too small" if size > 2.8 else "about right"
    return only(variant, lambda text: word in text)


@solves("2.observation_matrix")
def _(variant):
    state = {"height": 50, "climb rate": 3, "barometer's offset": 7}
    x = [state[name] for name in re.search(r"\((.*?)\)", variant.text)[1].split(", ")]
    y = next(
        y
        for words, y in {"plus": 57, "centimetres": 5000, "sinks": -3}.items()
        if words in variant.text
    )
    return only(variant, lambda text: (H := matrices(text)[0]).shape == (1, 3) and y == H @ x)


@solves("2.tilted_ellipse")
def _(variant):
    ring, y = drawn(variant)["prediction"][:, :-1], drawn(variant)["reading"][0, 0]
    m = ring.mean(axis=1)
    change = round(exact(y, m0=m, P0=np.cov(ring), R=9)[0][1] - m[1], 2)
    return only(variant, lambda text: ["stays", "up", "down"][int(np.sign(change))] in text)


@solves("2.predicted_variance")
def _(variant):
    P, A = matrices(variant.text)
    return exact(np.nan, m0=[0, 0], P0=P, A=A, R=1)[1][0, 0]


@solves("2.corrected_velocity")
def _(variant):
    position, velocity, *_, R, y = numbers(variant.text)
    return exact(y, m0=[position, velocity], P0=matrices(variant.text)[0], R=R)[0][1]


@solves("2.innovation_variance")
def _(variant):
    (H, P), R = matrices(variant.text), float(re.search(r"R = (\d+)", variant.text)[1])
    model = kf.LinearModel(A=np.eye(2), H=H, Q=0 * P, R=R, m0=[0, 0], P0=P)
    return kf.kalman_filter(model, [0]).innovation_covs[0, 0, 0]


@solves("2.gain_shape")
def _(variant):
    n, p = map(int, numbers(variant.text))
    eye = np.eye(n)
    model = kf.LinearModel(A=eye, H=eye[:p], Q=eye, R=np.eye(p), m0=eye[0], P0=eye)
    shape = kf.kalman_filter(model, np.zeros((1, p))).gains[0].shape
    return only(variant, lambda text: tuple(numbers(text)) == shape)


@solves("2.enough_sensors")
def _(variant):
    def grows(text):
        if not matrices(text):
            return False
        eye, A = np.eye(2), matrices(variant.text)[0]
        model = kf.LinearModel(A=A, H=matrices(text)[0], Q=eye, R=1, m0=[0, 0], P0=eye)
        covs = kf.kalman_filter(model, np.zeros(100)).covs
        return np.trace(covs[-1]) > 1.5 * np.trace(covs[49])

    return only(variant, grows)


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_right_answer_is_right_and_no_mistake_passes_for_it(name):
    @settings(max_examples=25, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, 10**6).map(QUESTIONS[name].variant))
    def any_seed(variant):
        check(variant)

    def check(variant):
        solved = SOLVERS[name](variant)
        assert len({option.text for option in variant.options}) == len(variant.options) >= 3
        if variant.is_choice:
            assert variant.right == solved
        else:
            assert variant.right == pytest.approx(solved, abs=1e-6)
            assert round(variant.right, variant.digits) == pytest.approx(solved), (
                "an awkward number"
            )
            assert all(abs(each - solved) > 2 * variant.tolerance for each, _ in variant.mistakes)

    any_seed()
    on_page = QUESTIONS[name].variants(VARIANTS)
    for variant in on_page:
        check(variant)
    assert len(on_page) >= 6 and len({variant.order.index(0) for variant in on_page}) > 1


@pytest.mark.parametrize("chapter", ASKING, ids=by_name)
def test_a_lesson_explains_its_questions_and_its_notebook_has_them(chapter):
    text = "\n".join(markup.without_slides(cell.source) for cell in chapter.notebook.cells)
    lesson = text.partition("## Check yourself")[0]
    assert len(chapter.questions) >= 6
    assert [each.name for each in chapter.questions if f"# {each.passage}\n" not in lesson] == []
    cell = question_cell.cell_of(chapter.notebook)
    assert cell.source == question_cell.text(chapter.questions), "python course.py run this chapter"
    assert set(re.findall(r"attachment:(\S+)\)", cell.source)) == set(cell.attachments)
    unfolded = markup.FOLD.sub("", cell.source)
    assert [each.name for each in chapter.questions if each.variant(0).why in unfolded] == []


def test_numbers_that_hide_a_mistake_are_drawn_again_or_refused():
    def make(rng):
        x = rng.integers(2, 4)  # for 2, doubling passes for squaring
        return Variant(f"Square {x}.", x**2, "Why.", [(2 * x, "Doubled.")])

    assert {Question("square", "", make).variant(seed).right for seed in range(20)} == {9}
    with pytest.raises(CourseError, match="question same, two answers are the same"):
        Question("same", "", lambda _: Variant("?", 1, "Why.", [(1.05, "Close.")])).variant(0)


def test_a_broken_file_of_questions_is_named(tmp_path):
    (path := tmp_path / "chapter03.py").write_text("1 / 0")
    with pytest.raises(CourseError, match=r"chapter03\.py does not run: ZeroDivisionError"):
        read_questions(path)
