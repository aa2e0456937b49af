"""The commands that keep older handouts usable: renumber, and record."""

from pathlib import Path

from book.tools import ROOT, CourseError
from book.tools.content import editions, read_course, renumbering, sources
from book.tools.content.files import write_whole
from book.tools.sheets import released


def renumber(dry_run: bool = False, root: Path = ROOT) -> None:
    course = read_course(root)
    paths = sorted(path for pattern in sources.CITING for path in root.glob(pattern))
    others = {path.relative_to(root).as_posix(): path.read_bytes().decode() for path in paths}
    result = renumbering.renumber(course, others)
    before = editions.read(root)
    after = {
        sheet: tuple(released.renumbered(each, result.numbers) for each in own)
        for sheet, own in before.items()
    }
    if not result.files and after == before:
        print("The equations are numbered in order.")
        return
    for old, new in result.numbers.items():
        if old != new:
            print(f"({old}) becomes ({new})")
    print(*result.places if dry_run else (), sep="\n")
    print("This would change:" if dry_run else "Changed:", *result.files, sep="\n  ")
    if result.unsure:
        print("Left as they are. If these are references, mend them:", *result.unsure, sep="\n  ")
    if dry_run:
        return
    # A sheet with other edits waits for `record`.
    ready = [
        sheet.number for sheet in course.sheets if not released.edition_of(sheet, course).cells
    ]
    _write_all(root, result.files | {editions.RECORD: editions.to_bytes(after)})
    course = read_course(root)
    sheets = [sheet for sheet in map(course.sheet, ready) if not released.losses(sheet)]
    now = {sheet.number: released.with_todays(sheet, course) for sheet in sheets}
    write_whole(root / editions.RECORD, editions.to_bytes(after | now))
    print("Reload these in JupyterLab before you save them again.")
    if result.redraw:
        print("An output may show an old number. Run: python course.py run", *result.redraw)


def _write_all(root: Path, files: dict[str, bytes]) -> None:
    """All or none: with half of them renumbered, nobody could tell what a reference means."""
    before: dict[Path, bytes] = {}
    try:
        for name, data in files.items():
            old = (root / name).read_bytes()
            write_whole(root / name, data)
            before[root / name] = old
    except BaseException:
        for path, old in before.items():
            write_whole(path, old)
        raise


def record(anyway: bool = False, root: Path = ROOT) -> None:
    course, known = read_course(root), editions.read(root)
    sheets = [released.without_promises(each) if anyway else each for each in course.sheets]
    if losses := [loss for sheet in sheets for loss in released.losses(sheet)]:
        remedy = "Undo that, or if no student holds the old sheet: python course.py record --anyway"
        raise CourseError("\n".join(["Released sheets would lose their marks:", *losses, remedy]))
    if renumbering.renumber(course, {}).files:
        raise CourseError("The equations are out of order. First run: python course.py renumber")
    now = {sheet.number: released.with_todays(sheet, course) for sheet in sheets}
    write_whole(root / editions.RECORD, editions.to_bytes(known | now))
    new = [str(number) for number in now if now[number] != known.get(number)]
    print(f"Recorded a new version of sheet {', '.join(new)}." if new else "No sheet has changed.")
    for number in {each for sheet in sheets for each in released.changed_formulas(sheet, course)}:
        print(
            f"Older sheets cite ({number}), whose formula has changed. If it is now another "
            "equation, give its tag a name and renumber, so that they are not sent to it."
        )
