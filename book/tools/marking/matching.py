"""What each hand-in shows about whose it is: by the platform's ids and groups, and by its names."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from book.tools.marking import names, readings, spelling
from book.tools.marking.entries import Entry
from book.tools.marking.gradebook import Gradebook, Person
from book.tools.marking.names import Uploader
from book.tools.marking.readings import Reading
from book.tools.marking.spelling import Likeness

Clues = dict[Person, list[tuple[Entry, str]]]  # each with a sentence that explains it


@dataclass
class Matches:
    """
    Attributes:
        own: What the platform says is a person's.
        named: The hand-ins that name a person in every reading.
        maybe: Those that could mean them. These give no grade.
        problems: What is unclear about a hand-in's team, beyond that.
        strange: What puts even its uploader's grade in doubt.
        groups: The members of each uploader that is a group, as far as the platform lists them.
    """

    own: Clues = field(default_factory=lambda: defaultdict(list))
    named: Clues = field(default_factory=lambda: defaultdict(list))
    maybe: Clues = field(default_factory=lambda: defaultdict(list))
    problems: list[tuple[Entry, str]] = field(default_factory=list)
    strange: list[tuple[Entry, str]] = field(default_factory=list)
    groups: dict[str, list[Person]] = field(default_factory=dict)


def match(entries: list[Entry], book: Gradebook) -> Matches:
    matches, holders = Matches(), defaultdict(set)
    for entry in entries:
        if entry.uploader:
            holders[entry.work].update(_place_upload(entry, entry.uploader, book, matches))
    has_own = {p for p, own in matches.own.items() if any(not each.fault for each, _ in own)}
    for entry in entries:
        if entry.declared or (entry.members and not entry.fault):
            _place_names(entry, holders[entry.work], has_own, book, matches)
        elif not entry.uploader and not entry.fault:
            matches.problems.append((entry, "Its name does not say whose it is."))
    left = [each for each in book.people if each not in has_own and each not in matches.named]
    for entry in entries:
        named = _on(matches.named, entry)
        if not book.is_blind:
            _follow_hints(entry, [*holders[entry.work], *named], left, matches)
        if entry.uploader and entry.uploader.is_anonymous and not named:
            matches.problems.append((entry, ANONYMOUS))
        elif book.platform == "Canvas" and entry.owner in matches.groups and not named:
            matches.problems.append((entry, UNKNOWN_GROUP))
    return matches


def _on(clues: Clues, entry: Entry) -> list[Person]:
    return [person for person, own in clues.items() if any(e.work == entry.work for e, _ in own)]


def _follow_hints(entry: Entry, team: list[Person], left: list[Person], matches: Matches) -> None:
    """Ask about anyone without a hand-in whose name is on this one, in whatever form."""
    team = team + _on(matches.maybe, entry)
    own_zips = [part for part in PurePosixPath(entry.file).parts if part.lower().endswith(".zip")]
    texts = [entry.name, *(names.uploader_of(PurePosixPath(each))[1] for each in own_zips)]
    texts += [member.name for member in entry.declared]
    for place, own in (("on it", texts), ("of its earlier version", entry.named_before)):
        words = re.findall(r"[^\W\d_]{2,}", " ".join(own))
        words = [w for w in words if not any(spelling.likeness(w, each.name) for each in team)]
        for person in (each for each in left if each not in team):
            word = next((w for w in words if spelling.likeness(w, person.name)), "")
            if word and person not in _on(matches.maybe, entry):
                matches.maybe[person].append((entry, f'the "{word}" {place}'))


ANONYMOUS = (
    "Canvas hides who uploaded it, as the assignment is graded anonymously. Turn that off and "
    "download again, or choose whose it is."
)
UNKNOWN_GROUP = (
    "Canvas files it under a name that is not its uploader's, as it does for a group, and the "
    "gradebook does not list groups. Choose the other members."
)


def _place_upload(
    entry: Entry, uploader: Uploader, book: Gradebook, matches: Matches
) -> list[Person]:
    """Moodle's number is a group's or a participant's, and only the name beside it tells which."""
    who, is_ours = f"{uploader.name} ({uploader.key})", uploader.platform == book.platform
    person = next((each for each in book.people if is_ours and each.id == uploader.id), None)
    group = book.members_of(uploader.name) if is_ours and uploader.id else []
    is_person = person is not None and _is_called(person, uploader, book, bool(group))
    if group and not is_person:
        matches.groups[entry.owner] = group
        why, people = f"Uploaded by their group, {uploader.name}.", group
    elif person and (is_person or book.platform == "Canvas"):
        if not is_person:  # Canvas files a group's hand-in under its name and one member's id
            matches.groups[entry.owner] = []
        why, people = f"Uploaded under their {book.platform} id.", [person]
    else:
        if person:
            reason = (
                f"{who} is called {person.name} in the worksheet. Either that is the worksheet "
                "of another assignment, or this is a group that it does not list."
            )
            matches.problems.append((entry, reason))
        elif not uploader.is_anonymous:
            matches.problems.append((entry, f"{who} is not in the {book.platform} gradebook."))
        return []
    for each in people:
        matches.own[each].append((entry, why))
    return people


def _is_called(person: Person, uploader: Uploader, book: Gradebook, is_group: bool) -> bool:
    if book.is_blind:  # the folder has only a word for "participant", in the marker's language
        return not is_group
    if spelling.likeness(uploader.name, person.name) == Likeness.WHOLE:
        return True
    # Moodle may add a login or a group to the name, and drops signs such as the ' of O'Neil.
    words = spelling.words_of(uploader.name)
    return not is_group and spelling.contains(words, spelling.words_of(person.name))


def _place_names(
    entry: Entry, holders: set[Person], has_own: set[Person], book: Gradebook, matches: Matches
) -> None:
    is_group = bool(matches.groups.get(entry.owner))
    if book.is_blind:
        if not is_group and len(entry.declared or entry.members) > max(1, len(holders)):
            reason = "It seems to be a team's, and the worksheet hides the names. Choose them."
            matches.problems.append((entry, reason))
        return
    if entry.declared:
        found, place = readings.of_members(entry.declared, book.people), "in the notebook"
    else:
        found, place = readings.of_file_name(entry.members, book.people), "in the file's name"
    if is_group and any(_people(reading) <= holders for reading in found):
        return
    with_holders = [reading for reading in found if holders <= _people(reading)]
    likely = [each for each in with_holders if not _mixes_kinds(each, holders)]
    found = likely or with_holders or found
    unknown = list(dict.fromkeys(s.name for each in found for s in each if s.person is None))
    if holders and not entry.declared and entry.members == unknown[:1]:
        return  # "final-sheet03" names nobody
    for name in unknown:
        matches.problems.append((entry, f"{name}, {place}, is nobody in the gradebook."))
    if not with_holders and not unknown and not is_group:
        uploaders = " and ".join(sorted(person.name for person in holders))
        matches.strange.append((entry, f"The names {place} leave out its uploader, {uploaders}."))
    # In a file's name, an unknown part may be the other half of the name beside it.
    is_sound = bool(with_holders) and not is_group and (bool(entry.declared) or not unknown)
    for person in sorted(set().union(*map(_people, found)) - holders, key=lambda each: each.row):
        senses = [sense for reading in found for sense in reading if sense.person == person]
        name = senses[0].name
        if (
            is_sound
            and len(senses) == len(found)
            and all(s.likeness > Likeness.WEAK for s in senses)
        ):
            matches.named[person].append((entry, f'Named {place}, as "{name}".'))
            continue
        others = {s.person for each in found for s in each if s.person and s.name == name}
        others -= {person, *holders}
        # Someone who has handed in elsewhere is asked about only if nobody else could be meant.
        is_spare = others - has_own or any(
            _people(each) <= holders for each in found if not unknown
        )
        if person not in has_own or not is_spare:
            also = "".join(
                f", as could {each.name}" for each in sorted(others, key=lambda p: p.row)
            )
            matches.maybe[person].append((entry, f'the "{name}" {place}{also}'))


def _people(reading: Reading) -> set[Person]:
    return {sense.person for sense in reading if sense.person}


def _mixes_kinds(reading: Reading, holders: set[Person]) -> bool:
    """It takes a name for a given name, although the uploader goes by a family name there."""
    is_given = [(s.person in holders, s.likeness == Likeness.GIVEN) for s in reading if s.person]
    return (True, False) in is_given and (False, True) in is_given
