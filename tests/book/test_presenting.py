"""Giving a lecture from a made-up deck: steps, votes, keys and the speaker's window."""

import dataclasses
import threading

import pytest
from nbformat import v4
from playwright.sync_api import expect

from book.tools.site.serve import server_for
from book.tools.slides import deck
from tests.the_course import COURSE

pytestmark = pytest.mark.slow

SLIDES = r"""
<!-- slide: First
Text
-->
<!-- slide: Sliders
CONTROLS
@notes The gain is $K = 1$.
-->
<!-- slide: Steps
@derive
a &= b % given
&= c % as $b = c$
@takeaway Done.
-->
<!-- slide: Vote
@predict Which?
@options
- This
+ That
@answer So.
-->
"""
CONTROLS = """<input type="range" id="other" value="50"> <input type="range" id="gain" value="50">
<kf-scene id="scene"></kf-scene>"""
# A scene that notes what it is told to follow, and announces it as any other change.
SCENE = """
customElements.define("kf-scene", class extends HTMLElement {
    followed = [];
    follow(detail) { this.followed.push(detail); this.announce(detail); }
    announce(detail) {
        this.dispatchEvent(new CustomEvent("scene-change", { bubbles: true, detail }));
    }
});
const define = customElements.define.bind(customElements);
customElements.define = (name, ...rest) => customElements.get(name) || define(name, ...rest);
document.addEventListener("input", ({ target }) => target.dataset.drawn = target.value);
"""
PATIENCE = {"timeout": 60_000}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """In place of the built site, which these tests do not need."""
    root = tmp_path_factory.mktemp("lecture")
    cells = [v4.new_markdown_cell("# Title"), v4.new_markdown_cell(SLIDES)]
    data = v4.writes(v4.new_notebook(cells=cells)).encode()
    chapter = dataclasses.replace(COURSE.chapters[0], data=data)
    deck.copy_assets(root / "slides")
    html = deck.write_deck(chapter, COURSE, root / "slides").read_text("utf-8")
    (root / "slides/deck.html").write_text(html.replace("CONTROLS", CONTROLS), "utf-8")
    (root / "_static").mkdir()
    (root / "_static/plotly.min.js").touch()
    with server_for(root) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def screen(page, address):
    page.context.add_init_script(f"if (location.pathname.endsWith('deck.html')) {{{SCENE}}}")
    page.goto(f"{address}slides/deck.html#/2")
    page.evaluate("deckReady")
    return page


def open_speaker_window(screen):
    """The window, and the frame in which it shows the current slide."""
    with screen.expect_popup() as popup:
        screen.keyboard.press("s")
    frame = popup.value.frame_locator("#current-slide iframe")
    frame.locator(".reveal.ready").evaluate("() => deckReady")
    return popup.value, frame


def test_lines_and_answers_wait_for_their_turn(screen):
    slide = screen.locator(".slides > section.present")
    for shown in (1, 2):
        screen.keyboard.press("ArrowRight")
        assert slide.locator(".line:visible .why").count() == shown
        assert not slide.locator(".takeaway").is_visible()
    screen.keyboard.press("ArrowRight")
    assert slide.locator(".takeaway").is_visible()
    screen.keyboard.press("ArrowRight")
    assert slide.inner_text().split() == ["Vote", "Predict.", "Which?", "A", "This", "B", "That"]
    screen.keyboard.press("ArrowRight")
    assert slide.inner_text().split()[-5:] == ["B", "That", "✓", "Answer.", "So."]


def test_the_printed_view_marks_the_vote_on_the_second_page_only(page, address):
    page.goto(f"{address}slides/deck.html?print")
    page.evaluate("deckReady")
    asking, answering = page.locator("section:has(.vote)").all_inner_texts()
    assert "That" in asking and "✓" not in asking and "So." not in asking
    assert "Which?" in answering and "That ✓" in answering and "So." in answering


def test_the_keys_turn_slides_after_a_slider_was_used(screen):
    slider = screen.locator("#gain")

    def by_mouse():
        slider.click(position={"x": 20, "y": 8})

    def by_touch():
        box, tools = slider.bounding_box(), screen.context.new_cdp_session(screen)
        for kind, across in [("touchStart", 0.9), ("touchMove", 0.5), ("touchMove", 0.1)]:
            finger = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
            tools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        tools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def by_keyboard():
        screen.locator("#other").press("Tab")
        screen.keyboard.press("ArrowUp")

    for use in (by_mouse, by_touch, by_keyboard):
        for key, goal in {"ArrowRight": 3, "PageDown": 3, "ArrowLeft": 1, "PageUp": 1}.items():
            screen.evaluate("Reveal.slide(2); gain.value = 50")
            use()
            expect(slider).not_to_have_value("50", **PATIENCE)
            assert screen.evaluate("Reveal.getIndices().h") == 2
            value = slider.input_value()
            screen.keyboard.press(key)
            assert screen.evaluate("Reveal.getIndices().h") == goal, (use.__name__, key)
            assert slider.input_value() == value


def test_the_notes_show_a_formula_once(screen):
    window, _ = open_speaker_window(screen)
    formula = window.locator(".speaker-controls-notes mjx-container")
    whole, drawn = formula.bounding_box(), formula.locator("> svg").bounding_box()
    assert drawn["width"] > 20 and whole["width"] == pytest.approx(drawn["width"], abs=1)
    assert formula.locator("mjx-assistive-mml").bounding_box()["width"] <= 1


def test_sliders_and_scenes_move_alike_in_both_windows(screen, address):
    other_tab = screen.context.new_page()
    other_tab.goto(f"{address}slides/deck.html#/2")
    other_tab.evaluate("deckReady")
    screen.locator("#gain").fill("10")  # before the speaker's window is open
    screen.locator("#gain").blur()
    _, frame = open_speaker_window(screen)
    expect(frame.locator("#gain")).to_have_attribute("data-drawn", "10", **PATIENCE)
    for here, there, value in [(frame, screen, "70"), (screen, frame, "30")]:
        here.locator("#scene").evaluate("(scene, at) => scene.announce({ at })", value)
        here.locator("#gain").fill(value)
        expect(there.locator("#gain")).to_have_attribute("data-drawn", value, **PATIENCE)
    for each, followed in [(screen, "70"), (frame, "30")]:
        assert each.locator("#scene").evaluate("scene => scene.followed") == [{"at": followed}]
        assert each.locator("#other").input_value() == "50"
    assert other_tab.locator("#gain").input_value() == "50"
