"""The figures in a reader's browser: what they load and when, and how a phone shows them."""

import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from book.tools.rendering import assets
from kfutils import plots
from kfutils.plots.output import PLOTLY, png
from tests.book.looking import SHOW_ANSWERS_AND_LINES, assert_figures_respond, wait_until_drawn

TRACKING = "notebooks/05_tracking_3d.html"  # it has a slider over two panels, and a 3D figure
PICTURES_LOADED = """() => performance.getEntriesByType("resource")
    .filter(({ name }) => name.includes("_images/")).length"""
HEIGHTS = """() => [...document.querySelectorAll("figure")]
    .map(figure => Math.round(figure.getBoundingClientRect().height))"""


@pytest.fixture
def phone(chromium, address):
    size = {"width": 390, "height": 844}
    context = chromium.new_context(viewport=size, has_touch=True, is_mobile=True)
    context.route(lambda url: not url.startswith(address), lambda route: route.abort())
    yield context.new_page()
    context.close()


def swipe_up(page, target):
    """How far the page moves when a finger slides over the target."""
    target.evaluate("it => it.scrollIntoView({ block: 'center', behavior: 'instant' })")
    box, before = target.bounding_box(), page.evaluate("scrollY")
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] * 0.7
    touch = page.context.new_cdp_session(page)
    for step in range(12):
        kind, points = "touchMove" if step else "touchStart", [{"x": x, "y": y - 12 * step}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    moved = page.evaluate("new Promise(requestAnimationFrame).then(() => scrollY)") - before
    touch.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
    return moved


def test_plotly_waits_for_the_reader_and_a_failed_load_leaves_the_still(page, address, built):
    soup = BeautifulSoup((built / TRACKING).read_text("utf-8"), "html.parser")
    anchor = soup.select_one("[data-slider]").find_parent("figure")["id"]
    asked = []
    page.route("**/plotly.min.js", lambda route: (asked.append(1), route.abort()))
    page.goto(f"{address}{TRACKING}#{anchor}", wait_until="networkidle")
    page.wait_for_load_state("load")  # the network may fall idle while MathJax is still at work
    figure, heights = page.locator(f"#{anchor}"), page.evaluate(HEIGHTS)
    assert not asked and 0 < page.evaluate(PICTURES_LOADED) < len(heights)
    page.keyboard.press("Shift")
    figure.get_by_text("could not be loaded").wait_for()
    assert figure.locator("img").is_visible()

    page.unroute("**/plotly.min.js")
    figure.locator("input").press("End")
    figure.locator(".drawn").wait_for()
    assert not figure.locator("img").is_visible()
    assert_figures_respond(figure)
    page.pdf(page_ranges="1")
    pictures = page.locator("figure img")
    assert pictures.evaluate_all("all => all.every(image => image.naturalWidth)")
    assert page.evaluate(HEIGHTS) == heights


def test_a_phone_gets_narrow_figures_and_a_swipe_scrolls(phone, address):
    phone.goto(address + TRACKING)
    phone.evaluate(SHOW_ANSWERS_AND_LINES)
    heights = phone.evaluate(HEIGHTS)
    wait_until_drawn(phone)
    slider, solid = phone.locator("[data-slider]"), phone.locator(".interactive:not([data-slider])")
    assert swipe_up(phone, slider.locator(".still")) > 50
    assert slider.locator("img").evaluate("image => image.currentSrc").endswith(".webp")
    upper, lower = (each.bounding_box() for each in slider.locator(".nsewdrag").all())
    assert upper["y"] + upper["height"] < lower["y"] and lower["width"] > 250
    assert swipe_up(phone, solid.locator(".still")) > 50
    solid.get_by_role("button", name="Turn").tap()
    assert swipe_up(phone, solid.locator(".still")) == 0
    assert phone.evaluate(HEIGHTS) == pytest.approx(heights, abs=2)


def test_a_phone_enlarges_a_wide_diagram(phone, address):
    phone.goto(address + "notebooks/12_tl_kf.html")
    picture = phone.locator(".still[data-phone=wide] img").first
    picture.tap()
    assert picture.bounding_box()["width"] == 700
    assert phone.evaluate("document.documentElement.scrollWidth") == 390


def test_a_slider_stored_as_plain_lists_still_moves(page, address):
    steps = [
        {"label": str(top), "args": [{"y": [[0, top, 0, top]]}, {"title.text": ""}, [0]]}
        for top in (1, -1)
    ]
    slider = {"active": 0, "currentvalue": {"prefix": "Top: "}, "steps": steps}
    figure = {"data": [{"x": [0, 1, 2, 3], "y": [0, 1, 0, 1]}], "layout": {"sliders": [slider]}}
    output = v4.new_output("display_data", {PLOTLY: figure, "image/png": png(plots.figure()[0])})
    html = assets.interactive_html(output, assets.picture_html(output))
    page.goto(address + "book/welcome.html")
    article = page.locator("article.bd-article")
    article.evaluate("(it, html) => it.innerHTML = `<div class=cell_output>${html}</div>`", html)
    wait_until_drawn(page)
    assert article.locator("input").count() == 1
    assert_figures_respond(article)
