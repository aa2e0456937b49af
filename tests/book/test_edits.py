"""A reader changes a value that a chapter shows, and runs on."""

import re

import numpy as np
import pytest

import kfutils as kf
from book.tools.content import notebooks
from book.tools.content.cells import has_tag
from tests.the_course import CHAPTERS


def run_visible_cells(number, old, new, until):
    """The variables of the edited chapter, once it has defined `until`."""
    cells = notebooks.read(CHAPTERS[number - 1]).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    sources = [cell.source for cell in code if not has_tag(cell, "hide-input", "remove-cell")]
    assert sum(source.count(old) for source in sources) == 1
    variables = {}
    for source in sources:
        exec(source.replace(old, new).replace("plots.use_style()", ""), variables)
        if until in variables:
            return variables
    pytest.fail(f"No visible cell defines {until}.")


@pytest.mark.slow
def test_better_radars_give_a_smaller_error():
    found = run_visible_cells(5, "np.radians([2, 2])", "np.radians([0.2, 0.2])", until="filtered")
    states, filtered = found["many"].states, found["filtered"]
    assert np.sqrt(kf.mse(states, filtered.means)[:3].sum()) < 100  # 299 m as printed
    assert kf.nees(states, filtered).mean() == pytest.approx(6, abs=0.4)


@pytest.mark.slow
def test_a_worse_sensor_reaches_the_particles_and_the_grid():
    found = run_visible_cells(6, "1, 8, 0.2, 0.5", "1, 8, 0.2, 3", until="posteriors")
    exact = np.array([np.average(found["grid"], weights=each) for each in found["posteriors"]])
    for means in (found["ours"], found["swarm"].means[:, 0]):
        assert np.abs(means - exact).max() < 0.5


@pytest.mark.parametrize(
    ("number", "copy"),
    [(5, r"scenarios\.tracking\((?!\), np)"), (7, r"robot\.(TRUTH|GUESS)")],
)
def test_no_result_takes_the_packages_copy_of_a_visible_model(number, copy):
    for cell in notebooks.read(CHAPTERS[number - 1]).cells:
        if cell.cell_type == "code" and not has_tag(cell, "remove-cell"):
            assert not re.search(copy, re.sub("#.*", "", cell.source)), cell.source
