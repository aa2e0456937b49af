"""Bring the folder's tables and pages up to date with the marks."""

from book.tools.content import Course
from book.tools.marking import TEMPLATES, feedback, mistakes, outputs, upload
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.marking.typeset import Typesetter
from book.tools.rendering import render

LOOK = "Look at this one:"


def write(record: Record, course: Course) -> list[str]:
    """Also says what is ready to upload."""
    state, standing = record.state(), Standing(record, course)
    outputs.withdraw_uploads(record)
    pages = dict(zip(feedback.page_names(standing.entries), standing.entries, strict=True))
    texts = {
        f"feedback/{name}": feedback.as_page(entry, standing.works[entry.work])
        for name, entry in pages.items()
    }
    texts["mistakes.html"] = render.template(
        TEMPLATES / "mistakes.html",
        title="The most frequent mistakes",
        tallies=mistakes.count(standing),
    )
    texts["written.html"] = render.template(
        TEMPLATES / "written.html", title="Written answers", standing=standing
    )
    typesetter = Typesetter(record.inside / "formulas.json")
    for text in texts.values():
        typesetter.expect(text)
    typesetter.draw()
    for name in set(record.settings().get("pages", [])) - set(pages):
        outputs.replace(record, f"feedback/{name}", None)  # of a hand-in that was replaced
    record.remember(pages=list(pages))
    for name, text in texts.items():
        outputs.replace(record, name, typesetter.standalone(text).encode(errors="replace"))
    paths = {id(entry): record.folder / "feedback" / name for name, entry in pages.items()}
    said = upload.write(standing, lambda entry: paths[id(entry)].read_bytes())
    said += outputs.replace(record, "marks.csv", _hand_ins(standing))
    said += outputs.replace(record, "class.csv", _people(standing) if standing.gradebook else None)
    record.remember(current=state, said=said)
    return said


def _hand_ins(standing: Standing) -> bytes:
    found = {(work.number or 0, key) for work in standing.works.values() for key in work.checks}
    columns = [
        *("team", "sheet", *(f"ex. {exercise}" for _, exercise in sorted(found))),
        *("checked points", "checked out of", "points by hand", "by hand out of"),
        *("problems", "file", "feedback", "total", "total out of", "uploaded by", "id", "notes"),
    ]
    rows = []
    for entry, page in zip(standing.entries, feedback.page_names(standing.entries), strict=True):
        work, uploader = standing.works[entry.work], entry.uploader
        problems = [doubt.text for doubt in standing.doubts_about(work)]
        blank = [key for key, mark in work.written.items() if mark.automatic == 0]
        notes = [*work.notes, *(f"Exercise {key} has no written answer." for key in blank)]
        row: dict[str, str | float | None] = {
            **{f"ex. {exercise}": mark.points for exercise, mark in work.checks.items()},
            "team": entry.team,
            "sheet": entry.sheet,
            "points by hand": work.by_hand,
            "total": work.total,
            "problems": " ".join([LOOK, *problems]) if problems else "",
            "file": entry.file,
            "feedback": f"feedback/{page}",
            "uploaded by": uploader.name if uploader else "",
            "id": uploader.id if uploader else "",
            "notes": " ".join(dict.fromkeys(notes)),
        }
        if work.result and (sheet := work.sheet):
            row |= {"checked points": work.checked, "checked out of": sheet.checked_out_of}
            row |= {"by hand out of": sheet.by_hand_out_of, "total out of": sheet.out_of}
        rows.append(row)
    return outputs.table(columns, rows)


def _people(standing: Standing) -> bytes:
    rows: list[dict[str, str | float | None]] = []
    for person, found in standing.placements.items():
        outcome = standing.outcome(person)
        rows.append({"name": person.name, "id": person.id, "why no grade": outcome.lacking})
        if found.work:
            rows[-1] |= {"points": outcome.points, "out of": found.work.override.out_of}
            rows[-1] |= {
                "file": standing.entry_of(person, found.work).file,
                "why it is theirs": found.why,
            }
    columns = ["name", "id", "points", "out of", "file", "why it is theirs", "why no grade"]
    return outputs.table(columns, rows)
