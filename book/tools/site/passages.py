"""A page's prose, section by section and sentence by sentence, for the search."""

import re
from dataclasses import dataclass, field

from bs4 import BeautifulSoup, NavigableString, Tag

# Most of a page is code and data, which need not be parsed.
NEVER_PROSE = re.compile(r"(?s)<(script|pre|style|template|svg)\b.*?</\1>")
LEFT_OUT = {"headerlink", "companions", "toctree-wrapper", "caption-number", "backrefs", "label"}
INLINE = {"a", "abbr", "b", "cite", "code", "em", "i", "kbd", "span", "strong", "sub", "sup"}
HEADINGS = {"h1", "h2", "h3", "h4", "h5", "h6"}
# search.js knows a formula by these brackets. No sentence ends inside one.
SENTENCE = re.compile(r"(?:⟦[^⟧]*⟧|.)+?(?:[.?!]”?(?= [A-Z⟦“])|$)")


@dataclass
class Section:
    id: str
    heading: str = ""
    paragraphs: list[list[str]] = field(default_factory=list)
    bold: list[tuple[str, int]] = field(default_factory=list)  # with its paragraph's index


def sections_of(html: str) -> list[Section]:
    """An entry of the glossary, the reference or the bibliography counts as a section too."""
    sections = [Section("")]
    _read(BeautifulSoup(NEVER_PROSE.sub("", html), "html.parser"), sections[0], sections)
    return [section for section in sections if section.heading or section.paragraphs]


def _is_left_out(tag: Tag) -> bool:
    classes = set(tag.get_attribute_list("class"))
    is_display = tag.name == "div" and "math" in classes
    is_hidden = tag.get("hidden") not in (None, "until-found")
    return is_display or is_hidden or tag.name in ("button", "nav") or bool(classes & LEFT_OUT)


def _text(node: object) -> str:
    if not isinstance(node, Tag):
        return str(node) if type(node) is NavigableString else ""
    if _is_left_out(node):
        return ""
    if "math" in node.get_attribute_list("class"):
        return f"⟦{node.get_text().strip().removeprefix(r'\(').removesuffix(r'\)')}⟧"
    if node.name == "tr":
        cells = (_text(cell).strip() for cell in node.find_all(["td", "th"]))
        return " · ".join(filter(None, cells))
    return "".join(map(_text, node.children))


def _tidy(text: str) -> str:
    return " ".join(text.split())


def _add(text: str, section: Section) -> None:
    if sentences := SENTENCE.findall(_tidy(text)):
        section.paragraphs.append([sentence.strip() for sentence in sentences])


def _read(parent: Tag, section: Section, sections: list[Section]) -> None:
    run = ""
    for node in parent.children:
        if not isinstance(node, Tag) or node.name in INLINE:
            run += _text(node)
            if isinstance(node, Tag) and node.name == "strong":
                section.bold.append((_tidy(_text(node)), len(section.paragraphs)))
            continue
        _add(run, section)
        run, classes, name = "", node.get_attribute_list("class"), str(node.get("id", ""))
        if _is_left_out(node):
            continue
        if node.name in HEADINGS and not section.heading:
            section.heading = _tidy(_text(node))
        elif node.name == "dt" and name:
            sections.append(
                section := Section(name, name if "sig" in classes else _tidy(_text(node)))
            )
        elif node.name == "section" or "citation" in classes:
            sections.append(Section(name))
            _read(node, sections[-1], sections)
        elif node.name == "tr":
            _add(_text(node), section)
        elif "cell" in classes:
            for caption in node.find_all("figcaption"):
                _read(caption, section, sections)
        else:
            _read(node, section, sections)
    _add(run, section)
