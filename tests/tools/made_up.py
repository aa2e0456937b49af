"""Small courses, made in memory or in a folder."""

from nbformat import v4

from book.tools.content import Chapter, notebooks


def data(*cells):
    made = [v4.new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    return notebooks.to_bytes(v4.new_notebook(cells=made))


def chapter(number, *cells):
    return Chapter(f"notebooks/{number:02d}_made_up", data("# Title", *cells), number)


def display(formula, tag):
    return f"$$\n{formula} \\tag{{{tag}}}\n$$"


def write(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root
