"""Turn a file of the collection into an entry in the record: whose it is, and what it holds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content import Course, Sheet
from book.tools.content.files import fingerprint, sha256
from book.tools.marking import companions, names, spelling
from book.tools.marking.collect import HandIn
from book.tools.sheets import answers, fitting, members, reading
from book.tools.sheets.identity import Identity, identity_of
from book.tools.sheets.members import Member


@dataclass
class Entry:
    """One hand-in, in one version. A team's copies have the same `work`, and are marked once."""

    file: str
    work: str = ""
    uploader: names.Uploader | None = None
    members: list[str] = field(default_factory=list)  # the file's name, cut at every hyphen
    sheet: int | None = None
    fault: str = ""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # what came with it, and may hold answers
    files: dict[str, str] = field(default_factory=dict)  # our copy of each file that came with it
    earlier: list[str] = field(default_factory=list)  # the works that this one has replaced
    source: str = ""
    content: str = ""  # a fingerprint of its cells, unless the sheet is untouched
    # A folder of format 1 has none of the following.
    declared: list[Member] = field(default_factory=list)  # by the notebook itself
    against: str = ""  # the fingerprint of the sheet by which it is marked
    caveat: str = ""  # how that sheet differs from the handout
    copy: str = ""  # our copy of the notebook
    time: float = 0
    added: list[str] = field(default_factory=list)  # of `unread`, those that came later
    named_before: list[str] = field(default_factory=list)  # by the versions that it replaced
    is_carried: bool = False  # the latest upload had other files, and no notebook

    @property
    def name(self) -> str:
        """The name that the student gave the file."""
        return names.uploader_of(PurePosixPath(self.file))[1]

    @property
    def team(self) -> str:
        # Without a name in the file's, its folder may be the only clue to whose it is.
        named = "-".join(self.members) or members.team_name(self.declared)
        return named or (self.uploader.name if self.uploader else self.file)

    @property
    def label(self) -> str:
        is_named = self.members or self.declared
        return f"{self.team} ({self.uploader.name})" if is_named and self.uploader else self.team

    @property
    def owner(self) -> str:
        return self.uploader.key if self.uploader else self.team.casefold()

    @property
    def claim(self) -> list[str]:
        """Whose it says that it is."""
        return sorted(name.casefold() for name in map(str, self.declared or self.members))

    @property
    def is_stray(self) -> bool:
        return ".ipynb" not in self.file.lower() or self.file.lower().endswith((".pdf", ".html"))


@dataclass
class Found:
    """An entry, with what is needed to run it."""

    entry: Entry
    notebook: NotebookNode | None = None
    sheet: Sheet | None = None


def content(cells: list[NotebookNode]) -> str:
    return fingerprint([(cell.source, cell.get("attachments") or None) for cell in cells])


def digest(data: bytes) -> str:
    return sha256(data)[:16]


def read(hand_in: HandIn, course: Course, earlier_sheets: Sequence[Sheet] = ()) -> Found:
    """`earlier_sheets` serve if the course's own has been relabelled since."""
    uploader, name = names.uploader_of(hand_in.path)
    entry = Entry(str(hand_in.path), uploader=uploader, time=hand_in.time)
    entry.is_carried, claimed = hand_in.age > 0, None
    if named := names.FILE_NAME.fullmatch(name):
        entry.members, claimed = named["team"].split("-"), int(named["sheet"])
    entry.sheet = claimed
    if uploader and uploader.late:
        entry.notes.append("Handed in late.")
    try:
        notebook = reading.parse(hand_in.read(), name)
        _read_team(entry, notebook)
        identity = identity_of(notebook)
        entry.sheet = identity.sheet if identity else claimed
        others = [each for each in earlier_sheets if each.number == entry.sheet]
        sheet, entry.caveat = _fit(identity, notebook, course.sheet(entry.sheet), others)
    except CourseError as error:
        entry.fault, entry.work = str(error), _work_of_files(hand_in)
        entry.unread = companions.unread(hand_in, [])
        return Found(entry)
    if claimed != entry.sheet and (claimed or not uploader):
        (entry.notes if uploader or entry.declared else entry.problems).append(
            f"Misnamed: expected Lastname1-Lastname2-{sheet.file}. "
            f"Marked as sheet {entry.sheet}, which is what it holds."
        )
    used, missing = companions.attach_photos(notebook, hand_in)
    entry.problems += [f"The picture {address[:80]} was not handed in." for address in missing]
    entry.unread, entry.against = companions.unread(hand_in, used), digest(sheet.data)
    if not all(answers.is_given(cell.source, sheet) for cell in notebook.cells):
        entry.content = content(notebook.cells)
    # Only those who say that they are a team share a work.
    whose = entry.claim if len(entry.claim) > 1 else [entry.owner, *entry.claim]
    entry.work = fingerprint(entry.content or content(notebook.cells), whose)
    return Found(entry, notebook, sheet)


def _fit(
    identity: Identity | None, notebook: NotebookNode, sheet: Sheet, earlier: list[Sheet]
) -> fitting.Fit:
    try:
        return fitting.fit(identity, notebook, sheet)
    except CourseError:
        for each in earlier:
            with suppress(CourseError):
                return fitting.fit(identity, notebook, each)
        raise


def _read_team(entry: Entry, notebook: NotebookNode) -> None:
    entry.declared, stamp = members.of_notebook(notebook), notebook.metadata.get("kfutils")
    team = stamp.get("team") if isinstance(stamp, dict) else None
    if entry.declared:
        listed = " ".join(member.name for member in entry.declared)
        others = [part for part in entry.members if not spelling.share_a_word(part, listed)]
        if others and len(entry.members) > 1:  # it was renamed, perhaps to add someone
            entry.problems.append(
                f"The file's name has {' and '.join(others)}, whom the notebook does not list. "
                f"It lists {', '.join(map(str, entry.declared))}."
            )
    elif not entry.members and isinstance(team, list) and all(isinstance(n, str) for n in team):
        entry.members = list(team)  # an earlier `handin` wrote it, and the file was renamed


def _work_of_files(hand_in: HandIn) -> str:
    digests = []
    for file in (hand_in, *hand_in.companions):
        with suppress(CourseError):
            digests.append(digest(file.read()))
    return fingerprint(str(hand_in.path), digests)
