"""Turn a file of the collection into an entry in the record: whose it is, and what it holds."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import Course
from book.tools.content.files import fingerprint
from book.tools.marking import names
from book.tools.marking.collect import HandIn
from book.tools.sheets import answers, reading
from book.tools.sheets.identity import identity_of

KEPT = (
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".gif",
    ".webp",
    ".heic",
    ".docx",
    ".txt",
    ".md",
    ".html",
    ".py",
)


@dataclass
class Entry:
    """One hand-in. A team's copies of its notebook have the same `work`, and are marked once."""

    file: str
    work: str = ""
    uploader: names.Uploader | None = None
    members: list[str] = field(default_factory=list)  # last names, or parts of them
    sheet: int | None = None
    fault: str = ""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what came with it, and may hold answers
    files: dict[str, str] = field(default_factory=dict)  # the names of our copies of those
    earlier: list[str] = field(default_factory=list)  # the works that this one has replaced
    source: str = ""
    content: str = ""  # a fingerprint of its cells, unless the sheet is untouched

    @property
    def team(self) -> str:
        # Without a name in the file's, its folder may be the only clue to whose it is.
        return "-".join(self.members) or (self.uploader.name if self.uploader else self.file)

    @property
    def label(self) -> str:
        return (
            f"{self.team} ({self.uploader.name})" if self.members and self.uploader else self.team
        )

    @property
    def owner(self) -> str:
        return self.uploader.key if self.uploader else self.team.casefold()


def content(cells: list[NotebookNode]) -> str:
    return fingerprint([(cell.source, cell.get("attachments") or None) for cell in cells])


def read(hand_in: HandIn, course: Course) -> tuple[Entry, NotebookNode | None]:
    uploader, name = names.uploader_of(hand_in.path)
    entry = Entry(str(hand_in.path), uploader=uploader)
    claimed = None
    if named := names.FILE_NAME.fullmatch(name):
        entry.members, claimed = named["team"].split("-"), int(named["sheet"])
    entry.sheet, entry.work = claimed, fingerprint(entry.file)
    if uploader and uploader.late:
        entry.notes.append("Handed in late.")
    try:
        notebook = reading.parse(hand_in.read(), name)
        identity = identity_of(notebook)
        entry.sheet = identity.sheet if identity else claimed
        sheet = course.sheet(entry.sheet)
    except CourseError as error:
        entry.fault = str(error)
        return entry, None
    if identity and (conflict := identity.conflict_with(sheet)):
        entry.problems.append(conflict)
    stamp = notebook.metadata.get("kfutils")
    team = stamp.get("team") if isinstance(stamp, dict) else None
    if not named and isinstance(team, list) and all(isinstance(each, str) for each in team):
        entry.members = list(team)  # `handin` wrote it, and the file was renamed
    if claimed != entry.sheet and (claimed or not uploader):
        (entry.notes if uploader else entry.problems).append(
            f"Misnamed: expected Lastname1-Lastname2-{sheet.file}. "
            f"Marked as sheet {entry.sheet}, which is what it holds."
        )
    _include_companions(entry, notebook, hand_in, name)
    if not all(answers.is_given(cell.source, sheet) for cell in notebook.cells):
        entry.content = content(notebook.cells)
        entry.work = fingerprint(entry.content, sorted(map(str.casefold, entry.members)))
    return entry, notebook


def _include_companions(entry: Entry, notebook: NotebookNode, hand_in: HandIn, name: str) -> None:
    unread = {names.uploader_of(file.path)[1]: file for file in hand_in.companions}
    beside = {key.casefold(): file for key, file in unread.items()}

    def picture(address: str) -> bytes | None:
        file = beside.get(re.split(r"[/\\]", address)[-1].casefold())
        try:
            data = file.read(reading.PICTURE_BYTES) if file else None
        except CourseError:
            return None
        if file:
            unread.pop(names.uploader_of(file.path)[1], None)
        return data

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for address in reading.attach_pictures(cell, picture):
                entry.problems.append(f"The picture {address[:80]} was not handed in.")

    def stem(file: str) -> str:
        return re.sub(r"(\.ipynb|[-_ ]+\(?\d\)?)+$", "", PurePosixPath(file).stem.casefold())

    # A file with the name of a notebook is its print-out.
    others = (k for k in unread if stem(k) != stem(name) and not re.search(r"-sheet\d\d$", stem(k)))
    entry.unread = [each for each in others if each.lower().endswith(KEPT)]
