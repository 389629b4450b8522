"""Any callable ``(fun, x0, ...)`` as a method of a sweep, counted and stopped from outside."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods import SWEPT, Method
from hjlib._methods.constrained import ConstraintSet, first_points
from hjlib._problems import Start
from hjlib._scoring import Outcome
from hjlib._sweeps.outcome import Records, Setting, error_status, outcome_of

Objective = Callable[[Vector], float]
# NaN and overflow derail most solvers' models and line searches, so they are shown this instead.
BARRIER = 1e100


class Solver(NamedTuple):
    """One of the peers, which needs a `package`, or a user's own."""

    name: str
    solve: Callable[..., Any]
    package: str | None = None
    revision: int = 1  # raise it whenever its settings change, as stores go by it

    @property
    def stepped(self) -> Literal[False]:
        return False

    @property
    def users_code(self) -> Any:
        return None if self.package else self.solve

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


Methods = Mapping[str, Method | Solver]


class _Spent(BaseException):
    """The budget's end. It is no Exception, so that a solver's own handlers let it pass."""


class _Counted:
    """What a solver is shown of a problem. A point outside the bounds is moved onto them.

    f and the constraints at one point are one evaluation, in whichever order it asks for them.
    """

    def __init__(self, name: str, start: Start, evaluate: Objective, maxfev: int) -> None:
        self._name, self._evaluate, self._maxfev = name, evaluate, maxfev
        self._x0, self._box = start.x0, start.box
        self._bounded = bool(start.bounds)
        self._components: ConstraintSet | None = None
        if start.constraints:
            self._components = ConstraintSet(start.sides)
        self._known: dict[bytes, float] = {}
        self._paid_ahead: set[bytes] = set()  # points where it has asked for the constraints alone
        self._lowest, self.nfev, self.records = math.inf, 0, Records()

    def constraints(self) -> list[dict[str, Any]]:
        """In SciPy's form. The points that set their tolerances are not charged to the solver."""
        components = self._components
        if not components:
            return []
        x0, *others = first_points(self._x0, *self._box)
        self._record(1, self._evaluate(x0))
        for x in others:
            components.slack(self._evaluate(x))
        kinds = {"ineq": ~components.equal, "eq": components.equal}
        slacks = {kind: partial(self._slack, components, chosen) for kind, chosen in kinds.items()}
        return [{"type": kind, "fun": slacks[kind]} for kind in kinds if kinds[kind].any()]

    def fun(self, point: Any) -> float:
        x = self._checked(point)
        if x.tobytes() in self._paid_ahead:
            self._paid_ahead.remove(x.tobytes())
            value = self._known[x.tobytes()]
        else:
            value = self._pay(x)
        # Flat beyond a bound, f would give a solver that knows no bounds no way back.
        beyond = float(np.square(x - self._inside(x)).sum()) if self._bounded else 0.0
        return min(BARRIER, value + beyond)  # also for NaN

    def _inside(self, x: Vector) -> Vector:
        return np.clip(x, *self._box) if self._bounded else x

    def _slack(self, components: ConstraintSet, chosen: Any, point: Any) -> Vector:
        x = self._checked(point)
        key = x.tobytes()
        if key not in self._known:
            self._pay(x)
            self._paid_ahead.add(key)
        if not np.isfinite(x).all():
            return np.full(chosen.sum(), -BARRIER)
        return np.maximum(components.slack(self._known[key]), -BARRIER)[chosen]

    def _checked(self, point: Any) -> Vector:
        x = np.array(point, dtype=float, ndmin=1)
        if x.shape != self._x0.shape:
            raise ValueError(
                f"the solver {self._name!r} must call fun with {self._x0.size} numbers, like x0, "
                f"got shape {x.shape}"
            )
        return x

    def _pay(self, x: Vector) -> float:
        if self.nfev == self._maxfev:
            raise _Spent
        defined = np.isfinite(x).all()
        value = self._evaluate(self._inside(x)) if defined else math.nan
        self.nfev += 1
        if not self.records:  # scoring needs f(x0), and a solver may start elsewhere
            self._record(1, value if np.array_equal(x, self._x0) else self._evaluate(self._x0))
        if defined:
            self._record(self.nfev, value)
        if self._components:
            self._known[x.tobytes()] = value
        return value

    def _record(self, count: int, value: float) -> None:
        excess, f = self._components.rank(value) if self._components else (0, value)
        f = math.inf if math.isnan(f) else f
        if not self.records or (not excess and f < self._lowest):
            self.records.append((0 if excess else count, f))
            self._lowest = math.inf if excess else f


def run_solver(solver: Solver, start: Start, evaluate: Objective, setting: Setting) -> Outcome:
    """Make one run, with those of the setting's values that the solver's signature names."""
    counted, status = _Counted(solver.name, start, evaluate, setting.maxfev), "stopped"
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            offered = {name: getattr(setting, name) for name in (*SWEPT, "eps", "maxfev")}
            offered |= {"bounds": start.bounds, "constraints": counted.constraints()}
            taken = {name: value for name, value in offered.items() if solver.takes(name)}
            solver.solve(counted.fun, start.x0.copy(), **taken)
        if not counted.nfev:
            raise ValueError(
                f"the solver {solver.name!r} never asked for a point: it must call fun"
            )
    except _Spent:
        status = "maxfev"
    except Exception as error:
        status = error_status(error)
    fun = counted.records[-1][1] if counted.records else math.nan
    return outcome_of(start, Outcome(counted.nfev, fun, status), counted.records)
