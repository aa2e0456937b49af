"""Give each person of the class one work or none, with the reason."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from book.tools.content.files import fingerprint
from book.tools.marking.gradebook import Person
from book.tools.marking.matching import Clues, Matches
from book.tools.marking.works import Work


@dataclass
class Placement:
    """
    Attributes:
        question: Why the marker must choose. Until then the person has no work.
        candidates: The works that could be theirs.
        situation: Stands for all that points to this person, so that a change in it shows.
        seen: Stands for that and the marker's choice, so that a stale page cannot save.
    """

    person: Person
    candidates: list[Work]
    situation: str
    seen: str
    work: Work | None = None
    why: str = ""
    question: str = ""


def place(
    person: Person,
    matches: Matches,
    works: dict[str, Work],
    choice: Any,
    is_gradable: Callable[[Work], bool],
) -> Placement:
    """`choice` is what the marker has chosen for them, if anything."""

    def clues(kind: Clues) -> dict[Work, str]:
        return {works[entry.work]: why for entry, why in kind.get(person, [])}

    own, named, maybe = map(clues, (matches.own, matches.named, matches.maybe))
    situation = fingerprint(
        person.name, [sorted(w.id for w in each) for each in (own, named | maybe)]
    )
    candidates = [work for work in own | named | maybe if not work.set_aside]
    found = Placement(person, candidates, situation, fingerprint(situation, choice))
    if choice is not None:
        has_other = any(is_gradable(work) and work.id != choice for work in own)
        return _by_choice(found, choice, works, has_other)
    sure = {work: why for work, why in (named | own).items() if work.counts}
    gradable = [work for work in sure if is_gradable(work)]
    unsure = [work for work in maybe if work.counts and work not in sure]
    if len({work.entries[0].content or work.id for work in gradable}) > 1:
        files = "; ".join(f"{work.name} ({sure[work].rstrip('.').lower()})" for work in gradable)
        found.question = f"{person.name} has several hand-ins: {files}."
    elif unsure:
        names = " or ".join(f"{maybe[work]} (hand-in: {work.name})" for work in unsure)
        found.question = f"{person.name} could be {names}."
    elif sure:
        found.work = max(gradable or sure, key=lambda work: work in own)
        found.why = sure[found.work]
    else:
        is_aside = any(work.set_aside for work in own | named)
        found.why = "You set their hand-in aside." if is_aside else "No hand-in was found."
    return found


def _by_choice(found: Placement, choice: Any, works: dict[str, Work], has_other: bool) -> Placement:
    if isinstance(choice, str):  # format 1 did not note what the marker saw
        label = works[choice].name if choice in works else "an earlier hand-in"
        situation = "" if has_other else found.situation
        choice = {
            "work": choice,
            "label": label if choice else "no hand-in",
            "situation": situation,
        }
    work = works.get(choice["work"])
    chose = f"You chose {choice['label']} for {found.person.name}."
    heirs = [each for each in works.values() if choice["work"] in each.versions]
    found.candidates = list(dict.fromkeys([*heirs, *found.candidates]))
    if choice["work"] and work is None:
        found.question = f"{chose} That hand-in has changed since."
    elif choice["situation"] != found.situation:
        others = ", ".join(each.name for each in found.candidates if each is not work)
        found.question = (
            f"{chose} What points to them has changed since: {others or 'nothing does'}."
        )
    elif work and work.set_aside:
        found.why = f"You set {work.name} aside."
    else:
        found.work, found.why = work, "Chosen by you." if work else "You chose no hand-in."
    return found
