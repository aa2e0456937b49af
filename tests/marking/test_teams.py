"""Who is in a team: a name gives a grade only where it can be read in one way."""

import pytest

from book.tools.marking import matching, names
from book.tools.marking.entries import Entry
from book.tools.marking.gradebook import Gradebook
from book.tools.sheets import members
from tests.marking.classroom import Classroom

ROSTER = [
    *("Müller, Ana", "Li, Ben", "Li, Cai", "Smith-Jones, Dee", "de la Peña, Eva", "Wang, Li"),
    *("Weber-Martin, Anna", "Martin, Paul", "García López, Juan", "López, Rosa"),
    *("Fernández, Sofia", "Ruiz, Diego", "Fernández-Ruiz, Elena", "O'Neil, Sean"),
    *("Kim, Min", "Kim, Min ", "Nguyễn, Văn An"),
]


def read(platform, uploader, team, others=(), tmp_path=None):
    """The first names of those who get the grade and of those who may, and what is unclear."""
    room = Classroom(tmp_path, ROSTER, platform)
    book = Gradebook(room.table().encode())

    def entry(first, team):
        full = next(name for name in ROSTER if name.split(", ")[1].startswith(first))
        who = names.Uploader(platform, str(room.ids[full]), room.shown(full), "")
        if isinstance(team, str):
            return Entry(f"{team}.ipynb", team, who, team.split("-"))
        return Entry("file", "work", who, declared=members.from_words(team))

    matches = matching.match([entry(uploader, team), *(entry(*each) for each in others)], book)
    first = {str(key): name.split(", ")[1].split()[0] for name, key in room.ids.items()}
    named, maybe = (
        " ".join(first[person.id] for person in kind) for kind in (matches.named, matches.maybe)
    )
    return named, maybe, " ".join(text for _, text in matches.problems + matches.strange)


@pytest.mark.parametrize("platform", ["Moodle", "Canvas"])
@pytest.mark.parametrize(
    ("uploader", "team", "named", "maybe", "problem"),
    [
        ("Ana", "Mueller-Smith-Jones", "Dee", "", ""),
        ("Dee", "Smith-Jones-delaPena-Muller", "Ana Eva", "", ""),
        ("Dee", "Smith-Jones-de-la-Peña-ONeil", "Eva Sean", "", ""),
        ("Ben", "Li", "", "", ""),
        ("Ana", "final", "", "", ""),
        ("Anna", "Weber-Martin-Martin", "Paul", "", ""),
        ("Paul", "Weber-Martin-Martin", "Anna", "", ""),
        ("Juan", "García López-López", "Rosa", "", ""),
        ("Juan", "Garcia-Lopez-Lopez", "Rosa", "", ""),
        ("Anna", "Weber-Martin", "", "Paul", ""),
        ("Sofia", "Fernández-Ruiz", "", "Diego Elena", ""),
        ("Ana", "Müller-Nobody", "", "", "Nobody, in the file's name, is nobody"),
        ("Ana", "Müller-Wang-Nobody", "", "Li", "is nobody"),
        ("Ana", "Wang", "", "Li", "leave out its uploader"),
        ("Ana", "Müller-Paul", "", "Paul", ""),
        ("Sofia", ["Sofia Fernandez", "Ruiz Diego"], "Diego", "", ""),
        ("Anna", ["Anna Weber-Martin"], "", "", ""),
        ("Ana", ["Müller, Ana", "Eva Pena", "Van An Nguyen"], "Eva Văn", "", ""),
        ("Ana", ["Ana Müller", "Sean O’Neil", "Zoe Nobody"], "Sean", "", "Zoe Nobody, in the"),
        ("Ana", ["Ana Müller", "Min Kim"], "", "Min Min", ""),
        ("Ana", ["Ana Müller", "Min Kim:7026"], "Min", "", ""),
        ("Ana", ["Ana Müller", "Li:007013"], "Cai", "", ""),
        ("Ana", ["Ana Müller", "Ben Li:7013"], "", "Ben Cai", ""),
        ("Ana", ["Ana Müller", "Paul Martin:7022"], "", "Paul Diego", ""),
        ("Ana", ["Ana Müller", "Paul Martin:9999"], "", "Paul", ""),
        ("Ana", ["Ana Müller", "Paul Martin:pmartin"], "Paul", "", ""),
        ("Ana", ["Ana Müller", "Paul Martin Schulz"], "", "Paul", ""),
        ("Anna", ["Weber", "Martin"], "", "Paul", ""),
        ("Ana", ["Ana Müller, Paul Martin"], "", "Anna Paul", ""),
        ("Ana", ["Ana Müller", "Ben Li Wei:7013"], "", "Ben Cai", ""),
        ("Ana", "Ana-Li", "", "Ben Cai Li", ""),
        ("Ana", ["Paul Martin"], "", "Paul", "leave out its uploader"),
    ],
)
def test_a_name_gives_a_grade_or_a_question(
    platform, uploader, team, named, maybe, problem, tmp_path
):
    found = read(platform, uploader, team, tmp_path=tmp_path)
    assert found[:2] == (named, maybe)
    assert problem in found[2] and bool(problem) == bool(found[2])


@pytest.mark.parametrize("platform", ["Moodle", "Canvas"])
def test_another_upload_settles_a_double_name_and_never_picks_a_namesake(platform, tmp_path):
    assert read(platform, "Anna", "Weber-Martin", [("Paul", "final")], tmp_path) == ("", "", "")
    both = [("Diego", "Fernández-Ruiz")]
    assert read(platform, "Sofia", "Fernández-Ruiz", both, tmp_path) == ("", "", "")
    elsewhere = [("Cai", "final"), ("Li", "draft")]
    assert read(platform, "Ana", "Müller-Li", elsewhere, tmp_path) == ("", "Ben", "")
    mistyped = ["Ana Müller", "Cai Li:9999"]
    assert read(platform, "Ana", mistyped, elsewhere, tmp_path) == ("", "Cai", "")


def test_a_name_of_many_parts_is_given_up_on(tmp_path):
    named, _, problem = read("Moodle", "Ben", "-".join(["Li", "Kim", "x"] * 20), tmp_path=tmp_path)
    assert named == "" and "is nobody" in problem
