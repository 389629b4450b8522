"""What a method is given, and what it may say to the code that drives it.

A method is a generator. It yields ``(point, role, axis)`` and is sent f there, with NaN
turned into +inf. It announces each iteration by yielding an `Iteration`, and may announce its next
requests, if none depends on another, by yielding them as `Upcoming`. It never changes
an array that it has yielded, and it returns a `Status` when it stops by itself.
With constraints it is sent a `Value`, as it came.
"""

import enum
import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import Sides


class Status(enum.IntEnum):
    """Why a search ended. 0, 1, 2 and 99 mean what they do for SciPy's Nelder-Mead."""

    UNFINISHED = -1
    CONVERGED = 0
    MAXFEV = 1
    MAXITER = 2
    NEVER_FINITE = 3
    UNBOUNDED = 4
    STEP_TOO_SMALL = 5
    MAXTIME = 6
    INFEASIBLE = 7
    UNCONFIRMED = 8
    CALLBACK = 99


class Settings(NamedTuple):
    """Everything, already checked, that decides which points a method visits."""

    x0: Vector
    lower: Vector
    upper: Vector
    delta: float | Vector
    alpha: float
    m: int
    eps: float
    constraints: Sides = ()

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())


class Iteration(NamedTuple):
    """The base point, the point that exploration starts from, and the longest probe."""

    base: Vector
    f_base: float
    start: Vector
    f_start: float
    delta: float


class Finding(NamedTuple):
    """What a method has learnt about f. It names its answer if that is not the lowest point."""

    noise: float = 0.0
    x: Vector | None = None
    f: float = math.nan
    rough: bool = False
    flat: Sequence[int] = ()  # the variables that f did not respond to
    multipliers: Vector | None = None  # at a smooth minimum under constraints


T = TypeVar("T")
Request = tuple[Vector, str, int | None]


class Upcoming(list[Request]):
    """The requests that a method is about to make, one by one. Workers may evaluate them early."""


class Batch(list[Request]):
    """Requests by a part of a method, which is sent all their values at once."""


Steps = Generator[Request | Iteration | Finding | Upcoming | Batch, Any, T]
