"""Any callable ``(fun, x0, ...)`` as a method of a sweep, counted and stopped from outside."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.start import check_start
from hjlib._methods import SWEPT
from hjlib._problems import Problem

Objective = Callable[[Vector], float]
Records = list[tuple[int, float]]  # the best value fell to this at that evaluation
# NaN and overflow derail most solvers' models and line searches, so they are shown this instead.
BARRIER = 1e100


class Solver(NamedTuple):
    """One of the peers, which needs a `package`, or a user's own."""

    name: str
    solve: Callable[..., Any]
    package: str | None = None
    revision: int = 1  # raise it whenever its settings change, as stores go by it
    label: str = ""
    look: tuple[str, tuple[float, ...], str] | None = None  # its colour, dashes and marker

    @property
    def uses(self) -> tuple[str, ...]:
        return tuple(name for name in SWEPT if self.takes(name))

    def takes(self, option: str) -> bool:
        """Whether its signature names the option, and `functools.partial` has not fixed it."""
        try:
            named = inspect.signature(self.solve).parameters
        except ValueError:  # compiled code may have no signature
            return False
        return option in named and option not in getattr(self.solve, "keywords", ())


class _Spent(BaseException):
    """The budget's end. It is no Exception, so that a solver's own handlers let it pass."""


def run_solver(
    solver: Solver, problem: Problem, evaluate: Objective, options: dict[str, Any]
) -> tuple[int, str, Records]:
    """Its count, status and records. A point outside the bounds is moved onto them."""
    x0, lower, upper = check_start(problem.x0, problem.bounds)
    nfev, records = 0, Records()

    def value_at(x: Vector) -> float:
        value = evaluate(np.clip(x, lower, upper)) if np.isfinite(x).all() else math.nan
        return math.inf if math.isnan(value) else value

    def counted(point: Any) -> float:
        nonlocal nfev
        x = np.array(point, dtype=float, ndmin=1)
        if x.shape != x0.shape:
            raise ValueError(
                f"the solver {solver.name!r} must call fun with {x0.size} numbers, like x0, "
                f"got shape {x.shape}"
            )
        if nfev == options["maxfev"]:
            raise _Spent
        value = value_at(x)
        nfev += 1
        if not records:  # scoring needs f(x0), and a solver may start elsewhere
            records.append((1, value if np.array_equal(x, x0) else value_at(x0)))
        if value < records[-1][1]:
            records.append((nfev, value))
        # Flat beyond a bound, f would give a solver that knows no bounds no way back.
        beyond = float(np.square(x - np.clip(x, lower, upper)).sum()) if problem.bounds else 0.0
        return min(BARRIER, value + beyond)

    offered = options | {"bounds": problem.bounds and list(problem.bounds)}
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            solver.solve(
                counted, x0.copy(), **{k: v for k, v in offered.items() if solver.takes(k)}
            )
        if not nfev:
            raise ValueError(
                f"the solver {solver.name!r} never asked for a point: it must call fun"
            )
    except _Spent:
        return nfev, "maxfev", records
    except Exception as error:
        return nfev, error_status(error), records
    return nfev, "stopped", records


def error_status(error: Exception) -> str:
    return " ".join(f"error: {type(error).__name__}: {error}".split())
