"""What a reader does on a live page."""

import json

from book.tools.content import notebooks
from book.tools.content.cells import name_of
from tests.the_course import SHEETS

SHEET = "notebooks/exercises/sheet01.html"
SOLVED = {name_of(cell): cell.source for cell in notebooks.read(SHEETS[0]).cells}


class Reader:
    def __init__(self, page):
        self.page = page

    def cell(self, name):
        return self.page.locator(f':is(.live-cell, .live-text)[data-cell="{name}"]')

    def type(self, name, text):
        self.cell(name).scroll_into_view_if_needed()  # which brings its editor
        self.cell(name).locator(".CodeMirror, textarea[placeholder]").click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text)
        self.wait_for_text(name, text)

    def text(self, name):
        return self.cell(name).evaluate(_TEXT)

    def wait_for_text(self, name, text):
        cell = self.cell(name).element_handle()
        self.page.wait_for_function(f"([cell, text]) => ({_TEXT})(cell) === text", arg=[cell, text])

    def press(self, label, name=None):
        scope = self.cell(name) if name else self.page
        if not name and self.page.locator(".more:not([open]) button", has_text=label).count():
            self.page.locator(".more summary").click()
        scope.get_by_role("button", name=label, exact=True).click()

    def wait(self):
        self.page.locator(".live-status").wait_for(state="detached")

    def run(self, name, text=None):
        if text is not None:
            self.type(name, text)
        self.press("Run", name)
        self.wait()
        return self.output(name)

    def output(self, name):
        return self.cell(name).locator(".live-output").inner_text()

    def answer_dialog(self, yes):
        self.page.once("dialog", lambda dialog: dialog.accept() if yes else dialog.dismiss())

    def download(self, folder):
        with self.page.expect_download() as download:
            self.press("Download notebook")
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def open(self, path):
        """Returns what the page says about it."""
        with self.page.expect_file_chooser() as chooser:
            self.press("Open notebook")
        chooser.value.set_files(path)
        return self.page.locator(".live-message > *").inner_text()

    def kept(self):
        return self.page.locator(".live-kept pre").all_text_contents()

    def stored(self):
        entries = self.page.evaluate("() => Object.entries(localStorage)")
        return {key: json.loads(value) for key, value in entries if key.startswith("kfutils-live:")}


_TEXT = """cell => cell.querySelector(".CodeMirror")?.CodeMirror.getValue()
    ?? cell.querySelector("textarea").value"""
