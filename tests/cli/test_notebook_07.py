"""Notebook 07's own cells, on a can in place of the spring."""

import re

import nbformat
import numpy as np
import pytest
from helpers import ROOT

CELLS = nbformat.read(next(ROOT.glob("notebooks/07_*.ipynb")), 4).cells
IMPORTS, PARAMETERS, BEGIN, SPRING, SOLVE, EXPLAIN, *REST = (
    cell.source for cell in CELLS if cell.cell_type == "code"
)


def can(bounds, least=330, unit=1, offset=0):
    """Its radius and height are in `unit` centimetres."""
    return {
        "weight": lambda x: 2 * np.pi * x[0] * (x[0] + x[1]) + offset,
        "quantities": lambda x: [np.pi * x[0] ** 2 * x[1]],
        "names": ["volume"],
        "least": [least / unit**3],
        "most": [None],
        "variables": ["radius", "height"],
        "x0": [5 / unit, 5 / unit],
        "bounds": bounds,
    }


def binding(variables):
    exec("\n".join([IMPORTS, SOLVE, EXPLAIN]), variables)
    return variables["binding"]


@pytest.mark.parametrize(
    "design",
    [
        can([(1, 20)] * 2),
        can([(0, None)] * 2),
        can((0, None), unit=100),
        can(None) | {"most": None},
    ],
)
def test_easing_a_cans_volume_saves_two_thirds_as_much(design):
    table = binding(design)
    assert table.binds.tolist() == ["yes", "no", "no"]
    assert table.iloc[:, -1].tolist() == [0.667, 0, 0]


def test_what_is_not_known_is_not_said_to_have_room():
    assert binding(can([(5, 5), (1, 20)])).binds.tolist() == ["yes", "unknown", "no"]
    assert set(binding(can([(1, 20)] * 2, least=1e6)).binds) == {"unknown"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "design, said",
    [
        # The radius is (330/2π)^⅓ = 3.745, and the height twice that.
        # The least area is 3·(2π·330²)^⅓ = 264.4, and two thirds of it are 1.72% of 10,264.4.
        (can((0, None), offset=1e4), r"radius = 3.745, height = 7.49, .*volume \(0.0172%\)"),
        (can([(1, 20)] * 2, least=1e6), "No feasible point was found.*saves: none"),
    ],
)
def test_the_answer_is_true_of_another_design(design, said, tmp_path):
    exec("\n".join([IMPORTS, PARAMETERS]), design)
    design |= {"starts": 1, "out": tmp_path}
    exec("\n".join([BEGIN, SOLVE, EXPLAIN, *REST]), design)
    assert re.search(said, (tmp_path / "data/designs/summary.md").read_text("utf-8"))
