"""What surrounds a page's text: the links under its title, the drawers and what it loads."""

from playwright.sync_api import expect

from book.tools.content import notebooks
from tests.the_course import CHAPTERS

FIRST = "notebooks/01_first_filter.html"
PHONE = {"width": 390, "height": 844}


def test_a_chapters_links_take_one_line_and_its_menu_works_by_keyboard(page, address):
    page.set_viewport_size(PHONE)
    page.goto(address + FIRST)
    title, line = (page.locator(f"article {each}").bounding_box() for each in ("h1", ".companions"))
    assert line["height"] < 35 and line["y"] + line["height"] < 150
    assert line["y"] > title["y"] and page.locator(".live-toolbar").bounding_box()["height"] == 0
    more, run_all = page.locator(".more summary"), page.get_by_role("button", name="Run all")
    expect(run_all).to_be_hidden()
    more.press("Enter")
    expect(run_all).to_be_in_viewport(ratio=1)
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Slides as PDF")).to_be_focused()
    page.keyboard.press("Escape")
    expect(run_all).to_be_hidden()
    expect(more).to_be_focused()


def test_a_chapter_can_be_downloaded_without_scripts(chromium, address):
    with chromium.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address + FIRST)
        page.locator(".more summary").click()
        with page.expect_download() as download:
            page.locator(".companions a[download]").click()
        chapter, saved = notebooks.read(CHAPTERS[0]), notebooks.read(download.value.path())
    assert "pip install" in saved.cells[0].source + saved.cells[1].source
    code = [cell for cell in saved.cells if cell.cell_type == "code" and cell.id != "install"]
    assert code == [cell for cell in chapter.cells if cell.cell_type == "code"]


def test_on_a_phone_a_drawer_closes_when_an_entry_is_chosen(page, address):
    page.set_viewport_size(PHONE)
    page.goto(address + FIRST)
    drawer = page.locator("dialog[open]")
    page.locator(".primary-toggle").click()
    drawer.locator("a.current").click()
    expect(drawer).to_have_count(0)
    page.locator(".secondary-toggle").click()
    drawer.get_by_role("link", name="Key points").click()
    expect(drawer).to_have_count(0)
    expect(page.get_by_role("heading", name="Key points")).to_be_in_viewport(timeout=30_000)
