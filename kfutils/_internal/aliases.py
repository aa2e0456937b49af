"""Import paths of earlier releases, which still work in programs and in pickles."""

import importlib
import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, with the one that now has its names.
MOVED = {
    "kfutils.angles": "kfutils.maths.angles",
    "kfutils.datasets.sensors": "kfutils.datasets.bundled",
    "kfutils.deep.dkf_inputs": "kfutils.deep.dkf.arguments",
    "kfutils.deep.dkf_networks": "kfutils.deep.dkf.networks",
    "kfutils.deep.dkf_queries": "kfutils.deep.dkf.queries",
    "kfutils.deep.scaling": "kfutils.deep.series",
    "kfutils.deep.windows": "kfutils.deep.series",
    "kfutils.estimates": "kfutils.results",
    **{
        f"kfutils.filters.compiled.{name}": "kfutils.filters.compiled.loops"
        for name in "adjoint backward forward innovations jit lanes matrices singular steps".split()  # noqa: SIM905
    },
    "kfutils.filters.nonlinear": "kfutils.filters.extended",
    "kfutils.functions": "kfutils._internal.functions",
    "kfutils.geography": "kfutils.maths.geography",
    "kfutils.inputs": "kfutils._internal.inputs",
    "kfutils.jacobians": "kfutils.maths.jacobians",
    "kfutils.linalg": "kfutils.maths.linalg",
    "kfutils.progress": "kfutils._internal.progress",
    "kfutils.robot": "kfutils.scenarios.robot",
}


class _OldPaths(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def keep_old_paths(package: str, *lazy: str) -> None:
    """Let ``package.old_module`` work as an attribute too, without an import of its own.

    The same goes for the modules that are named as `lazy`.
    """

    def old_module(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED and name not in lazy:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    vars(sys.modules[package])["__getattr__"] = old_module


sys.meta_path.insert(0, _OldPaths())
