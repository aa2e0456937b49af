"""The ways in which people write one name, and how surely each points to its bearer."""

import functools
import re
import unicodedata
from enum import IntEnum

SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "\u0131": "i"})
PARTICLE = re.compile(r"(?i)de[lnr]?|d[aio]s?|du|l[aeo]s?|v[ao]n|te[nr]|zu|[ae]l|bin|ibn|y")


class Likeness(IntEnum):
    NONE = 0
    GIVEN = 1  # what the class list shows to be a given name
    WEAK = 2  # perhaps a given name, perhaps a family name
    FAMILY = 3
    WHOLE = 4


@functools.lru_cache(50_000)
def spellings(name: str) -> frozenset[str]:
    """Müller is also typed Muller and Mueller, and de la Peña as delaPena."""
    name = unicodedata.normalize("NFC", name).casefold()
    forms = (unicodedata.normalize("NFKD", name.translate(each)) for each in (SPELT_OUT, PLAIN))
    return frozenset(re.sub(r"[\W_]", "", form) for form in forms) - {""}


def words_of(name: str) -> list[str]:
    return [word for word in re.split(r"[\s,_\u2010-\u2015-]+", name) if spellings(word)][:12]


@functools.lru_cache(10_000)
def _forms(name: str) -> dict[str, Likeness]:
    """Canvas lists "Peña, Ana". Moodle lists "Ana Peña", where only the end is surely family."""
    before, comma, after = name.partition(",")
    words = words_of(f"{after} {before}")
    family = len(words) - len(words_of(before if comma else name.strip().rpartition(" ")[2]))
    forms: dict[str, Likeness] = {}

    def add(run: list[str], likeness: Likeness) -> None:
        for form in spellings("".join(run)):
            forms[form] = max(likeness, forms.get(form, likeness))

    for start in range(len(words)):
        add(words[start:] + words[:start], Likeness.WHOLE)
        for end in range(start + 1, len(words) + 1):
            run = words[start:end]
            if end < len(words) and all(map(PARTICLE.fullmatch, run)):
                continue
            doubtful = Likeness.GIVEN if comma else Likeness.WEAK
            add(run, Likeness.FAMILY if end > family else doubtful)
            if start:  # with the first given name
                add([words[0], *run], Likeness.FAMILY if end > family else Likeness.WEAK)
                add([*run, words[0]], Likeness.FAMILY if end > family else Likeness.WEAK)
    return forms


def likeness(typed: str, listed: str) -> Likeness:
    """How well a typed name, or a part of one, fits a name in the class list."""
    forms = _forms(listed)
    return max((forms.get(form, Likeness.NONE) for form in spellings(typed)), default=Likeness.NONE)


def likeness_of_member(typed: str, listed: str) -> Likeness:
    """For what is known to be one person's name. Its words may come in any order."""
    mine, theirs = words_of(typed), words_of(listed)
    if contains(mine, theirs) and contains(theirs, mine):
        return Likeness.WHOLE
    found = likeness(typed, listed)
    if found < Likeness.FAMILY and len(mine) > 1 and contains(theirs, mine):
        return Likeness.FAMILY
    # A word that the list lacks may be a second name, or may make this somebody else.
    is_longer = len(theirs) > 1 and contains(mine, theirs)
    return max(found, Likeness.WEAK) if is_longer else found


def contains(words: list[str], wanted: list[str]) -> bool:
    known = {form for word in words for form in spellings(word)}
    return bool(wanted) and all(known & spellings(word) for word in wanted)


def share_a_word(one: str, other: str) -> bool:
    return any(likeness(word, other) for word in words_of(one))
