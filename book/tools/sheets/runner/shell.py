"""An IPython that stores its outputs, and ignores what only makes sense on the student's host."""

import ast
import base64
import contextlib
import io
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

OUTPUTS, OUTPUT_BYTES, TEXT_BYTES = 500, 10_000_000, 50_000  # kept for each cell
INSTALLERS = ("pip", "conda", "mamba", "micromamba", "uv")
INSTALLING = re.compile(
    rf"""(^|[\s/\\"';&|]|-m)({"|".join(INSTALLERS)}|apt|apt-get|brew)[\d.]*(\.exe)?["']?\s"""
)
IGNORED = (*INSTALLERS, "matplotlib", "config", "gui", "cd", "pdb", "debug", "sx", "system")
SCRIPTS = ("bash", "sh", "shell", "script", "cmd", "python", "python3", "sx", "system", "!")
MEASURING = re.compile(r"\A\s*%%(time|timeit|capture|prun)\b.*")


class Outputs:
    """One cell's outputs, in the notebook's format and of bounded size."""

    def __init__(self) -> None:
        self.items: list[dict[str, Any]] = []
        self.size = self.text = 0

    def write(self, name: str, text: str) -> None:
        if self.text > TEXT_BYTES:
            return
        self.text += len(text)
        if self.text > TEXT_BYTES:
            text = f"{text[:TEXT_BYTES]}\n[further output left out]\n"
        if self.items and self.items[-1].get("name") == name:
            self.items[-1]["text"] += text
        elif text:
            self.items.append({"output_type": "stream", "name": name, "text": text})

    def show(self, data: dict[str, Any], metadata: dict[str, Any] | None) -> None:
        data = {
            kind: base64.b64encode(value).decode() if isinstance(value, bytes) else value
            for kind, value in data.items()
        }
        self.size += len(json.dumps(data, default=str))
        if self.size <= OUTPUT_BYTES and len(self.items) < OUTPUTS:
            item = {"output_type": "display_data", "data": data, "metadata": metadata or {}}
            self.items.append(item)
        else:
            self.write("stdout", "[further output left out]\n")
            self.text = TEXT_BYTES + 1

    def fail(self, name: str, value: str) -> None:
        """Only a cell's first error is kept, since the others follow from it."""
        if not any(item["output_type"] == "error" for item in self.items):
            error = {"ename": name, "evalue": value[:2000], "traceback": []}
            self.items.append({"output_type": "error", **error})

    def interrupted(self, seconds: float) -> None:
        self.items = [item for item in self.items if item["output_type"] != "error"]
        self.fail("Interrupted", f"it ran for over {seconds:g} s")


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, shell: Shell, name: str) -> None:
        self.shell, self.name = shell, name

    def write(self, text: str) -> int:
        self.shell.outputs.write(self.name, text)
        return len(text)


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, metadata: Any = None, *rest: Any, **options: Any) -> None:
        self.shell.outputs.show(data, metadata)

    def clear_output(self, wait: bool = False) -> None:
        self.shell.outputs.items.clear()


class _Result(DisplayHook):
    shell: Any

    def write_output_prompt(self) -> None:
        """A notebook has none."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        self.shell.outputs.show(format_dict, md_dict)


def _refuse_installers(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("subprocess.Popen", "os.system", "os.exec", "os.spawn", "os.posix_spawn"):
        parts = [part if isinstance(part, list | tuple) else [part] for part in arguments[:2]]
        if INSTALLING.search(" ".join(str(word) for part in parts for word in part)):
            raise PermissionError("Nothing is installed while a notebook is marked.")


class Shell(InteractiveShell):
    outputs = Outputs()

    @classmethod
    def start(cls) -> Any:
        shell = cls.instance(
            config=Config(HistoryManager={"enabled": False}),
            display_pub_class=_Publisher,
            displayhook_class=_Result,
            colors="nocolor",
            xmode="Minimal",
        )
        for kind, names in [("line", IGNORED), ("cell", SCRIPTS)]:
            for name in names:
                shell.magics_manager.magics[kind][name] = lambda *arguments: None
        sys.stdout, sys.stderr = _Stream(shell, "stdout"), _Stream(shell, "stderr")
        sys.addaudithook(_refuse_installers)
        sys.modules["pip"] = None  # type: ignore[assignment]
        sys.path.insert(0, str(Path.cwd()))

        import matplotlib

        matplotlib.use = lambda *arguments, **options: None  # a window would wait for a click
        return shell

    def system(self, cmd: str) -> None:
        print(f"[not run here: {cmd}]")

    def getoutput(self, cmd: str, split: bool = True, depth: int = 0) -> list[str]:
        return []

    def enable_gui(self, gui: Any = None) -> None:
        """Figures are pictures in the outputs."""

    def ask_exit(self) -> None:
        """`exit()` in a cell must not hide the answers below it."""

    def _showtraceback(self, etype: Any, evalue: Any, stb: list[str]) -> None:
        self.outputs.fail(etype.__name__, str(evalue))

    @contextlib.contextmanager
    def silenced(self) -> Iterator[None]:
        """Drop what is printed and drawn inside."""
        from matplotlib import pyplot

        kept, self.outputs, figures = self.outputs, Outputs(), set(pyplot.get_fignums())
        try:
            yield
        finally:
            self.outputs = kept
            for number in set(pyplot.get_fignums()) - figures:
                pyplot.close(number)

    def readable(self, source: str) -> str:
        """The cell without the top-level blocks that are not Python, whose error is noted."""
        source = MEASURING.sub("", source)
        error = self._syntax_error(source)
        if error is None:
            return source
        self.outputs.fail(type(error).__name__, str(error))
        starts = r"(?m)^(?=[^\s#)\]}])(?!(?:else|elif|except|finally)\b)"
        blocks = re.split(starts, source)
        return "".join("\n" * b.count("\n") if self._syntax_error(b) else b for b in blocks)

    def _syntax_error(self, source: str) -> Exception | None:
        try:
            flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            compile(self.transform_cell(source), "the cell", "exec", flags, dont_inherit=True)
        except (SyntaxError, ValueError, RecursionError) as error:
            return error
        return None
