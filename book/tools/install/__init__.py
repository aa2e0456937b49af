"""Install into .venv what a command needs. This runs first, so it has the standard library only."""

import importlib
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path

from book.tools import CourseError
from book.tools.install import environment, pip, pytorch
from book.tools.install.environment import PYTHON
from book.tools.install.parts import PARTS, Part

__all__ = ["PARTS", "PYTHON", "install", "provide", "provide_torch"]

LEFT_OUT = " left out"


def provide(names: Iterable[str], gpu: bool = False) -> None:
    """Install the parts that are missing or out of date. With none, it needs no network."""
    parts = _with_book(names)
    if _due(parts):
        with environment.locked():
            _add(_due(parts), gpu)  # asked again, as we may have waited for another command
    for part in filter(_is_left_out, parts):
        print(
            f"Left out: {part.module}, which has no build for this computer. {part.loss}",
            flush=True,
        )


def install(names: list[str], gpu: bool) -> None:
    """The install command. It also tries again what was left out or has been removed."""
    if unknown := [name for name in names if name not in PARTS]:
        raise CourseError(f"There is no part {unknown[0]!r}; expected one of {', '.join(PARTS)}.")
    wanted = [*(names or PARTS), *(["torch"] if gpu else [])]
    for name in wanted:
        environment.stamp(name).unlink(missing_ok=True)
    provide(wanted, gpu)
    if any(_is_left_out(PARTS[name]) for name in names):
        raise CourseError("What you asked for could not be installed.")
    print("Done. Restart the kernel of any open notebook.")


def provide_torch() -> bool:
    """For a running command that meets a notebook with networks. Whether PyTorch is now there."""
    in_course = Path(sys.prefix).resolve() == environment.VENV.resolve()
    if in_course and not importlib.util.find_spec("torch"):
        provide(["torch"])
        importlib.invalidate_caches()
    return importlib.util.find_spec("torch") is not None


def _with_book(names: Iterable[str]) -> list[Part]:
    wanted = {"book", *names}
    return [part for part in PARTS.values() if part.name in wanted]


def _state(part: Part) -> str:
    stamp = environment.stamp(part.name)
    return stamp.read_text("utf-8") if stamp.exists() else ""


def _due(parts: list[Part]) -> list[Part]:
    if not environment.is_usable():
        return parts
    return [part for part in parts if _state(part).removesuffix(LEFT_OUT) != part.fingerprint()]


def _is_left_out(part: Part) -> bool:
    return _state(part).endswith(LEFT_OUT) and not environment.has(part.module)


def _add(parts: list[Part], gpu: bool) -> None:
    if not parts:
        return
    print("Installing into .venv, once. Unless it is there already, this downloads:")
    for part in parts:
        print(f"  {part.title}: about {part.download} MB, and {part.disk} MB on disk", flush=True)
    if not environment.is_usable():
        environment.create()
    environment.forget_half_packages()
    for part in parts:
        environment.stamp(part.name).unlink(missing_ok=True)
        try:
            present = _add_one(part, gpu)
        except CourseError as error:
            bypass = " `lab --no-torch` goes without it." if part.name == "torch" else ""
            raise CourseError(
                f"\nCould not install {part.title}.\n{error}\n"
                f"Then run the same command again; what is installed stays.{bypass}"
            ) from None
        state = part.fingerprint() + ("" if present else LEFT_OUT)
        environment.stamp(part.name).write_text(state, "utf-8")


def _add_one(part: Part, gpu: bool) -> bool:
    """False if the part is optional and has no wheel here."""
    words: list[object] = ["--requirement", part.requirements]
    if part.name == "book":
        words += ["--editable", "."]
    if not part.loss:
        pip.install(environment.PYTHON, *words)
        return True
    if part.name == "torch":
        pytorch.choose_build(gpu)
    try:
        pip.install(environment.PYTHON, *words, "--only-binary=:all:")
    except pip.NoWheelError:
        return False
    return environment.has(part.module)  # its requirements skip the systems known to lack it
