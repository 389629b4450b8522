"""A problem from other starts or in scaled variables."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import check_constraints
from hjlib._problems import Problem

LARGEST_MOVE = 0.1  # of a variable's size, from a problem's own start to another


@dataclass(frozen=True, eq=False, kw_only=True)
class Restated(Problem):
    """The problem `original` from any start, with each variable in multiples of its unit."""

    original: Problem
    units: Vector

    @property
    def _original(self) -> Problem:
        return self.original

    @property
    def _units(self) -> list[float]:
        return self.units.tolist() if (self.units != 1).any() else []

    @property
    def _known_best(self) -> float | None:
        return self.original._known_best


def restated(problem: Problem, repeats: int, seed: int, relative: bool) -> list[Problem]:
    """Give the problem from each of its starts. With `relative`, a variable's unit is its size."""
    units = problem._sizes if relative else np.ones(problem.n)
    moved = [_in_units(problem, x0, units) for x0 in moved_starts(problem, repeats - 1, seed)]
    return [problem if (units == 1).all() else _in_units(problem, problem.x0, units), *moved]


def moved_starts(problem: Problem, count: int, seed: int) -> Vector:
    """Draw starts near the problem's own, inside its bounds. More of them keep the first ones."""
    if not count:
        return np.empty((0, problem.n))
    move = LARGEST_MOVE * problem._sizes
    low, high = np.clip([problem.x0 - move, problem.x0 + move], *problem._box)
    name = hashlib.sha256(problem.name.encode(errors="backslashreplace")).digest()
    shares = np.random.default_rng([*name, seed]).random((count, problem.n))
    return np.minimum(low + shares * (high - low), high)


def _in_units(problem: Problem, x0: Vector, units: Vector) -> Problem:
    box = problem._box if problem.bounds else None

    def scaled(fun: Callable[..., Any]) -> Callable[..., Any]:
        return fun if (units == 1).all() else functools.partial(_at_scaled, fun, units, box)

    constraints = check_constraints(problem.constraints, problem.n)
    with np.errstate(over="ignore"):  # a bound that is too far to write in these units is none
        bounds = np.transpose(box / units) if box else None
    return Restated(
        problem.name,
        scaled(problem.fun),
        x0 / units,
        problem.f_best,
        bounds=bounds,
        constraints=[each._replace(fun=scaled(each.fun)) for each in constraints],
        vectorized=problem.vectorized,
        original=problem,
        units=units,
    )


def _at_scaled(
    fun: Callable[..., Any], units: Vector, box: tuple[Vector, Vector] | None, u: Vector
) -> Any:
    with np.errstate(over="ignore"):
        x = u * units
    return fun(x.clip(*box) if box else x)  # the product may be rounded to beyond a bound
