"""The editor comes when it is needed, and a reader can work without it."""

from book.tools.content import notebooks

HEIGHTS = "all => all.map(each => each.getBoundingClientRect().height)"


def test_a_sheet_works_without_the_editor_and_nothing_moves_when_it_comes(offline, tmp_path):
    offline.book.changes.update({"codemirror.js": lambda _: None, "marked.js": lambda _: None})
    reader = offline.tab()
    page, code = reader.page, "first = 1  # " + "a line that wraps " * 9 + "\n"
    page.set_viewport_size({"width": 390, "height": 844})
    reader.cell("task-1-1").locator("textarea").fill(code)
    reader.type("written-1-2", "**Mine**")
    reader.cell("written-1-2").locator(".live-preview").get_by_text("**Mine**").wait_for()
    saved = [cell.source for cell in notebooks.read(reader.download(tmp_path)).cells]
    assert code in saved and "**Mine**" in saved
    before = page.locator(".live-editor").evaluate_all(HEIGHTS)

    del offline.book.changes["codemirror.js"]
    reader.cell("task-1-1").locator("textarea").first.focus()
    reader.cell("task-1-1").locator(".CodeMirror-focused").wait_for()
    page.keyboard.type("more")
    reader.wait_for_text("task-1-1", code + "more")
    assert page.locator(".live-plain").count() > len(before) / 2  # those that are far away
    for editor in page.locator(".live-editor").all():
        editor.locator("textarea").first.focus()
        editor.locator(".CodeMirror").wait_for()
    after = page.locator(".live-editor").evaluate_all(HEIGHTS)
    assert max(abs(a - b) for a, b in zip(before, after, strict=True)) < 1
