"""Every way to read a hand-in's names as people of the class.

A reading gives each name a different person, or nobody. A file's name has many, as a hyphen may
part two people or join a double name.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from book.tools.marking import spelling
from book.tools.marking.gradebook import Person
from book.tools.marking.spelling import Likeness
from book.tools.sheets.members import Member

MOST = 2000  # with more readings than this, none is to be believed
LONGEST_NAME = 6  # parts


class Sense(NamedTuple):
    """What one name may mean."""

    name: str
    person: Person | None
    likeness: Likeness = Likeness.NONE


Reading = tuple[Sense, ...]
Steps = list[list[tuple[int, Sense]]]  # from each place, the senses and the place after each


def of_file_name(parts: Sequence[str], people: Sequence[Person]) -> list[Reading]:
    steps: Steps = []
    for start, part in enumerate(parts):
        steps.append([])
        for end in range(start + 1, min(start + LONGEST_NAME, len(parts)) + 1):
            name = "-".join(parts[start:end])
            found = (Sense(name, each, spelling.likeness(name, each.name)) for each in people)
            steps[-1] += [(end, sense) for sense in found if sense.likeness]
        steps[-1].append((start + 1, Sense(part, None)))
    return _readings(steps)


def of_members(members: Sequence[Member], people: Sequence[Person]) -> list[Reading]:
    """Single words in a row may be one name that was typed without quotes."""
    steps: Steps = []
    for start, member in enumerate(members):
        steps.append([(start + 1, sense) for sense in _senses(member, people)])
        for end in range(start + 2, min(start + LONGEST_NAME, len(members)) + 1):
            *first, last = run = members[start:end]
            if all(" " not in each.name for each in run) and not any(each.id for each in first):
                name = " ".join(each.name for each in run)
                whole = [each for each in people if spelling.likeness(name, each.name)]
                steps[-1] += [(end, sense) for sense in _senses(Member(name, last.id), whole)]
        steps[-1].append((start + 1, Sense(str(member), None)))
    return _readings(steps)


def _senses(member: Member, people: Sequence[Person]) -> list[Sense]:
    """A student number decides, unless the name beside it fits somebody else better."""
    numbered = [person for person in people if person.answers_to(member.id)]
    found = {each: spelling.likeness_of_member(member.name, each.name) for each in people}
    best = max(found.values(), default=Likeness.NONE)
    fitting = [
        p for p in numbered if found[p] == best and spelling.share_a_word(member.name, p.name)
    ]
    if fitting:
        return [Sense(str(member), each, Likeness.WHOLE) for each in fitting]
    senses = []
    for person, likeness in found.items():
        is_belied = numbered or person.has_another_number(member.id)
        if likeness > Likeness.WEAK and is_belied:
            likeness = Likeness.WEAK
        if likeness or person in numbered:
            senses.append(Sense(str(member), person, likeness or Likeness.WEAK))
    return senses


def _readings(steps: Steps) -> list[Reading]:
    """Those that leave the fewest names without a person."""

    def walk(place: int, so_far: Reading, spare: int) -> Iterator[Reading]:
        if next(effort) > 50 * MOST:
            raise OverflowError
        if place == len(steps):
            yield so_far
            return
        for after, sense in steps[place]:
            if sense.person is None and spare:
                yield from walk(after, (*so_far, sense), spare - 1)
            elif sense.person and all(sense.person != each.person for each in so_far):
                yield from walk(after, (*so_far, sense), spare)

    effort = itertools.count()
    try:
        for unknown in range(len(steps) + 1):
            if 0 < len(found := list(itertools.islice(walk(0, (), unknown), MOST))) < MOST:
                return found
            if found:
                break
    except OverflowError:
        pass
    return [tuple(own[-1][1] for own in steps)]
