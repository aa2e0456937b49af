"""The one rule for which of the user's functions get the input u, and in which parameter.

A function gets u in a parameter that has no default, that is called u, or that has the name under
which f takes u. Only f and its Jacobian also get it under any other name.
"""

import inspect
from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from kfutils._internal.inputs import warn

Parameter = inspect.Parameter
ANY_NAME = "*"  # of a function whose signature has *args, or is unknown


class Slot(NamedTuple):
    """Where a function takes u. Without a `name`, it takes none."""

    name: str = ""
    by_keyword: bool = False
    is_guess: bool = False
    works_without: bool = True
    works_with: bool = True


def model_slots(model: Any, log_likelihood: Any = None) -> dict[str, Slot]:
    """The slot of each of a model's functions, by the function's name."""
    f = find_slot(getattr(model, "f", None), any_name=True)
    names = ("u", f.name)
    slots = {"f": f, "Q": find_slot(model.Q, names)}
    slots["f_jacobian"] = find_slot(getattr(model, "f_jacobian", None), names, bool(f.name))
    slots["log_likelihood"] = find_slot(log_likelihood, names, after=2)
    return slots | sensor_slots(getattr(model, "h", None), getattr(model, "h_jacobian", None), f)


def sensor_slots(h: Any, h_jacobian: Any, f: Slot) -> dict[str, Slot]:
    own = find_slot(h, ("u", f.name))
    return {"h": own, "h_jacobian": find_slot(h_jacobian, ("u", f.name, own.name))}


def find_slot(
    function: Any, names: tuple[str, ...] = ("u",), any_name: bool = False, after: int = 1
) -> Slot:
    """The slot among the parameters that come `after` those for the state."""
    if not callable(function):
        return Slot()
    # A live filter asks at every reading. Other kinds of callable may not be hashable.
    find = _find_cached if type(function) is FunctionType else _find
    return find(function, names, any_name, after)


def _find(function: Any, names: tuple[str, ...], any_name: bool, after: int) -> Slot:
    if isinstance(function, np.ufunc):  # it would take u as the place for its output
        takes_u = function.nin == after + 1
        return Slot(ANY_NAME * takes_u, works_without=function.nin == after)
    try:
        signature = inspect.signature(
            function.pyfunc if isinstance(function, np.vectorize) else function
        )
    except ValueError:  # a built-in function without a signature
        return Slot(ANY_NAME * any_name)
    state = [None] * after
    taken = {*getattr(function, "keywords", ())} if isinstance(function, partial) else set()
    further = [
        parameter
        for place, parameter in enumerate(signature.parameters.values())
        if place >= after or parameter.kind >= Parameter.VAR_POSITIONAL
        if parameter.kind != Parameter.VAR_KEYWORD and parameter.name not in taken
    ]
    named = [each for each in further if each.kind != Parameter.VAR_POSITIONAL]
    asking = [each for each in named if each.default is Parameter.empty]
    asking += [each for name in names for each in named if each.name == name]
    willing = [each for each in further[:1] if any_name and each.kind != Parameter.KEYWORD_ONLY]
    works_without = _binds(signature, *state)
    if not asking and not willing:
        return Slot(works_without=works_without)
    chosen = (asking or willing)[0]
    name = chosen.name if chosen in named else ANY_NAME
    by_keyword = chosen.kind == Parameter.KEYWORD_ONLY or chosen is not further[0]
    keyword = {name: None} if by_keyword else {}
    works_with = _binds(signature, *state, *[None] * (not by_keyword), **keyword)
    return Slot(name, by_keyword, not asking and name != ANY_NAME, works_without, works_with)


_find_cached = lru_cache(64)(_find)


def _binds(signature: inspect.Signature, /, *arguments: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


def prepared(name: str, function: Any, slot: Slot, has_u: bool) -> tuple[Callable[..., Any], bool]:
    """The function with u, if it gets any, as its last positional argument, and whether it does."""
    gets_u = has_u and bool(slot.name)
    if not callable(function) or not (slot.works_with if gets_u else slot.works_without):
        state = "y_t, particles" if name == "log_likelihood" else "x"
        fault = f"nor as {name}({state}, u)" if has_u else "and no u was given. Pass u"
        raise ValueError(f"{name} cannot be called as {name}({state}), {fault}.")
    if gets_u and slot.by_keyword:
        return lambda *values: function(*values[:-1], **{slot.name: values[-1]}), True
    return function, gets_u


def check_receivers(slots: dict[str, Slot]) -> None:
    """For a series with an input: some function must take it."""
    if not any(slots[name].name for name in ("f", "h", "Q", "log_likelihood")):
        raise ValueError("u was given, but f cannot be called as f(x, u), nor can h or Q.")
    warn_of_guess(slots)


def warn_of_guess(slots: dict[str, Slot]) -> bool:
    """Warn if u goes into a parameter that may be a mere setting, and say whether."""
    f, derivative = slots["f"], slots["f_jacobian"]
    others = [name for name, slot in slots.items() if slot.name not in ("", f.name)]
    if f.is_guess and (others := [name for name in others if name != "f_jacobian"]):
        doubted, other = "f", others[0]
    elif derivative.is_guess:
        doubted, other = "f_jacobian", "f"
    else:
        return False
    parameter = slots[doubted].name
    warn(
        f"{doubted} gets u in its parameter '{parameter}', although that has a default, and "
        f"{other} takes u as '{slots[other].name}'. If '{parameter}' is the input, remove its "
        f"default. If it is a setting, write {doubted}(x, *, {parameter}=...)."
    )
    return True
