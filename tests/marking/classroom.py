"""A class on a platform, and its marker, for tests that are about whose grade is whose.

No notebook is run: a function passes if it is the sheet's own solution.
"""

import contextlib
import csv
import io
import zipfile

from book.tools.content import notebooks
from book.tools.content.cells import name_of
from book.tools.marking import typeset
from book.tools.marking.desk import Desk
from book.tools.marking.grading import grade
from book.tools.marking.record import Record
from book.tools.marking.standing import Standing
from book.tools.sheets import execution
from book.tools.sheets.handout import handout
from tests.marking.students import cell
from tests.the_course import COURSE

SHEET = COURSE.sheet(1).only("1.2", "1.4")
SMALL = COURSE.only(1).with_sheet(SHEET)
SOLUTION = cell(SHEET.notebook, "task-1-4").source
BLANK = notebooks.to_bytes(handout(SHEET, SMALL))
PRINT_OUT = b"%PDF stream /Creator (Chromium) /Producer (Skia/PDF) %%EOF"
SCAN = b"%PDF stream /Subtype /Image %%EOF"


def without_running(patch):
    def run(notebook, seconds, tasks, setup, stop):
        solved = any(each.source == SOLUTION for each in notebook.cells)
        verdict = "correct" if solved else "wrong"
        attempt = {"verdict": verdict, "message": "", "doubt": "", "other_name": "", "place": ""}
        return execution.Run(notebook, [attempt | {"exercise": key} for key in tasks], True)

    patch.setattr(execution, "run", run)
    patch.setattr(typeset, "_draw", lambda keys: ["<svg></svg>"] * len(keys))


def work(answer="An answer.", members=(), solved=True, blank=BLANK):
    """`members` are as `handin` takes them."""
    notebook = notebooks.parse(blank, "blank")
    for each in notebook.cells:
        if name_of(each).startswith("written") and answer:
            each.source = answer
        elif name_of(each).startswith("task") and solved:
            each.source = SOLUTION
    if members:
        pairs = (member.partition(":")[::2] for member in members)
        notebook.metadata.kfutils.members = [{"name": name, "id": key} for name, key in pairs]
    return notebook


class Classroom:
    """People are named as Canvas lists them, "Li, Ben". The first has the id 11 and number 7011."""

    def __init__(self, folder, people, platform="Moodle", groups=None, course=SMALL):
        self.folder, self.platform, self.course, self.groups = folder, platform, course, groups
        self.ids = {name: 11 + index for index, name in enumerate(people)}
        self.record = Record(folder / "marks")
        self.files, self.serial, self.status, self.before = {}, 500, {}, {}

    def shown(self, name):
        return name if self.platform == "Canvas" else " ".join(name.split(", ")[::-1])

    def table(self):
        if self.platform == "Canvas":
            rows = [["Student", "ID", "SIS User ID", "Section", "Sheet 1 (9)"]]
            rows += [["Points Possible", "", "", "", "6.00"]]
            rows += [[n, i, 7000 + i, "A", self.before.get(n, "")] for n, i in self.ids.items()]
        else:
            rows = [["Identifier", "Full name", "ID number", "Status", "Group", "Grade"]]
            rows[0] += ["Maximum Grade", "Last modified (grade)", "Feedback comments"]
            for name, key in self.ids.items():
                group = next((g for g, own in (self.groups or {}).items() if name in own), "")
                start = [f"Participant {key}", self.shown(name), 7000 + key, self.status.get(name)]
                rows.append([*start, group, self.before.get(name, ""), "6.00", "-", ""])
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        return text.getvalue()

    def upload(self, name, files, under=None, key=None):
        """It takes the place of their last upload. A group has another name or id."""
        key, own = key or self.ids[name], {}
        for file, content in files.items():
            self.serial += 1
            if self.platform == "Canvas":
                start = "".join(filter(str.isalnum, (under or name).lower()))
                own[f"{start}_{key}_{self.serial}_{file}"] = content
            else:
                own[f"{under or self.shown(name)}_{key}_assignsubmission_file/{file}"] = content
        self.files[under or name] = own

    def grade(self, only=None, hours=None, table=None):
        """`hours` gives some files a time of their own. Returns what the command says."""
        with zipfile.ZipFile(self.folder / "class.zip", "w") as archive:
            for own in (self.files[name] for name in only or self.files):
                for path, content in own.items():
                    hour = next((h for end, h in (hours or {}).items() if path.endswith(end)), 9)
                    data = notebooks.to_bytes(content) if isinstance(content, dict) else content
                    archive.writestr(zipfile.ZipInfo(path, (2027, 1, 1, hour, 0, 0)), data)
        (grades := self.folder / "table.csv").write_text(table or self.table(), "utf-8")
        with contextlib.redirect_stdout(io.StringIO()) as said:
            grade(self.folder / "class.zip", self.record.folder, grades=grades, course=self.course)
        return said.getvalue()

    @property
    def desk(self):
        return Desk(self.record, self.course)

    @property
    def standing(self):
        return Standing(self.record, self.course)

    def placement(self, name, standing=None):
        placed = (standing or self.standing).placements.values()
        return next(each for each in placed if each.person.id == str(self.ids[name]))

    def type(self, work, mark, points, comment=""):
        change = {"work": work.id, "part": mark.part, "points": points, "comment": comment}
        return self.desk.save(change | {"seen": mark.seen})

    def mark_all(self, points=3, comment=""):
        for each in self.standing.answers_to("1.2"):
            self.type(each, each.written["1.2"], points, comment)

    def choose(self, name, work):
        found = self.placement(name)
        self.desk.save({"person": found.person.id, "work": work and work.id, "seen": found.seen})

    def doubts(self):
        return [doubt.text for doubt in self.standing.open_doubts]

    def close(self, words):
        (doubt,) = (each for each in self.standing.open_doubts if words in each.text)
        self.desk.save({"doubt": doubt.key, "on": True})

    def grades(self):
        """Those in the file that goes back to the platform."""
        self.desk.write()
        path = self.record.folder / f"upload/{self.platform.lower()}-grades.csv"
        rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))
        column = "Sheet 1 (9)" if self.platform == "Canvas" else "Grade"
        found = zip(self.ids, rows[-len(self.ids) :], strict=True)
        return {name: float(row[column]) for name, row in found if row[column]}

    def feedback(self):
        self.desk.write()
        with zipfile.ZipFile(self.record.folder / "upload/feedback.zip") as archive:
            return {name: archive.read(name) for name in archive.namelist()}
