"""Which global names a cell's code reads, sets and changes in place."""

import ast
import dis
import functools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType

EVERYTHING = "*"  # stands for names that only running the code would tell
_ANY_NAME = {"eval", "exec", "globals"}
_CHANGING_METHODS = {"pop", "popleft", "popitem", "setdefault", "update", "predict", "step", "fit"}
_CHANGING_FUNCTIONS = {"fill_diagonal", "copyto", "put", "at", "shuffle", "next", "setattr"}
_GENERATORS = {"default_rng", "RandomState", "Generator", "Random"}


@dataclass
class Names:
    reads: set[str] = field(default_factory=set)  # before the cell has set them itself
    sets: set[str] = field(default_factory=set)
    surely_sets: set[str] = field(default_factory=set)  # outside any `if` or `try`
    changes: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    libraries: set[str] = field(default_factory=set)
    # What each function or class reads when it is called, from whichever cell.
    functions: dict[str, set[str]] = field(default_factory=dict)
    # Names that any use may change: random generators, and globals that a function changes.
    restless: set[str] = field(default_factory=set)
    changed_arguments: dict[str, set[int | str]] = field(default_factory=dict)
    arguments: list[tuple[str, int | str, str]] = field(default_factory=list)


def without_magics(source: str) -> str:
    """A notebook from Colab may have lines such as `!pip install`, which only IPython can run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(source)
    except (SyntaxError, ValueError):
        source = re.sub(r"(?m)^([ \t]*)%time(?:it)? +(?!-)", r"\1", source)
        return re.sub(r"(?m)^([ \t]*)(%%?|!)(?=[a-zA-Z])", r"\1pass  # \2", source)
    return source


@functools.lru_cache(maxsize=500)
def names_in(source: str) -> Names:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(without_magics(source))
            codes = [compile(ast.Module([each], []), "<cell>", "exec") for each in tree.body]
    except (SyntaxError, ValueError):
        # Whoever needs one of these will run the cell, and so be shown its error.
        guessed = set(re.findall(r"(?m)^\s*(?:def|class) +(\w+)", source))
        guessed |= set(re.findall(r"(?m)^(\w+) *=", source))
        if "import " in source:
            guessed.add(EVERYTHING)
        return Names(sets=guessed, surely_sets=guessed - {EVERYTHING})
    names = Names()
    for statement, code in zip(tree.body, codes, strict=True):
        stored = _read_bytecode(code, names)
        names.sets |= stored
        if not isinstance(statement, ast.If | ast.Try):
            names.surely_sets |= stored
        if _makes_generator(statement):
            names.restless |= stored
    _read_tree(tree, names)
    return names


def _read_bytecode(code: CodeType, names: Names) -> set[str]:
    """Returns the names that it stores. The compiler knows which are global, and their order."""
    stored: set[str] = set()
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL", "DELETE_NAME"):
            names.reads |= {step.argval} - names.surely_sets - stored
        if step.opname in ("STORE_NAME", "STORE_GLOBAL", "DELETE_NAME"):
            stored.add(step.argval)
        if isinstance(step.argval, CodeType):
            inner = list(_globals_of(step.argval))
            names.functions.setdefault(step.argval.co_name, set()).update(n for _, n in inner)
            names.reads |= {name for _, name in inner} - names.surely_sets - stored
            names.restless |= {name for action, name in inner if action == "STORE_GLOBAL"}
    if names.reads & _ANY_NAME:
        names.reads.add(EVERYTHING)
    return stored


def _globals_of(code: CodeType) -> Iterator[tuple[str, str]]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL"):
            yield step.opname, step.argval
        elif isinstance(step.argval, CodeType):
            yield from _globals_of(step.argval)


def _read_tree(tree: ast.Module, names: Names) -> None:
    names.changes = set(_changed(tree)) & names.reads
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names.imports |= {(each.asname or each.name).split(".")[0] for each in node.names}
            modules = [getattr(node, "module", None) or each.name for each in node.names]
            names.libraries |= {module.split(".")[0] for module in modules}
        elif isinstance(node, ast.FunctionDef):
            changed = set(_changed(node))
            names.restless |= changed & names.functions.get(node.name, set())
            places = [(i, each.arg) for i, each in enumerate(node.args.args) if each.arg in changed]
            names.changed_arguments[node.name] = {key for place in places for key in place}
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            passed: list[tuple[int | str, ast.expr]] = [*enumerate(node.args)]
            passed += [(each.arg or "", each.value) for each in node.keywords]
            names.arguments += [(node.func.id, key, _root(value)) for key, value in passed]
    names.sets |= names.imports & {EVERYTHING}


def _makes_generator(statement: ast.stmt) -> bool:
    value = statement.value if isinstance(statement, ast.Assign) else statement
    return any(_called(part) in _GENERATORS for part in getattr(value, "elts", [value]))


def _changed(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            yield _root(node)
        elif isinstance(node, ast.AugAssign):
            yield _root(node.target)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            # A method whose result is thrown away, such as `rows.append(row)`.
            if isinstance(node.value.func, ast.Attribute):
                yield _root(node.value.func)
        elif isinstance(node, ast.Call):
            if _called(node) in _CHANGING_METHODS and isinstance(node.func, ast.Attribute):
                yield _root(node.func)
            if _called(node) in _CHANGING_FUNCTIONS:
                yield from map(_root, node.args[:1])
            yield from (_root(each.value) for each in node.keywords if each.arg == "out")


def _called(node: ast.AST) -> str:
    function = getattr(node, "func", None)
    return getattr(function, "attr", None) or getattr(function, "id", "")


def _root(node: ast.AST) -> str:
    """The `a` of `a.b[0].c`."""
    while isinstance(node, ast.Subscript | ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""
