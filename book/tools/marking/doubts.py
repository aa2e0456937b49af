"""A question for the marker. Until it is closed, those whom it concerns get no grade."""

from dataclasses import dataclass, field
from enum import StrEnum

from book.tools.content.files import fingerprint


class Closing(StrEnum):
    """What closes a doubt."""

    ACCEPT = "accept"  # the marker's word that the result is right as it stands
    MARK = "mark"  # points for the part that it is about
    CHOOSE = "choose"  # a choice of the person's hand-in
    GRADE = "grade"  # another run of `grade`


@dataclass(eq=False)
class Doubt:
    """
    Attributes:
        cause: What it rests on, such as the version of a work. With another cause it is another
            doubt, and so open again.
        works: The ids of the works that it is about.
        part: The mark, or the person's id, that closes it.
        holds_back: False if the grades that are known stay right whatever the answer, as when a
            name in a team is unknown.
    """

    text: str
    cause: str
    works: list[str] = field(default_factory=list)
    closing: Closing = Closing.ACCEPT
    part: str = ""
    holds_back: bool = True
    is_closed: bool = False

    @property
    def key(self) -> str:
        return fingerprint(self.text, self.cause)
