"""What a reader does in a lesson: look, play, predict, step through, and answer."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

import kfutils as kf
from book.tools.content import figures, markup
from tests.book.looking import UNRENDERED
from tests.the_course import COURSE, by_name

FIRST, SECOND = (f"{COURSE.chapter(number).page}.html" for number in (1, 2))
WELCOME = "book/welcome.html"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
LONG = (2, 7, 10, 12, 16, 17)


def prose(chapter):
    cells = (cell for cell in chapter.notebook.cells if cell.cell_type == "markdown")
    return "\n\n".join(markup.without_slides(cell.source) for cell in cells)


def words(text):
    return len(
        re.findall(
            r"[A-Za-z][\w'’-]*", re.sub(r"(?s)\$\$.*?\$\$|\$.*?\$|\]\(.*?\)|<!--.*?-->", "", text)
        )
    )


# The chapters that are laid out as a lesson and then Going deeper.
LESSONS = [chapter for chapter in COURSE.chapters if "\n## Going deeper\n" in prose(chapter)]


@pytest.mark.parametrize("chapter", LESSONS, ids=by_name)
def test_a_lesson_is_short_says_how_long_it_takes_and_ends_in_order(chapter):
    lesson = prose(chapter).partition("## Check yourself")[0]
    assert words(lesson) <= (3500 if chapter.number in LONG else 2500)
    assert re.search(r"The lesson takes about \d+ minutes", lesson)
    assert re.findall("<summary>(.*)</summary>", lesson) == ["Answer"] * lesson.count(
        "> **Predict."
    )
    ending = ["Key points", "Check yourself", "Going deeper", "Further reading"]
    assert re.findall(r"(?m)^## (.*)", prose(chapter))[-4:] == ending


def test_the_filters_own_lines_come_early_and_before_they_are_derived():
    cells = COURSE.chapter(2).notebook.cells
    at = next(i for i, cell in enumerate(cells) if cell.source.startswith("def kalman("))
    before = " ".join(
        markup.without_slides(c.source) for c in cells[:at] if c.cell_type == "markdown"
    )
    assert words(before) <= 1500 and "derivation:" not in before


@pytest.mark.parametrize("name", [WELCOME, *(f"{each.page}.html" for each in LESSONS)])
def test_the_first_screen_has_the_problem_and_its_picture(name, page, address):
    for size in (LAPTOP, PHONE):
        page.set_viewport_size(size)
        page.goto(address + name)
        article = page.locator("article.bd-article")
        picture = article.locator(".kf-body, figure img").locator("visible=true").first
        for part in (article.locator("section > p").first, picture):
            expect(part).to_be_in_viewport(ratio=0.99)
        assert picture.bounding_box()["height"] > 180
        if name == WELCOME:
            expect(article.get_by_role("link", name="Start with")).to_be_in_viewport(ratio=0.99)


def test_an_animation_steps_plays_pauses_and_names_its_phase(page, address):
    page.clock.install()
    page.goto(address + FIRST)
    scene = page.locator("kf-scene").nth(1)
    phase, frame = scene.locator("[aria-current]"), scene.get_by_role("slider")
    pictures = set()
    for name in ("predict", "read", "update"):
        expect(phase).to_have_text(name)
        pictures.add(scene.locator(".kf-chart").inner_html())
        scene.get_by_role("button", name="Step").press("Enter")
        page.clock.run_for(1000)
    scene.get_by_role("button", name="Back").click()
    assert len(pictures) == 3 and frame.input_value() == "11"
    scene.get_by_role("button", name="Play").click()
    page.clock.fast_forward(2000)
    scene.get_by_role("button", name="Pause").click()
    paused_at = int(frame.input_value())
    page.clock.fast_forward(5000)
    assert 12 < paused_at == int(frame.input_value())


@pytest.mark.parametrize("name", [WELCOME, FIRST])
def test_nothing_starts_by_itself_for_a_reader_who_asks_for_calm(name, page, address):
    chart = page.locator(".kf-chart").first
    for motion, moves in [("no-preference", True), ("reduce", False)]:
        page.emulate_media(reduced_motion=motion)
        page.goto(address + name)
        expect(
            page.locator("kf-scene").first.get_by_role("button", name="Pause" if moves else "Play")
        ).to_be_visible()
        before = chart.inner_html()
        if moves:
            page.wait_for_function(
                "([chart, html]) => chart.innerHTML != html", arg=[chart.element_handle(), before]
            )
        else:
            page.wait_for_timeout(700)
            assert chart.inner_html() == before


def centre(locator):
    locator.evaluate("each => each.scrollIntoView({block: 'center', behavior: 'instant'})")
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def swipe(page, start, by):
    touch = page.context.new_cdp_session(page)
    for kind, share in [("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1)]:
        x, y = start + share * np.array(by)
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def read_out(scene):
    text = scene.locator(".kf-readout").inner_text().replace("−", "-")
    return [float(each) for each in re.findall(r"-?\d+\.\d+", text)]


def test_a_finger_and_the_keys_move_the_two_sources_and_the_estimate_is_kfutils(chromium, address):
    with chromium.new_context(viewport=PHONE, has_touch=True, is_mobile=True) as context:
        (page := context.new_page()).goto(address + FIRST)
        scene = page.locator("[data-kind=fusion]")
        assert read_out(scene) == [100, 1, 105, 2, 0.2, 101, 0.89]
        swipe(page, centre(scene.get_by_role("button", name="The reading")), (40, -40))
        expect(scene).not_to_contain_text("105.0")
        for key in ("ArrowLeft", "ArrowDown"):
            scene.get_by_role("button", name="The prediction").press(key)
        m, wide, y, noise, *shown = read_out(scene)
    assert (m, wide) == (99.5, 1.1) and y > 106 and noise < 1.5
    right = kf.kalman_filter(kf.LinearModel(A=1, H=1, Q=0, R=noise**2, m0=m, P0=wide**2), [y])
    expected = [right.gains.item(), right.means.item(), right.stds.item()]
    assert np.allclose(shown, expected, rtol=0, atol=[0.0051, 0.051, 0.0051])


def test_tilting_the_ellipse_turns_the_correction_of_the_velocity(page, address):
    page.goto(address + SECOND)
    scene = page.locator("[data-kind=ellipse]")
    assert read_out(scene) == [3, 118, 112, 115, 12, 13]
    for name, by in [("tilt", (-190, 0)), ("centre", (-30, 15))]:
        start = centre(scene.get_by_role("button", name=name))
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*(start + by), steps=3)
        page.mouse.up()
    c, y, position, new_position, velocity, new_velocity = read_out(scene)
    assert c < 0 and position < 112 and new_velocity < velocity < 12
    belief = {"m0": [position, velocity], "P0": [[9, c], [c, 3]]}
    model = kf.LinearModel(A=np.eye(2), H=[[1, 0]], Q=np.zeros((2, 2)), R=9, **belief)
    assert np.allclose([new_position, new_velocity], kf.kalman_filter(model, [y]).means, atol=0.051)


def test_the_welcome_pages_target_follows_the_mouse_and_the_keys(page, address):
    page.emulate_media(reduced_motion="reduce")
    page.goto(address + WELCOME)
    target, goal = page.get_by_role("button", name="The target"), centre(page.locator(".kf-chart"))
    near = """([target, x, y]) => { const box = target.getBoundingClientRect();
        return Math.hypot(box.x + box.width / 2 - x, box.y + box.height / 2 - y) < 5 }"""
    page.mouse.move(*goal)
    page.wait_for_function(near, arg=[target.element_handle(), *goal])
    for _ in range(3):
        target.press("ArrowRight")
    metre = page.locator(".kf-chart").bounding_box()["height"] / 60
    page.wait_for_function(near, arg=[target.element_handle(), goal[0] + 12 * metre, goal[1]])


def test_what_a_notebook_stores_for_jupyterlab_runs_by_itself(page):
    outputs = [
        each for c in LESSONS for cell in c.notebook.cells for each in cell.get("outputs", [])
    ]
    scripts = [
        each.data["application/javascript"] for each in outputs if figures.note(each, "scene")
    ]
    for script in scripts:  # as JupyterLab does
        page.evaluate(
            """code => { const output = document.createElement("div");
            new Function("element", code)(output); document.body.append(output) }""",
            script,
        )
    expect(page.locator(".kf-chart > svg:has(.kf-line)")).to_have_count(len(scripts))
    assert len(scripts) >= 6


def test_an_answer_and_a_derivations_next_line_wait_until_they_are_asked_for(page, address):
    page.goto(address + FIRST)
    answer = page.get_by_text("It cannot become wider.")
    expect(answer).to_be_hidden()
    page.get_by_text("Show the answer, and read on").first.press("Enter")
    expect(answer).to_be_visible()
    first, second = page.locator(".derivation").all()[:2]
    for shown in (1, 2, 3):
        expect(first.locator(".step > p:visible")).to_have_count(shown)
        first.get_by_role("button", name="Next line").click()
    expect(first.get_by_role("button", name="Start again")).to_be_focused()
    equation = second.locator("div.math[id]").first
    expect(equation).to_be_hidden()
    page.goto(f"{address}{FIRST}#{equation.get_attribute('id')}")
    expect(equation).to_be_in_viewport()
    page.goto(f"{address}{SECOND}#term-riccati-equation")  # the reason for a last line
    expect(page.locator(".derivation.whole :target")).to_be_in_viewport()


@pytest.mark.parametrize("chapter", COURSE.chapters, ids=by_name)
def test_every_derivation_of_the_slides_is_on_the_page_and_no_answer_is_in_sight(chapter, built):
    page, deck = (
        BeautifulSoup((built / name).read_text("utf-8"), "html.parser")
        for name in (f"{chapter.page}.html", f"slides/{chapter.name}.html")
    )
    lengths = [len(each.select(".step")) for each in page.select(".derivation")]
    for each in deck.select("section:not(.solved) .derivation"):
        lengths.remove(len(each.select(".line")))
    boxes = page.select(".admonition.predict")
    assert len(boxes) == prose(chapter).count("> **Predict.**") > 0
    assert {box.find_next_sibling().name for box in boxes} <= {"details", "section"}
    assert not page.select("details.prediction[open]")


def test_a_question_names_the_mistake_and_progress_is_kept(page, address):
    page.goto(address + FIRST)
    stored = json.loads(Path(__file__).with_name("progress-format-1.json").read_text("utf-8"))
    page.evaluate("stored => Object.assign(localStorage, stored)", stored)
    page.reload()
    score = page.locator(".bd-docs-nav .question-score")
    expect(score).to_have_text(["2/7", "1/7"])
    question = page.locator(".question[data-name=new_estimate]")
    field, feedback = question.get_by_role("textbox"), question.get_by_role("status")
    first, second = COURSE.chapter(1).questions[1].variants(2)

    def answer(text):
        field.fill(text)
        field.press("Enter")

    answer("<img src=x>")
    expect(feedback).to_contain_text("Type one number")
    answer(f"{first.mistakes[0][0]:g}")
    expect(feedback).to_contain_text("Not yet. You swapped the weights")
    feedback.get_by_role("link").click()
    expect(page.locator(":target > h2")).to_contain_text("One step by hand")
    question.get_by_role("button", name="Show the answer").click()
    answer(f"{first.right:.1f}".replace(".", ","))
    expect(feedback).to_contain_text("Right.")
    expect(score.first).to_have_text("2/7")  # it had been shown
    question.get_by_role("button", name="New numbers").click()
    expect(question).to_contain_text(second.text)
    answer(f"{2 * second.right:g}/2")
    expect(score.first).to_have_text("3/7")

    choice = page.locator(".question[data-name=diagnose_tuning]")
    choice.locator(".question-options button").first.press("Space")
    expect(choice.get_by_role("status")).to_contain_text(re.compile("Right|Not yet"))
    expect(choice.locator(".question-options mjx-container")).to_have_count(3)
    assert choice.evaluate(UNRENDERED) == [] and choice.locator("circle").count() > 60
    page.goto(address + WELCOME)
    expect(score).to_have_text(["3/7", "1/7"])
