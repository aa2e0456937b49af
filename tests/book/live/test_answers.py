"""Nothing that a reader types is lost. None of this needs Python in the browser."""

import base64
import json
from pathlib import Path

import nbformat
import pytest
from nbformat import v4

from book.tools import ROOT
from book.tools.content import notebooks
from book.tools.sheets import members
from book.tools.sheets.handout import handout
from book.tools.sheets.members import Member
from tests.book.live.reader import SOLVED
from tests.marking.students import save, sheet_with
from tests.the_course import CHAPTERS, COURSE

VERSION_1 = json.loads(Path(__file__).with_name("store-version-1.json").read_text("utf-8"))
PHOTO = VERSION_1["indexedDB"]["photo-1"]
ON_SHEET = "kfutils-live:/html/:notebooks/exercises/sheet01:"
PLANT = """async ([prefix, records, photos]) => {
    for (const [key, record] of Object.entries(records))
        localStorage.setItem(prefix + key, JSON.stringify(record));
    const opening = indexedDB.open("kfutils-live", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("attachments");
    await new Promise(done => opening.onsuccess = done);
    const writing = opening.result.transaction("attachments", "readwrite");
    for (const [key, photo] of Object.entries(photos))
        writing.objectStore("attachments").put(photo, key);
    await new Promise(done => writing.oncomplete = done);
}"""


def plant(reader, prefix, records, photos=None):
    reader.page.evaluate(PLANT, [prefix, records, photos or {}])
    reader.page.reload()


def test_answers_survive_a_reload_and_a_second_tab_and_reset_asks(offline):
    one, other = offline.tab(), offline.tab()
    blank = one.text("task-1-1")
    one.type("task-1-1", "first = 1")
    other.type("written-1-2", "Second, with $x^2$.")
    other.wait_for_text("task-1-1", "first = 1")
    other.type("task-1-1", "first = 2")
    other.page.close()
    one.wait_for_text("task-1-1", "first = 2")
    one.page.reload()
    assert [one.text("task-1-1"), one.text("written-1-2")] == ["first = 2", "Second, with $x^2$."]
    one.cell("written-1-2").locator(".live-preview svg").wait_for()
    for scope in ("task-1-1", None):
        one.answer_dialog(False)
        one.press("Reset cell" if scope else "Reset", scope)
    assert len(one.stored()) == 2
    one.answer_dialog(True)
    one.press("Reset")
    assert [one.text("task-1-1"), one.text("written-1-2"), one.stored()] == [blank, "", {}]
    assert offline.cdn.requests == []
    assert not [path for path in offline.downloaded() if path.suffix == ".whl"]


def test_version_1_opens_whole_on_a_changed_page(offline, tmp_path):
    reader, records = offline.tab(), VERSION_1["localStorage"]
    newer = {"version": 2, "cell": "task-1-3", "original": "", "source": "from the future"}
    plant(reader, ON_SHEET, records | {"task-1-3": newer}, VERSION_1["indexedDB"])
    for key in ("task-1-1", "written-1-2", "own-k3x9a1bq"):
        assert reader.text(key) == records[key]["source"]
    assert "The book has changed this cell" in reader.cell("task-1-1").inner_text()
    assert reader.kept() == ["A first draft.", "from the future", records["task-1-9"]["source"]]
    reader.type("task-1-3", "mine = 1")
    assert reader.stored()[f"{ON_SHEET}task-1-3"] == newer
    saved = notebooks.read(reader.download(tmp_path))
    nbformat.validate(saved)
    sources = [cell.source for cell in saved.cells]
    assert all(each["source"] in sources for each in records.values() if "replaced" not in each)
    assert [cell.attachments for cell in saved.cells if "attachments" in cell] == [
        {"photo.png": PHOTO}
    ]


def test_an_edit_follows_its_code_when_a_chapter_is_rearranged(offline):
    reader = offline.tab(f"notebooks/{CHAPTERS[0].stem}.html")
    cells = reader.page.locator(".live-cell:not(:has(.live-fold))").all()
    first, moved, changed = (cell.get_attribute("data-cell") for cell in cells[:3])
    before = {name: reader.text(name) for name in (first, moved, changed)}
    record = {"version": 1, "type": "code", "title": "Cell"}
    records = {
        first: record | {"cell": first, "original": before[moved], "source": "a = 1"},
        moved: record | {"cell": moved, "original": before[changed] + "\nold", "source": "b = 2"},
        changed: record | {"cell": changed, "original": "gone()", "source": "c = 3"},
    }
    plant(reader, f"kfutils-live:/html/:notebooks/{CHAPTERS[0].stem}:", records)
    assert [reader.text(name) for name in before] == [before[first], "a = 1", "b = 2"]
    reader.type(first, "d = 4")
    reader.page.reload()
    assert [*map(reader.text, before), *reader.kept()] == ["d = 4", "a = 1", "b = 2", "c = 3"]


@pytest.mark.parametrize(
    "refusal",
    [
        "Storage.prototype.setItem = () => { throw new DOMException('', 'QuotaExceededError') }",
        "Object.defineProperty(window, 'localStorage', { get() { throw new DOMException('') } })",
    ],
    ids=["full", "forbidden"],
)
def test_a_browser_that_stores_nothing_gets_a_warning_and_a_download(refusal, offline, tmp_path):
    offline.context.add_init_script(refusal)
    reader = offline.tab()
    assert "will not store" in reader.page.locator(".live-warning:visible").inner_text()
    reader.type("task-1-1", "mine = 1")
    assert "mine = 1" in reader.download(tmp_path).read_text("utf-8")
    offline.faults[:] = [
        fault for fault in offline.faults if "/live/" in (fault or "")
    ]  # the theme's


def test_an_untouched_page_downloads_the_handout(offline, tmp_path):
    saved = notebooks.read(offline.tab().download(tmp_path))
    assert saved == handout(COURSE.sheet(1), COURSE)


@pytest.mark.parametrize("stripped", [False, True], ids=["from lab", "without ids"])
def test_an_opened_notebook_keeps_its_photos_and_extra_cells(stripped, offline, tmp_path):
    theirs = sheet_with(1, solved=["task", "written", "open"])
    ids = [cell.id for cell in theirs.cells]
    theirs.cells[ids.index("written-1-2")].attachments = {"my page.png": PHOTO}
    theirs.cells.insert(ids.index("written-1-2") + 1, v4.new_markdown_cell("An afterthought."))
    theirs.cells.insert(ids.index("task-1-1"), v4.new_code_cell("helper = 1"))
    theirs.cells.append(v4.new_raw_cell("Last words."))
    content = json.loads(notebooks.to_bytes(theirs))
    if stripped:
        content["metadata"] = {}
        for cell in content["cells"]:
            cell.update(metadata={}, source="".join(cell["source"]).replace("\n", "\r\n"))
            del cell["id"]
    (path := tmp_path / "theirs.ipynb").write_text(
        json.dumps(content), "utf-16" if stripped else "utf-8"
    )
    reader = offline.tab()
    reader.type("task-1-4", "draft = 1")
    for _ in range(2):  # the second time changes nothing
        reader.answer_dialog(True)
        assert reader.open(path) == "Opened theirs.ipynb. Run its cells to see their results."
        reader.page.reload()
    assert reader.text("written-1-5") == SOLVED["written-1-5"] and reader.kept() == ["draft = 1"]
    saved = notebooks.read(reader.download(tmp_path))
    nbformat.validate(saved)
    assert [(cell.cell_type, cell.source, cell.get("attachments")) for cell in saved.cells] == [
        (cell.cell_type, cell.source, cell.get("attachments")) for cell in theirs.cells
    ]


def test_a_sheet_of_format_1_opens(offline):
    reader = offline.tab("notebooks/exercises/sheet03.html")
    path = ROOT / "tests/marking/sheet-format-1.json"
    released = notebooks.read(path)
    assert reader.open(path).startswith("Opened")
    tasks = [cell for cell in released.cells if cell.id.startswith("task")]
    assert tasks and all(reader.text(cell.id) == cell.source for cell in tasks)
    assert not [record for record in reader.stored().values() if "after" in record]


def test_a_file_that_does_not_belong_is_refused(offline, tmp_path):
    reader, path = offline.tab(), tmp_path / "file.ipynb"
    reader.type("task-1-1", "mine = 1")
    newer = sheet_with(1)
    newer.metadata.kfutils.format = 99
    for notebook, reason in [
        (sheet_with(2), "is sheet 2"),
        (newer, "newer release"),
        (v4.new_notebook(cells=[v4.new_code_cell("1")]), "does not seem to be"),
    ]:
        assert reason in reader.open(save(path, notebook))
    for content, reason in [(b"", "not a readable"), (b" " * 50_000_001, "limit of 50 MB")]:
        path.write_bytes(content)
        assert reason in reader.open(path)
    assert reader.text("task-1-1") == "mine = 1"


def test_a_written_answer_stays_text_and_takes_a_photo(offline, tmp_path):
    reader, markup = offline.tab(), "<img src=x onerror=alert(1)> <b>a</b> &amp; `<i>`"
    reader.type(
        "written-1-2",
        f"{markup}\n\n[a](javascript:b) ![c](/c.png) $\\href{{/d}}{{e}}$ $x_1 * x_2 * y$",
    )
    (tmp_path / "page.png").write_bytes(base64.b64decode(PHOTO["image/png"]))
    reader.cell("written-1-2").locator("input").set_input_files(tmp_path / "page.png")
    preview = reader.cell("written-1-2").locator(".live-preview")
    preview.locator("img").wait_for()
    reader.page.reload()
    preview.locator("svg").wait_for()
    assert "<img src=x onerror=alert(1)> <b>a</b>" in preview.inner_text()
    assert preview.locator("a, b, i, em").count() == 0
    assert preview.locator("img").get_attribute("src").endswith(PHOTO["image/png"])


def test_the_keyboard_passes_through_an_editor_and_a_phone_has_room(offline):
    reader = offline.tab()
    keys, blank = reader.page.keyboard, reader.text("task-1-1")
    focused = "() => document.activeElement.textContent"
    reader.cell("task-1-1").get_by_role("button", name="Run").focus()
    for key in ("Shift+Tab", "Tab"):
        keys.press(key)
    assert reader.page.evaluate(focused) == "Run" and reader.text("task-1-1") == blank
    for key in ("Shift+Tab", "ControlOrMeta+End", "Enter", "Home", "Tab", "x", "Escape", "Tab"):
        keys.press(key)
    assert reader.page.evaluate(focused) == "Run" and "\n    x" in reader.text("task-1-1")
    reader.type("written-1-2", "$$" + "x + " * 60 + "y$$ " + "long" * 60)
    reader.page.set_viewport_size({"width": 340, "height": 700})
    reader.page.locator(".live-preview svg").wait_for()
    reader.page.wait_for_function(
        "() => document.documentElement.scrollWidth <= 340", timeout=10_000
    )


def test_another_version_of_a_sheet_opens_without_leaving_cells_of_its_own(offline, tmp_path):
    theirs = sheet_with(1, solved=["task"])
    first, appendix = theirs.cells[0], theirs.cells[-1]
    first.source = first.source.replace(theirs.metadata.kfutils.version, "0123abcd")
    appendix.source = appendix.source.replace("tag{1.", "tag{1.9")
    reader = offline.tab()
    assert reader.open(save(tmp_path / "older.ipynb", theirs)).startswith("Opened")
    assert reader.text("task-1-1") == SOLVED["task-1-1"]
    assert not [record for record in reader.stored().values() if "after" in record]
    appendix.source += "\n\nMy last words."
    reader.answer_dialog(True)
    reader.open(save(tmp_path / "longer.ipynb", theirs))
    reader.page.get_by_text("Opened longer").wait_for()
    own = [record["source"].strip() for record in reader.stored().values() if "after" in record]
    assert own == ["My last words."]


def test_hand_in_writes_the_members_into_the_notebook_and_remembers_them(offline):
    reader = offline.tab()
    reader.type("task-1-1", "mine = 1")
    reader.press("Hand in")
    names, numbers = (reader.page.get_by_label(each) for each in ("Full name", "Student number"))
    names.fill("Anna Weber-Martin and Paul Martin")
    reader.press("Download the hand-in")
    assert "several people" in reader.page.locator(".live-team [role=alert]").inner_text()
    names.fill(" Anna  Weber-Martin")
    reader.press("Add a member")
    reader.page.keyboard.type("Paul <b>Märtin/")
    numbers.last.fill("0071")
    reader.press("Add a member")
    with reader.page.expect_download() as download:
        reader.page.keyboard.press("Enter")
    assert download.value.suggested_filename == "Anna Weber-Martin-Paul bMärtin-sheet01.ipynb"
    saved = notebooks.read(download.value.path())
    assert members.of_notebook(saved) == [
        Member("Anna Weber-Martin"),
        Member("Paul <b>Märtin/", "0071"),
    ]
    assert any(cell.source == "mine = 1" for cell in saved.cells)
    reader = offline.tab("notebooks/exercises/sheet02.html")
    reader.press("Hand in")
    assert reader.page.get_by_label("Student number").last.input_value() == "0071"
