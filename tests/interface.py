"""The public interface as data. `python -m tests.interface` adds what is new to its record."""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

from book.tools import commands

RECORD = Path(__file__).with_name("released_interface.json")
MODULES = ["kfutils", "kfutils.textbook", "kfutils.datasets", "kfutils.deep", "kfutils.plots"]
MODULES += [
    "kfutils.exercises",
    "kfutils.scenarios",
    "kfutils.scenarios.pendulum",
    "kfutils.scenarios.robot",
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    """Each as "name kind default", the last only if there is one."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that has no arguments of its own
        return []
    return [
        f"{p.name} {p.kind.name}" + f" {p.default!r}" * (p.default is not p.empty) for p in found
    ]


def of_module(name):
    module = importlib.import_module(name)
    own = [key for key, item in vars(module).items() if getattr(item, "__module__", "") == name]
    for key in getattr(module, "__all__", None) or [key for key in own if key[0] != "_"]:
        item = getattr(module, key)
        yield f"{name}.{key}", parameters(item) if callable(item) else []
        if inspect.isclass(item):
            bases = [base for base in item.__mro__ if base.__module__.startswith("kfutils")]
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
            for member in {key for base in bases for key in vars(base)} | {f.name for f in fields}:
                if member[0] != "_":
                    value = getattr(item, member, None)
                    yield (
                        f"{name}.{key}.{member}",
                        parameters(value) if inspect.isroutine(value) else [],
                    )


def of_commands():
    (choices,) = (
        a.choices for a in commands.parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    for name, command in choices.items():
        places = [action for action in command._actions if not action.option_strings]
        optional = {action.dest: " None" * (action.nargs in ("?", "*")) for action in places}
        yield (
            f"course.py {name}",
            [f"{a.metavar or a.dest}:{a.nargs} POSITIONAL_ONLY{optional[a.dest]}" for a in places],
        )
        for action in command._actions:
            for option in set(action.option_strings) - {"-h", "--help"}:
                yield (
                    f"course.py {name} {option}",
                    [f"takes:{action.nargs} POSITIONAL_ONLY {action.default!r}"],
                )
                for choice in action.choices or ():
                    yield f"course.py {name} {option} {choice}", []


def current(modules=MODULES):
    entries = [entry for name in modules for entry in of_module(name)]
    return dict(sorted([*entries, *of_commands()]))


def breaks(old, new):
    """Why a call with the old parameters may fail with the new ones, or mean something else."""
    old, new = ([each.split(" ", 2) for each in side] for side in (old, new))
    by_name = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = by_name[name]
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (
            kind in POSITIONAL and new_place != place
        ):
            yield f"{name} has moved"
        if default and default != new_default:
            yield f"{name} has another default"
    known = {name for name, *_ in old}
    for name, kind, *default in new:
        if name not in known and not default and not kind.startswith("VAR_"):
            yield f"{name} is new and has no default"


def faults(released, now):
    gone = [f"{key} is gone" for key in released if key not in now]
    kept = [key for key in released if key in now]
    return gone + [f"{key}: {why}" for key in kept for why in breaks(released[key], now[key])]


if __name__ == "__main__":
    if found := faults(json.loads(RECORD.read_text("utf-8")), current()):
        sys.exit("\n".join(["This would break released programs:", *found]))
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in current().items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
