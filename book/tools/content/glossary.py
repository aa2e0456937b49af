"""The glossary's entries: what each term means, how it is spelt, and which pages explain it."""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from book.tools import CourseError

PAGE = "book/glossary"
ENTRY = re.compile(r"^([^\s:`].*)\n((?: +\S.*\n)+)", re.MULTILINE)
LINK = re.compile(r'\[([^\]]+)\]\(([^()\s#]+)\.ipynb(?: "([^"]+)")?\)')
TRAILING_LINKS = re.compile(r"\s*\(\[[^\n]*\)\)\s*$")
ACRONYM = re.compile(r"(.*) \(([A-Z]+)\)(.*)")


@dataclass(frozen=True)
class Link:
    label: str
    page: str
    words: str  # what that page says in place of the term, if anything


@dataclass(frozen=True)
class Entry:
    term: str
    meaning: str
    links: tuple[Link, ...]
    names: tuple[str, ...]
    sure_names: tuple[str, ...]  # those that can mean nothing else, wherever they stand


def names_of(term: str) -> tuple[str, ...]:
    """As "Hidden Markov model (HMM)" is also called "Hidden Markov model" and "HMM"."""
    if found := ACRONYM.fullmatch(term):
        long, short, rest = found.groups()
        return tuple(dict.fromkeys([term, long + rest, short + rest, long, short]))
    return (re.sub(r" \(.*\)", "", term),)


def read_glossary(root: Path) -> tuple[Entry, ...]:
    text = (root / f"{PAGE}.md").read_text("utf-8")
    head = re.match(r"(?s)---\n(.*?)\n---", text)
    one_meaning = set(yaml.safe_load(head[1]).get("one_meaning", ())) if head else set()
    found = ENTRY.findall(text.partition("```{glossary}")[2])
    entries = tuple(_entry(term.strip(), body, one_meaning) for term, body in found)
    if unknown := one_meaning - {entry.term for entry in entries}:
        raise CourseError(f"{PAGE}.md has no entry for {sorted(unknown)} of its `one_meaning`.")
    return entries


def _entry(term: str, body: str, one_meaning: set[str]) -> Entry:
    links = tuple(
        Link(label, posixpath.normpath(f"{PAGE}/../{path}"), words)
        for label, path, words in LINK.findall(body)
    )
    names = names_of(term)
    # A single word, such as "gate" or "prior", is likely to have an everyday meaning too.
    sure = tuple(
        name for name in names if term in one_meaning or not re.fullmatch("[A-Z]?[a-z]+", name)
    )
    return Entry(term, " ".join(TRAILING_LINKS.sub("", body).split()), links, names, sure)
