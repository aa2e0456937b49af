"""Read and write notebook files."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from book.tools import CourseError
from book.tools.content.files import read_up_to, write_whole

CHECK_OUTPUT = "# NBVAL_CHECK_OUTPUT\n"
MAX_BYTES = 50_000_000


def parse(data: bytes, name: str) -> NotebookNode:
    if len(data) > MAX_BYTES:
        raise CourseError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB.")
    try:
        # Editors on Windows may add a byte-order mark.
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        notebook = nbformat.convert(nbformat.reader.reads(text), 4)
        for cell in notebook.cells:
            if not isinstance(cell.source, str) or not isinstance(cell.metadata, dict):
                raise ValueError("a cell has no text or no metadata")
            if cell.cell_type not in ("code", "markdown", "raw"):
                raise ValueError("a cell is of an unknown type")
        to_bytes(notebook)  # so that what cannot be saved again fails here
    except Exception as error:  # nbformat raises almost anything on a damaged file
        is_json = not isinstance(error, nbformat.reader.NotJSONError | UnicodeError)
        cause = str(error)[:200] if is_json else "it is cut short, or is another kind of file."
        raise CourseError(f"{name} is not a readable notebook: {cause}") from None
    return notebook


def data_of(path: Path) -> bytes:
    return read_up_to(path, MAX_BYTES, "notebook")


def read(path: Path) -> NotebookNode:
    return parse(data_of(path), path.name)


def to_bytes(notebook: NotebookNode) -> bytes:
    return (nbformat.v4.writes(notebook) + "\n").encode()


def replace_file(path: Path, notebook: NotebookNode) -> None:
    write_whole(path, to_bytes(notebook))


def without_colors(text: str) -> str:
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def needs_torch(notebook: NotebookNode) -> bool:
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    return imports(code, "torch", "deep")


def imports(code: str, *names: str) -> bool:
    """Whether an import statement in the code mentions one of these names."""
    return bool(re.search(rf"(?m)^\s*(from|import) [^#\n]*\b({'|'.join(names)})\b", code))
