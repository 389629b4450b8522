"""A problem as a user states it, and as a run sees it."""

import functools
import inspect
import math
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjlib._inputs.checks import Vector, is_real
from hjlib._inputs.constraints import (
    Constraint,
    Sides,
    check_constraints,
    listed,
    sides_of,
    with_constraints,
)
from hjlib._inputs.names import check_name
from hjlib._inputs.start import check_start
from hjlib._problems.points import OnPoints
from hjlib._problems.sizes import probed_sizes
from hjlib._usercode.loading import no_exit
from hjlib._usercode.modules import is_ours


@dataclass(frozen=True, eq=False)
class Problem:
    """An objective with its start and, if one is known, its best value.

    `vectorized` promises that `fun` also takes a stack of points (k, n) and returns the k
    values it would give one at a time; a sweep then evaluates many settings in one call.
    `constraints` are as in SciPy, and `f_best` is then the lowest feasible value.
    """

    name: str
    fun: Callable[..., Any]
    x0: Vector
    f_best: float | None = None
    _: KW_ONLY
    bounds: Any = None
    constraints: Any = None
    vectorized: bool = False

    def __post_init__(self) -> None:
        check_name("problem", self.name)
        if not callable(self.fun):
            raise TypeError(f"fun of problem {self.name!r} must be callable, got {self.fun!r}")
        if self.f_best is not None:
            if not (is_real(self.f_best) and math.isfinite(self.f_best)):
                raise ValueError(f"f_best must be a finite number or None, got {self.f_best!r}")
            object.__setattr__(self, "f_best", float(self.f_best))
        x0, lower, upper = check_start(self.x0, self.bounds)
        object.__setattr__(self, "x0", x0)
        object.__setattr__(self, "constraints", listed(self.constraints) or None)
        check_constraints(self.constraints, x0.size)
        if self.bounds is not None:
            object.__setattr__(self, "bounds", _pairs(lower, upper))

    @property
    def n(self) -> int:
        return self.x0.size

    @functools.cached_property
    def sizes(self) -> Vector:
        """Each variable's size, which `relative` steps and the starts of `repeats` go by.

        It is |x0|. But a start at zero, or so near it that f does not notice a step, says nothing.
        There f is probed, once and within the bounds, by factors of ten, until a step changes it
        about as much as the other variables' steps do.
        """
        start = own_start(self)
        with no_exit(f"f of problem {self.name!r}"), np.errstate(all="ignore"):
            sizes = probed_sizes(start.objective, start.x0, *start.box)
        sizes.flags.writeable = False
        return sizes


class Estimated(Problem):
    """A problem whose `f_best` is only the lowest value seen so far. A run may beat it."""


@dataclass(frozen=True, eq=False)
class Start:
    """A problem from one start, as its runs see it: parsed, and perhaps in other units."""

    problem: Problem
    x0: Vector
    box: tuple[Vector, Vector]
    constraints: list[Constraint]  # in the problem's own units
    fun: Callable[..., Any]  # f alone, for stacks
    objective: Callable[..., Any]  # f for one point, together with any constraints
    known_best: float | None
    built_in: bool  # f is one of ours, which is the same at every call and right for any stack
    stacks: bool  # f gets many points at once
    cache: bool  # runs share their calls of f
    relative: bool = False
    units: list[float] | None = None  # what the variables have been divided by

    @property
    def sides(self) -> Sides:
        return sides_of(self.constraints)

    @property
    def bounds(self) -> list[tuple[float, float]] | None:
        """The box as pairs, if the problem has bounds."""
        return self.problem.bounds and _pairs(*self.box)


def own_start(problem: Problem, cache: bool | None = False) -> Start:
    """Parse a problem. `cache` is as in `sweep`."""
    fun = problem.fun
    built_in = is_ours(fun.func if isinstance(fun, functools.partial) else fun)
    constraints = check_constraints(problem.constraints, problem.n)
    on_points = OnPoints(fun, problem.x0) if problem.vectorized and not built_in else fun
    stacks = problem.vectorized and not constraints  # which must follow f at the same point
    if cache is None:
        cache = not (built_in or problem.vectorized)
    return Start(
        problem,
        problem.x0,
        check_start(problem.x0, problem.bounds)[1:],
        constraints,
        fun,
        with_constraints(on_points, constraints),
        known_best=None if isinstance(problem, Estimated) else problem.f_best,
        built_in=built_in,
        stacks=stacks,
        cache=cache and not (built_in and stacks),  # a formula of ours is quicker than a look-up
    )


def _pairs(lower: Vector, upper: Vector) -> list[tuple[float, float]]:
    return list(zip(lower.tolist(), upper.tolist(), strict=True))


def identity(thing: Any) -> Hashable:
    """Give a key for an object. A bound method is made anew at each look-up, but is the same."""
    return (id(thing.__self__), id(thing.__func__)) if inspect.ismethod(thing) else id(thing)


# Stores name their folders by this function's bytecode, so leave it as it is, with its names.
def evaluate(fun: Callable[[Vector], Vector], n: int, points: ArrayLike) -> Any:
    """`fun`, which takes a stack of points (k, n), for one point or a stack."""
    given = np.ascontiguousarray(points, dtype=np.float64)
    if given.shape[-1] != n or given.ndim > 2:
        raise ValueError(f"expected shape ({n},) or (k, {n}), got {given.shape}")
    with np.errstate(all="ignore"):
        values = fun(given.reshape(-1, n))
    return values if given.ndim == 2 else values.item()
