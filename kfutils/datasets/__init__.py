"""The book's data sets, and readers for your own tables and GPS tracks."""

from importlib import import_module
from typing import Any

from kfutils._internal.aliases import MOVED

# A module is imported on first use, since most need pandas, which is slow to load in a browser.
_HOMES = {"load_nile": "bundled", "load_water": "bundled", "load_workouts": "bundled"}
_HOMES |= {"load_flight": "bundled", "load_ships": "bundled", "load_walk": "bundled"}
_HOMES |= {"load_drone": "drone", "read_fitrec": "fitrec", "read_wroclaw": "wroclaw"}
_HOMES |= {"read_table": "tables", "read_track": "tracks", "to_seconds": "times"}
_HOMES |= {"join_times": "times"}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in (*_HOMES, *_HOMES.values()) and f"{__name__}.{name}" not in MOVED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return __all__
