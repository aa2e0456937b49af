"""A build replaces the site whole or not at all, and the preview follows its sources."""

import pytest

from book.tools import ROOT, CourseError
from book.tools.content import notebooks
from book.tools.site.preview import Preview


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_failed_build_leaves_the_site_and_a_good_one_leaves_nothing_of_it(small_book):
    built = small_book.build(r"publish_solutions: \w+", "publish_solutions: false")
    (built / "stale.html").write_text("from an earlier build")
    before = contents(built.parent)
    with pytest.raises(CourseError, match="did not build"):
        small_book.build(r"publish_solutions: \w+", "publish_solutions: [1, 2]")
    assert contents(built.parent) == before

    small_book.build(r"publish_solutions: \w+", "publish_solutions: false")
    assert not (built / "stale.html").exists() and (built / "index.html").exists()
    assert [path.name for path in built.parent.iterdir()] == ["html"]


def test_the_preview_follows_an_edit_and_outlives_a_mistake(small_book):
    root = small_book.root
    (root / "_config.yml").write_bytes((ROOT / "_config.yml").read_bytes())
    preview, path = Preview(root), small_book.sheet
    assert preview.update() and not preview.update()

    def retitle(text):
        sheet = notebooks.read(path)
        sheet.cells[0].source = text
        notebooks.replace_file(path, sheet)
        return preview.update()

    with pytest.raises(CourseError, match="nowhere"):
        retitle("# Sheet\n\nA [broken link](nowhere.md).")
    assert not preview.update()
    assert retitle("# Sheet\n\nA zebra.")
    for name in ("notebooks/exercises/sheet02.html", "sheets/sheet02.ipynb"):
        assert "A zebra." in (preview.site / name).read_text("utf-8")
    assert not (root / "_build" / "html").exists()
