"""A problem's further starts, and its variables in units of their sizes."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._problems.problem import Start

LARGEST_MOVE = 0.1  # of a variable's size, from a problem's own start to another


def starts_of(own: Start, repeats: int, seed: int, relative: bool) -> list[Start]:
    """Give the problem from each of its starts. With `relative`, a variable's unit is its size."""
    starts = [own]
    if repeats > 1:
        starts += [replace(own, x0=x0) for x0 in moved_starts(own, repeats - 1, seed)]
    return [_in_units(start, own.problem.sizes) for start in starts] if relative else starts


def moved_starts(own: Start, count: int, seed: int) -> Vector:
    """Draw starts near the problem's own, inside its bounds. More of them keep the first ones."""
    move = LARGEST_MOVE * own.problem.sizes
    low, high = np.clip([own.x0 - move, own.x0 + move], *own.box)
    name = hashlib.sha256(own.problem.name.encode(errors="backslashreplace")).digest()
    shares = np.random.default_rng([*name, seed]).random((count, own.x0.size))
    return np.minimum(low + shares * (high - low), high)


def _in_units(start: Start, units: Vector) -> Start:
    if (units == 1).all():
        return replace(start, relative=True)
    box = start.box if start.bounds else None
    with np.errstate(over="ignore"):  # a bound that is too far to write in these units is none
        lower, upper = start.box / units
    return replace(
        start,
        x0=start.x0 / units,
        box=(lower, upper),
        fun=functools.partial(_at_scaled, start.fun, units, box),
        objective=functools.partial(_at_scaled, start.objective, units, box),
        relative=True,
        units=units.tolist(),
    )


def _at_scaled(
    fun: Callable[..., Any], units: Vector, box: tuple[Vector, Vector] | None, u: Vector
) -> Any:
    with np.errstate(over="ignore"):
        x = u * units
    return fun(x.clip(*box) if box else x)  # the product may be rounded to beyond a bound
