"""What a deck must have if a lecturer is to give it unseen."""

import re

from bs4 import BeautifulSoup

MOST_WORDS_OF_NOTES = 80
FEWEST_SLIDES, MOST_SLIDES = 15, 45  # the most is for each lecture
SMALLEST_TEXT = 16  # in a figure, in pixels of the slide
SHORT_OPTION = 12  # characters. Among numbers and single words, length gives nothing away.

# How far anything leaves the slide or its column, in pixels.
OVERFLOW = """slide => {
    const beyond = [...slide.querySelectorAll(
        "h2, .body > *, .part > *, .line > *, table, pre, mjx-container > svg"
    )].filter(element => !element.closest("aside")).flatMap(element => {
        const box = element.getBoundingClientRect(), page = slide.getBoundingClientRect();
        const column = (element.closest(".column") ?? slide).getBoundingClientRect();
        const sides = [column.left - box.left, box.right - column.right];
        const margin = slide.matches(".cells") ? 0 : 16;
        return box.width ? [...sides, page.top - box.top, box.bottom - page.bottom + margin] : [];
    });
    return Math.round(Math.max(0, ...beyond));
}"""


# The size in pixels of the smallest text in a slide's pictures, or null. The book's style sets
# ticks and legends in 11 points, and a picture has 160 pixels an inch. A slider's still counts too:
# it fills the same box in print.
FIGURE_TEXT = """slide => {
    const pictures = [...slide.querySelectorAll(".figure > img")];
    const sizes = pictures.filter(each => each.parentElement.checkVisibility()).map(picture => {
        const { offsetWidth: width, offsetHeight: height } = picture.parentElement;
        const scale = Math.min(width / picture.naturalWidth, height / picture.naturalHeight);
        return Math.round(10 * scale * 11 * 160 / 72) / 10;
    });
    return sizes.length ? Math.min(...sizes) : null;
}"""


def words(blocks):
    text = BeautifulSoup("".join(blocks), "html.parser").get_text()
    return len(re.sub(r"(?s)\\[(\[].*?\\[)\]]", "formula", text).split())


def right_is_longest(body):
    lengths = [length(each) for each in body.select(".marked li:not(.right) > span")]
    right = [length(each) for each in body.select(".marked .right > span")]
    return bool(right) and max(right) > max(SHORT_OPTION, *lengths)


def length(option):
    return len(re.sub(r"\\[()]|\\[a-zA-Z]+|[{}✓]", "", option.text).strip())


def faults(deck):
    """Each as "number headline: fault", with the title slide as number 1."""
    found, right_letters = [], []
    for number, slide in enumerate(deck, 1):
        body = BeautifulSoup("".join(slide.body), "html.parser")
        after = "".join(deck[number].body) if number < len(deck) else ""
        asks = body.select(".predict") and (slide.kind == "question" or not body.select(".answer"))
        predicts = asks and "Predict." in body.text  # a calculation needs no picture
        right_letters += [letter.text for letter in body.select(".right > .letter")]
        checks = {
            "has no text of its own": slide.kind == "cells",
            "has no notes": not words(slide.notes),
            f"has {words(slide.notes)} words of notes": words(slide.notes) > MOST_WORDS_OF_NOTES,
            "asks without a picture": predicts and not body.select(":not(.after-answer) > .figure"),
            "asks without options": asks and not body.select(".options"),
            "has the longest option as the right one": right_is_longest(body),
            "has no answer on the next slide": asks and 'class="answer"' not in after,
            "prints True": any("True" in each.text.split() for each in body.select("pre.output")),
        }
        found += [f"{number} {slide.headline}: {fault}" for fault, met in checks.items() if met]
    if len(right_letters) > 2 and len(set(right_letters)) == 1:
        found.append(f"the right option is always {right_letters[0]}")
    lectures = 1 + sum(slide.headline.startswith("Recap") for slide in deck)
    if not FEWEST_SLIDES <= len(deck) - 1 <= MOST_SLIDES * lectures:
        found.append(f"{len(deck) - 1} slides after the title")
    return found
