"""A worker's job: a batch of runs on one problem, advanced in lock step."""

import math
from array import array
from collections import namedtuple
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hjlib._extensions.changes.compare import Witness
from hjlib._extensions.peers.solvers import Records, Solver, error_status, run_solver
from hjlib._inputs.checks import Vector, value_at
from hjlib._methods import SWEPT, Method, Run, check_settings
from hjlib._problems import Problem
from hjlib._scoring import first_reaching

Methods = Mapping[str, Method | Solver]
SPREAD = 6  # between this many witnesses and twice as many are spread along a batch


# One run's parameters. Those that its method ignores are None.
if TYPE_CHECKING:
    Setting = Any
else:
    Setting = namedtuple("Setting", ["method", *SWEPT, "eps", "maxfev"])


class Outcome(NamedTuple):
    """What scoring needs: the best value fell to `values[i]` at evaluation `counts[i]`."""

    nfev: int
    fun: float
    status: str
    counts: Sequence[int] = ()
    values: Sequence[float] = ()


class Finished(NamedTuple):
    outcomes: dict[Setting, Outcome]
    witnesses: list[Witness]


class Watched:
    """Evaluates f, and keeps the points that can later show whether it has changed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._objective = problem, problem._objective
        self._extremes: dict[str, Witness] = {}
        self._spread: list[Witness] = []
        self._calls, self._stride, self._lowest, self._highest = 0, 1, math.inf, -math.inf

    def one(self, x: Vector) -> float:
        value = value_at(self._objective, x)
        self._note([x], [value], 0, 0)
        return value

    def stack(self, points: list[Vector]) -> list[float] | None:
        """The values from one call, or None if the points must be tried one at a time."""
        if not self._problem._stacks:
            return None
        stack = np.frombuffer(bytearray().join(points)).reshape(len(points), -1)  # type: ignore[arg-type]
        try:
            answer = np.asarray(self._problem.fun(stack))
        except Exception:
            return None  # one at a time shows which runs it belongs to
        if answer.shape != (len(points),) or answer.dtype.kind not in "iuf":
            return None
        values: list[float] = answer.astype(np.float64, copy=False).tolist()
        self._note(points, values, int(np.fmin(answer, math.inf).argmin()), int(answer.argmax()))
        return values

    def witnesses(self) -> list[Witness]:
        """The most telling first."""
        extremes = map(self._extremes.get, ("start", "best", "worst", "undefined"))
        return [*filter(None, extremes), *self._spread[1::2], *self._spread[::2]]

    def _note(self, points: list[Vector], values: list[float], low: int, high: int) -> None:
        def witness(i: int) -> Witness:
            return points[i].tolist(), values[i]

        if not self._calls:
            self._extremes["start"] = witness(0)
        if values[low] < self._lowest:
            self._lowest, self._extremes["best"] = values[low], witness(low)
        if not values[high] < math.inf:
            self._extremes["undefined"] = witness(high)
        elif values[high] > self._highest:
            self._highest, self._extremes["worst"] = values[high], witness(high)
        self._calls += 1
        if not self._calls % self._stride:
            self._spread.append(witness(hash((self._calls,)) % len(points)))
            if len(self._spread) == 2 * SPREAD:
                self._spread, self._stride = self._spread[1::2], 2 * self._stride


def run_batch(problem: Problem, methods: Methods, settings: list[Setting]) -> Finished:
    watched, outcomes, sides = Watched(problem), {}, problem._sides
    runs: dict[Setting, tuple[Run, Records]] = {}
    for setting in settings:
        method = methods[setting.method]
        options = {name: getattr(setting, name) for name in (*method.uses, "eps")}
        if isinstance(method, Solver):
            options["maxfev"] = setting.maxfev
            nfev, status, records = run_solver(method, problem, watched.one, options)
            fun = records[-1][1] if records else math.nan
            outcomes[setting] = _outcome(problem, Outcome(nfev, fun, status), records)
        else:
            given = check_settings(problem.x0, problem.bounds, **options)
            given, records = given._replace(constraints=sides), []
            runs[setting] = method.run(given, setting.maxfev, on_record=records.append), records
    errors = _lock_step([run for run, _ in runs.values()], watched)
    for setting, (run, records) in runs.items():
        status = errors[run] if run.status is None else run.status.name.lower()
        outcomes[setting] = _outcome(problem, Outcome(run.nfev, float(run.fun), status), records)
    return Finished(outcomes, watched.witnesses())


def _lock_step(active: list[Run], watched: Watched) -> dict[Run, str]:
    """Advance the runs to their ends, and give the errors of those whose f or move failed."""
    errors: dict[Run, str] = {}
    while active:
        # Without a stack's values, each run's is found in its turn.
        points = [run.request[0] for run in active]
        values: Sequence[float | None] = watched.stack(points) or [None] * len(points)
        going = []
        for run, value in zip(active, values, strict=True):
            try:
                run.advance(watched.one(run.request[0]) if value is None else value)
            except Exception as error:
                errors[run] = error_status(error)
            else:
                if run.status is None:
                    going.append(run)
        active = going
    return errors


def _outcome(problem: Problem, end: Outcome, records: Records) -> Outcome:
    def keeping(records: Records) -> Outcome:
        counts, values = (count for count, _ in records), (value for _, value in records)
        return end._replace(counts=array("l", counts), values=array("d", values))

    if records and not records[-1][0]:  # there is nothing but an infeasible start
        failed = end.status.startswith("error")
        end = end._replace(fun=math.nan, status=end.status if failed else "infeasible")
    records = [(count, value) for count, value in records if value < math.inf or not count]
    if records and problem._known_best is not None:  # then only the start and the crossings matter
        crossings = first_reaching(keeping(records), problem._known_best)
        records = [records[i] for i in sorted({0, *(i or 0 for i in crossings)})]
    return keeping(records)
