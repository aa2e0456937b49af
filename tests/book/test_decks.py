"""The slides, as a lecturer steps through them."""

import pytest

from tests.book.deck_standard import OVERFLOW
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
    count, overflowing = page.evaluate("Reveal.getTotalSlides()"), {}
    for index in range(1, count):
        page.keyboard.press("ArrowRight")
        assert page.evaluate("Reveal.getIndices().h") == index
        for _ in range(page.evaluate(STEPS)):
            page.keyboard.press("ArrowRight")
        if pixels := slide.evaluate(OVERFLOW):
            overflowing[slide.locator("h2").inner_text()] = pixels
        assert_figures_respond(slide)
        page.evaluate("document.activeElement.blur()")
    assert overflowing == {}


def test_an_overflowing_slide_would_be_noticed(page, address):
    open_deck(page, address, CHAPTERS[0])
    slide = page.locator(".slides > section.present")
    slide.locator(".body").evaluate("body => body.innerHTML = '<p>line</p>'.repeat(30)")
    assert slide.evaluate(OVERFLOW) > 100


def test_the_speaker_sees_the_notes(page, address):
    open_deck(page, address, CHAPTERS[0])
    with page.expect_popup() as popup:
        page.keyboard.press("s")
    popup.value.locator(".speaker-controls-notes", has_text="Today we build").wait_for()


def go_to(page, headline):
    headlines = page.locator(".slides > section > h2").all_text_contents()
    page.evaluate(f"Reveal.slide({headlines.index(headline) + 1})")
    return page.locator(".slides > section.present")


def test_lines_and_answers_wait_for_their_turn(page, address):
    open_deck(page, address, CHAPTERS[0])
    slide = go_to(page, "The best gain is a ratio of variances")
    for shown in (1, 2, 3, 4):
        assert slide.locator(".line:visible .why").count() == shown
        assert not slide.locator(".takeaway").is_visible()
        page.keyboard.press("ArrowRight")
    assert slide.locator(".takeaway").is_visible()
    slide = go_to(page, "Can a measurement do harm?")
    assert slide.locator(".predict").is_visible() and not slide.locator(".answer").is_visible()
    page.keyboard.press("ArrowRight")
    assert slide.locator(".answer").is_visible() and slide.locator(".plot").is_visible()
