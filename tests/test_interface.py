"""No call and no command that has been released stops working."""

import json

import pytest

from tests import interface

RELEASED = json.loads(interface.RECORD.read_text("utf-8"))


@pytest.mark.parametrize("part", ["plain", pytest.param("networks", marks=pytest.mark.torch)])
def test_the_interface_is_as_released_and_what_is_new_is_recorded(part):
    modules = [name for name in interface.MODULES if ("deep" in name) == (part == "networks")]
    now = interface.current(modules)
    released = {
        key: value
        for key, value in RELEASED.items()
        if key.startswith("course.py") or key.startswith("kfutils.deep.") == (part == "networks")
    }
    assert interface.faults(released, now) == []
    assert now == released, "Record what is new: python -m tests.interface"


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda y, u=None, *, gate=None, more=1: 0, None),
        (lambda y, u=None, gate=None: 0, None),
        (lambda y, *, gate=None: 0, "u is gone"),
        (lambda y, more=1, u=None, *, gate=None: 0, "u has moved"),
        (lambda y, *, u=None, gate=None: 0, "u has moved"),
        (lambda y, u=None, *, gate=0.99: 0, "gate has another default"),
        (lambda y, u, *, gate=None: 0, "u has another default"),
        (lambda y, u=None, *, gate=None, more: 0, "more is new and has no default"),
    ],
)
def test_what_counts_as_a_break(changed, fault):
    released = {"f": interface.parameters(lambda y, u=None, *, gate=None: 0)}
    found = interface.faults(released, {"f": interface.parameters(changed)})
    assert found == [f"f: {fault}"] * bool(fault)
    assert interface.faults(released, {}) == ["f is gone"]
