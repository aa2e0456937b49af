"""Who a notebook says has worked on it: one entry a person, under "members" in its stamp."""

import re
import unicodedata
from dataclasses import dataclass

from nbformat import NotebookNode

from book.tools import CourseError

MOST = 20


@dataclass(frozen=True)
class Member:
    """`id` is a student number or a login, if they gave one."""

    name: str
    id: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.id else self.name


def from_words(words: list[str]) -> list[Member]:
    """Each is a name, or NAME:ID."""
    members = []
    for word in words:
        name, _, key = unicodedata.normalize("NFC", word).partition(":")
        name = name.strip(" ,")
        if not name or re.search(r'^\.|[<>"/\\|?*]', name) or not name.isprintable():
            raise CourseError(
                f"{name!r} cannot be part of a file name. Leave out a leading full stop, and "
                '< > " / \\ | ? *'
            )
        members.append(Member(name, key.strip(" ,")))
    if len(team_name(members).encode()) > 200:
        raise CourseError("Together the names are too long for a file name. Shorten them.")
    return members


def team_name(members: list[Member]) -> str:
    return "-".join(member.name for member in members)


def of_notebook(notebook: NotebookNode) -> list[Member]:
    """Empty unless the whole list is sound: with a part of it, someone would be dropped."""
    stamp = notebook.metadata.get("kfutils")
    listed = stamp.get("members") if isinstance(stamp, dict) else None
    if not isinstance(listed, list) or len(listed) > MOST:
        return []
    if not all(isinstance(each, dict) and isinstance(each.get("name"), str) for each in listed):
        return []
    return [Member(_tidy(each["name"]), _tidy(each.get("id") or "")) for each in listed]


def _tidy(value: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(value)[:200]).split())
