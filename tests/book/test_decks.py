"""The slides, as a lecturer steps through them."""

import pytest

from tests.book.deck_standard import FIGURE_TEXT, OVERFLOW, SMALLEST_TEXT
from tests.book.looking import BROKEN_IMAGES, UNRENDERED, assert_figures_respond
from tests.the_course import CHAPTERS, sampled

STEPS = """new Set([...Reveal.getCurrentSlide().querySelectorAll(".fragment")]
    .map(each => each.dataset.fragmentIndex)).size"""


def open_deck(page, address, chapter):
    page.goto(f"{address}slides/{chapter.stem}.html")
    page.evaluate("deckReady")


@pytest.mark.parametrize("chapter", sampled(CHAPTERS, "01", "05"))
def test_every_slide_fits_and_works(chapter, page, address):
    open_deck(page, address, chapter)
    deck, slide = page.locator(".slides"), page.locator(".slides > section.present")
    assert deck.evaluate(UNRENDERED) == [] and deck.evaluate(BROKEN_IMAGES) == []
    count, overflowing, small = page.evaluate("Reveal.getTotalSlides()"), {}, {}
    for index in range(1, count):
        page.keyboard.press("ArrowRight")
        assert page.evaluate("Reveal.getIndices().h") == index
        for _ in range(page.evaluate(STEPS)):
            page.keyboard.press("ArrowRight")
        if pixels := slide.evaluate(OVERFLOW):
            overflowing[slide.locator("h2").inner_text()] = pixels
        if (pixels := slide.evaluate(FIGURE_TEXT)) is not None and pixels < SMALLEST_TEXT:
            small[slide.locator("h2").inner_text()] = pixels
        assert_figures_respond(slide)
    assert overflowing == {} and small == {}


def test_an_overflowing_slide_would_be_noticed(page, address):
    open_deck(page, address, CHAPTERS[0])
    slide = page.locator(".slides > section.present")
    slide.locator(".body").evaluate("body => body.innerHTML = '<p>line</p>'.repeat(30)")
    assert slide.evaluate(OVERFLOW) > 100


def test_a_figure_too_small_to_read_would_be_noticed(page, address):
    open_deck(page, address, CHAPTERS[2])
    page.keyboard.press("ArrowRight")
    slide = page.locator(".slides > section.present")
    slide.locator(".figure").evaluate("figure => figure.style.width = '576px'")
    # Eight inches in 576 pixels make a point a pixel, and the ticks have 11 points.
    assert slide.evaluate(FIGURE_TEXT) == 11
