"""Where a page explains the glossary's terms, and where it uses them."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from docutils import nodes

from book.tools.content.glossary import Entry, Link

Entries = tuple[Entry, ...]
MOST_IN_A_PARAGRAPH = 2
NOT_PROSE = (nodes.reference, nodes.literal, nodes.math, nodes.raw, nodes.caption, nodes.table)


def _spellings(name: str) -> str:
    """A pattern that allows for plurals, any dash or apostrophe, and capitals but in acronyms."""
    words = [re.escape(word).replace("'", "['’]") for word in re.split("[-– ]", name)]
    words[-1] = re.sub("(matri|optim)(x|um)$", r"\1(?:\2|ces|a)", words[-1]) + "(?:e?s)?"
    return r"[-–\s]+".join(word if word[:2].isupper() else f"(?i:{word})" for word in words)


@functools.cache
def _pattern(*names: str) -> re.Pattern[str]:
    either = "|".join(map(_spellings, sorted(names, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<![\w–-])(?:{either})(?![\w–-])")


def _wording(node: nodes.Element) -> str:
    return node.astext().strip(".:,")


def places(tree: nodes.Element, page: str, entries: Entries) -> dict[Entry, nodes.Element | None]:
    """For each entry that links to this page, the element in which the page explains it."""
    kinds = (nodes.strong, nodes.emphasis, nodes.title, nodes.paragraph)
    bold, italic, titles, paragraphs = (
        [(node, _wording(node)) for node in tree.findall(kind)] for kind in kinds
    )
    headings = [(node.parent, text) for node, text in titles if node.parent.tagname == "section"]
    # A box's title is bold in the notebook.
    bold += [(node.parent, text) for node, text in titles if node.parent.tagname == "admonition"]
    any_term = _pattern(*(name for entry in entries for name in entry.names))
    phrases = [
        (n, text) for n, text in bold if text.count(" ") < 5 and not any_term.fullmatch(text)
    ]

    def place(entry: Entry, link: Link) -> nodes.Element | None:
        term, words = _pattern(*entry.names), _pattern(*[link.words] * bool(link.words))
        best_first = [
            (bold, words.fullmatch),
            (bold, term.fullmatch),
            (italic, words.fullmatch),
            (headings, words.search),
            (paragraphs, words.search),
            (phrases, term.search),
            (italic, term.fullmatch),
            (headings[1:], term.search),  # the page's title is no place
        ]
        return next((node for some, fits in best_first for node, text in some if fits(text)), None)

    return {e: place(e, link) for e in entries for link in e.links if link.page == page}


def _ancestors(node: nodes.Node) -> Iterator[nodes.Element]:
    while node.parent is not None:
        yield (node := node.parent)


def _is_prose(around: Iterable[nodes.Element]) -> bool:
    return not any(isinstance(each, NOT_PROSE) or "dropdown" in each["classes"] for each in around)


def mark(
    tree: nodes.Element,
    entries: Entries,
    explained: dict[Entry, nodes.Element],
    link_to: Callable[[Entry], nodes.Element],
) -> set[Entry]:
    """Link the terms where they are bold or first used, and say which those are.

    In the page that explains a term, each later section links it once more.
    """
    marked: dict[Entry, nodes.Element | None] = {}  # and the section in which it last was
    introduced = {
        node: entry
        for entry, node in sorted(explained.items(), key=lambda pair: len(pair[0].term))
        if isinstance(node, nodes.Inline)
    }
    sure = [entry for entry in entries if entry.sure_names]
    any_sure = _pattern(*(name for entry in sure for name in entry.sure_names))
    crowd: Counter[nodes.Element] = Counter()

    @functools.cache
    def entry_of(words: str) -> Entry:
        return next(entry for entry in sure if _pattern(*entry.sure_names).fullmatch(words))

    for text in list(tree.findall(nodes.Text)):
        around = list(_ancestors(text))
        paragraph = next((each for each in around if isinstance(each, nodes.paragraph)), None)
        if paragraph is None or any(isinstance(each, nodes.reference) for each in around):
            continue
        sections = [each for each in around if isinstance(each, nodes.section)]
        section = sections[-2] if len(sections) > 1 else None
        if entry := introduced.get(parent := text.parent):
            link = link_to(entry)
            link.extend(parent.children)
            parent[:] = [link]
            marked[entry] = section
        elif _is_prose(around):
            pieces, done = [], 0
            for found in any_sure.finditer(text):
                entry = entry_of(found[0])
                is_due = entry not in marked
                if entry in explained:
                    is_due = not is_due and marked[entry] is not section
                is_bold = isinstance(parent, nodes.strong) and found[0] == _wording(parent)
                if is_bold or (is_due and crowd[paragraph] < MOST_IN_A_PARAGRAPH):
                    link = link_to(entry)
                    link += nodes.Text(found[0])
                    pieces += [nodes.Text(text[done : found.start()]), link]
                    done, marked[entry] = found.end(), section
                    crowd[paragraph] += 1
            if pieces:
                # Not `replace`, which would take the first text with the same characters.
                at = next(i for i, child in enumerate(parent.children) if child is text)
                parent[at : at + 1] = [*pieces, nodes.Text(text[done:])]
    return set(marked)
