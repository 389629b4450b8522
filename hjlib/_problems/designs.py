"""Four textbook designs. Each function gives the cost, and constraints that hold where ≤ 0."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._problems.problem import Problem

Design = Callable[..., tuple[float, list[float]]]


def spring(wire: float, coil: float, turns: float) -> tuple[float, list[float]]:
    """Belegundu (1982) and Arora (1989): deflection, shear stress, surge and outer diameter."""
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    limits = [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (coil + wire) / 1.5 - 1,
    ]
    return (turns + 2) * coil * wire**2, limits


def vessel(shell: float, head: float, radius: float, length: float) -> tuple[float, list[float]]:
    """Sandgren (1990), with any thickness of plate: the two thicknesses, and the volume."""
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = math.pi * radius**2 * length + 4 * math.pi * radius**3 / 3
    limits = [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000]
    return material + welding, limits


def truss(outer: float, middle: float) -> tuple[float, list[float]]:
    """Nowacki (1974): the stress in each of three bars."""
    root = math.sqrt(2)
    stiffness = root * outer**2 + 2 * outer * middle
    stresses = [
        (root * outer + middle) / stiffness,
        middle / stiffness,
        1 / (outer + root * middle),
    ]
    return 100 * (2 * root * outer + middle), [stress - 1 for stress in stresses]


def cantilever(*heights: float) -> tuple[float, list[float]]:
    """Svanberg (1987): the deflection of a beam in five steps."""
    terms = (load / height**3 for load, height in zip((61, 37, 19, 7, 1), heights, strict=True))
    return 0.0624 * sum(heights), [sum(terms) - 1]


# Each one's formulas, bounds and best value.
DESIGNS: dict[str, tuple[Design, Any, float]] = {
    "coil-spring": (spring, [(0.05, 0.2), (0.25, 1.3), (2, 15)], 0.012665233),
    "pressure-vessel": (vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.33277),
    "three-bar-truss": (truss, [(0.001, 1)] * 2, 263.895843),
    "stepped-cantilever": (cantilever, [(0.01, 100)] * 5, 1.3399564),
}


def load(name: str) -> Problem:
    """From the middle of its bounds."""
    design, bounds, f_best = DESIGNS[name]
    constraints = {"type": "ineq", "fun": functools.partial(_slack, design)}
    cost, x0 = functools.partial(_cost, design), np.mean(bounds, axis=1)
    return Problem(name, cost, x0, f_best, bounds=bounds, constraints=constraints)


# Stores name their folders by this function's bytecode, so leave it as it is, with its names.
def _cost(design: Design, x: Vector) -> float:
    return design(*map(float, x))[0]


def _slack(design: Design, x: Vector) -> Vector:
    return -np.array(design(*map(float, x))[1])
