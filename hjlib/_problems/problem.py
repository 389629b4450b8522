"""A test problem."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Hashable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import Sides, check_constraints, listed, sides_of, with_constraints
from hjlib._inputs.start import check_start, magnitudes
from hjlib._problems.points import OnPoints
from hjlib._usercode.loading import is_ours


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
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"a problem's name must be text, got {self.name!r}")
        if not callable(self.fun):
            raise TypeError(f"fun of problem {self.name!r} must be callable, got {self.fun!r}")
        if self.f_best is not None:
            if not (isinstance(self.f_best, numbers.Real) and math.isfinite(self.f_best)):
                raise ValueError(f"f_best must be a finite number or None, got {self.f_best!r}")
            object.__setattr__(self, "f_best", float(self.f_best))
        x0, lower, upper = check_start(self.x0, self.bounds)
        object.__setattr__(self, "x0", x0)
        object.__setattr__(self, "constraints", listed(self.constraints) or None)
        check_constraints(self.constraints, x0.size)
        if self.bounds is not None:
            object.__setattr__(
                self, "bounds", list(zip(lower.tolist(), upper.tolist(), strict=True))
            )

    @property
    def n(self) -> int:
        return self.x0.size

    @property
    def _box(self) -> tuple[Vector, Vector]:
        return check_start(self.x0, self.bounds)[1:]

    @property
    def _sizes(self) -> Vector:
        return magnitudes(self.x0)

    @property
    def _original(self) -> "Problem":
        """The problem as it was given, before a sweep moved its start or scaled it."""
        return self

    @property
    def _units(self) -> list[float]:
        """What each variable of the original has been divided by; empty if it is not scaled."""
        return []

    @property
    def _on_points(self) -> Callable[..., Any]:
        """f for one point at a time, though `fun` may take only stacks."""
        if not self.vectorized or self._built_in:
            return self.fun
        return OnPoints(self.fun, self.x0)

    @property
    def _objective(self) -> Callable[..., Any]:
        """f for one point at a time, together with any constraints."""
        return with_constraints(self._on_points, check_constraints(self.constraints, self.n))

    @property
    def _stacks(self) -> bool:
        """Constraints must follow f at the same point, so with them f gets one at a time."""
        return self.vectorized and not self.constraints

    @property
    def _built_in(self) -> bool:
        """Whether f is one of ours, which is the same at every call and right for any stack."""
        fun = self._original.fun
        return is_ours(fun.func if isinstance(fun, functools.partial) else fun)

    @property
    def _sides(self) -> Sides:
        return sides_of(check_constraints(self.constraints, self.n))

    @property
    def _known_best(self) -> float | None:
        return self.f_best


class Estimated(Problem):
    """A problem whose `f_best` is only the lowest value seen so far. A run may beat it."""

    _known_best = None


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
