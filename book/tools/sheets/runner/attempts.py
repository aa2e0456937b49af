"""Check every function that a notebook offers for an exercise, wherever and whenever it does."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

import numpy as np

import kfutils.exercises
from book.tools.sheets.runner.shell import Shell
from book.tools.sheets.runner.steps import Steps
from kfutils.exercises import Feedback, checking
from kfutils.exercises.feedback import show

# These say more about the notebook, or about this computer, than about the mathematics.
SURROUNDINGS = re.compile(
    r"(?m)^(NameError|ImportError|ModuleNotFoundError|AttributeError|FileNotFoundError|"
    r"PermissionError|OSError|EOFError|MemoryError|SystemExit): .*"
    r"|^TypeError: .*(not callable|can be converted).*"  # a reused name, or an older NumPy's habit
)
GUESS_SHARE = 0.1  # of the time limit, for a function that nobody said is the answer


@dataclass
class _Task:
    name: str
    passed: bool = False
    tried: dict[Any, Feedback] = field(default_factory=dict)
    functions: dict[int, tuple[str, Callable[..., Any]]] = field(default_factory=dict)


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


class Attempts:
    """`tasks` gives the name of each exercise's function."""

    def __init__(self, shell: Shell, steps: Steps, tasks: dict[str, str]) -> None:
        self.shell, self.steps = shell, steps
        self.tasks = {number: _Task(name) for number, name in tasks.items()}
        self.place = ""  # of the statement that is running
        self.endless: list[Callable[..., Any]] = []
        self._alive: list[Any] = []  # so that no id is used twice
        self._assess = checking.assess
        kfutils.exercises.check = checking.check = self.check

    def check(self, number: str, function: Callable[..., Any]) -> Feedback:
        """Stands in for the sheet's `check`, to learn of functions under other names."""
        if number in self.tasks and callable(function):
            self.tasks[number].functions.setdefault(id(function), (self.place, function))
            feedback = self._try(number, function, self.tasks[number].functions[id(function)][0])
        else:
            feedback = self._assess(number, function)
        show(number, feedback)
        return feedback

    def collect(self) -> None:
        for task in self.tasks.values():
            if callable(function := self.shell.user_ns.get(task.name)):
                task.functions.setdefault(id(function), (self.place, function))

    def try_all(self) -> None:
        """Now, since a later cell may reuse a name, and again when a missing helper has come."""
        for number, task in self.tasks.items():
            for place, function in list(task.functions.values()):
                if not task.passed:
                    self._try(number, function, place)

    def try_other_names(self) -> None:
        claimed = {key for task in self.tasks.values() for key in task.functions}
        others = {
            name: value
            for name, value in self.shell.user_ns.items()
            if self._is_students(value) and id(value) not in claimed
        }
        for number, task in self.tasks.items():
            for name, function in others.items():
                if not task.passed and self._fits(number, function):
                    self._try(number, function, name, other_name=name)

    def would_hang(self, code: CodeType) -> bool:
        """Whether a statement uses a function that its check had to interrupt."""
        values = [self.shell.user_ns.get(name) for name in code.co_names]
        hangs = any(value is function for value in values for function in self.endless)
        return hangs and "check" not in code.co_names and not defines(code)

    def _is_students(self, value: Any) -> bool:
        return isinstance(value, FunctionType) and value.__globals__ is self.shell.user_ns

    def _fits(self, number: str, function: Callable[..., Any]) -> bool:
        problem = checking.find(number).problem(np.random.default_rng(0), 0)
        try:
            inspect.signature(function).bind(*problem)
        except TypeError:
            return False
        return True

    def _surroundings(self, function: Callable[..., Any]) -> frozenset[tuple[str, int]]:
        """What each global name that the function or its helpers use stands for now."""
        found: dict[str, Any] = {}
        waiting = [function]
        while waiting:
            each = waiting.pop()
            if isinstance(each, FunctionType):
                waiting += filter(None, [getattr(each, "__wrapped__", None)])
            if self._is_students(each):
                for name in _names_in(each.__code__) & self.shell.user_ns.keys() - found.keys():
                    found[name] = self.shell.user_ns[name]
                    waiting.append(found[name])
            elif isinstance(each, type) and each.__module__ == "__main__":
                waiting += filter(self._is_students, vars(each).values())
        self._alive.append(found)
        return frozenset((name, id(value)) for name, value in found.items())

    def _try(
        self, number: str, function: Callable[..., Any], place: str, other_name: str = ""
    ) -> Feedback:
        task, name = self.tasks[number], f"check {number} {place}"
        endless = any(function is each for each in self.endless)
        key = id(function), None if endless else self._surroundings(function)
        if key in task.tried:
            return task.tried[key]
        feedback, doubt = Feedback("wrong", "Your function stops Python, or does not end."), ""
        if name in self.steps.fatal:
            doubt, endless = "stops Python, or cannot be interrupted", True
        elif not endless:
            share = GUESS_SHARE if other_name else 1
            with self.shell.silenced(), self.steps.limited(name, share) as step:
                feedback = self._assess(number, function)
            if step.timed_out and not feedback.passed:
                doubt, endless = f"ran for over {self.steps.seconds:g} s", True
                feedback = Feedback("wrong", f"Your function {doubt}, and was interrupted.")
            elif found := SURROUNDINGS.search(feedback.message):
                doubt = f"stops with {found[0][:150]}"
        if endless:
            self.endless.append(function)
            key = id(function), None
        task.tried[key] = feedback
        task.passed |= feedback.passed
        if feedback.passed or not other_name:
            result = {name: getattr(feedback, name) for name in ("verdict", "message", "mistake")}
            facts = {"exercise": number, "place": place, "doubt": doubt, "other_name": other_name}
            self.steps.tell("attempt", **result, **facts)
        return feedback


def defines(code: CodeType) -> bool:
    return any(isinstance(each, CodeType) and "<" not in each.co_name for each in code.co_consts)
