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
from hjlib._inputs.start import check_start
from hjlib._methods import SWEPT, Method, Run, check_settings
from hjlib._methods.classic_arrays import LARGEST, VARIANTS, Searches
from hjlib._methods.protocol import Status
from hjlib._methods.run_arrays import Rows, Runs
from hjlib._problems import Problem
from hjlib._scoring import first_reaching, gap, goals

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

    def stack(self, points: Vector) -> Vector | None:
        """The values from one call, or None if the points must be tried one at a time."""
        try:
            answer = np.asarray(self._problem.fun(points.copy()))
        except Exception:
            return None  # one at a time shows which runs it belongs to
        if answer.shape != (len(points),) or answer.dtype.kind not in "iuf":
            return None
        values = answer.astype(np.float64)
        self._note(points, values, int(np.fmin(values, math.inf).argmin()), int(values.argmax()))
        return values

    def each(self, points: Vector) -> tuple[Vector, dict[int, Exception]]:
        """The values, from one call if that works, and the errors that f raised, by place."""
        if (values := self.stack(points)) is not None:
            return values, {}
        values, errors = np.full(len(points), math.nan), {}
        for i, x in enumerate(points):
            try:
                values[i] = self.one(x)
            except Exception as error:
                errors[i] = error
        return values, errors

    def witnesses(self) -> list[Witness]:
        """The most telling first."""
        extremes = map(self._extremes.get, ("start", "best", "worst", "undefined"))
        return [*filter(None, extremes), *self._spread[1::2], *self._spread[::2]]

    def _note(self, points: Any, values: Any, low: int, high: int) -> None:
        def witness(i: int) -> Witness:
            return points[i].tolist(), values[i] if type(values) is list else values.item(i)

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
    in_arrays = array_methods(problem, methods)
    if together := [s for s in settings if s.method in in_arrays and s.delta < LARGEST]:
        outcomes = _run_as_arrays(problem, together, watched)
    for setting in [setting for setting in settings if setting not in outcomes]:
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
    errors = _lock_step([run for run, _ in runs.values()], watched, problem._stacks)
    for setting, (run, records) in runs.items():
        status = errors[run] if run.status is None else run.status.name.lower()
        outcomes[setting] = _outcome(problem, Outcome(run.nfev, float(run.fun), status), records)
    return Finished(outcomes, watched.witnesses())


def array_methods(problem: Problem, methods: Methods) -> set[str]:
    """The methods whose runs on this problem can be made as array code."""
    fixed = problem.bounds and all(low == high for low, high in problem.bounds)
    if not problem._stacks or fixed or np.abs(problem.x0).max() >= LARGEST:
        return set()
    ours = (name for name, m in methods.items() if isinstance(m, Method) and m.move is None)
    return VARIANTS.keys() & ours


def _run_as_arrays(
    problem: Problem, settings: list[Setting], watched: Watched
) -> dict[Setting, Outcome]:
    history = History(problem._known_best)
    runs = Runs(watched.each, len(settings), settings[0].maxfev, history.add)
    searches = Searches(
        runs,
        check_start(problem.x0, problem.bounds),
        variants=[VARIANTS[setting.method] for setting in settings],
        m=[setting.m or 1 for setting in settings],
        alpha=[setting.alpha for setting in settings],
        delta=[setting.delta for setting in settings],
    )
    history.started(searches.fx)
    searches.search(settings[0].eps)
    names = {status.value: status.name.lower() for status in Status}
    statuses = [names[status] for status in runs.status.tolist()]
    for row, error in runs.errors.items():
        statuses[row] = error_status(error)
    ends = runs.nfev.tolist(), runs.fun.tolist(), statuses
    outcomes = map(Outcome, *ends, *history.by_run(len(settings)))
    if problem._known_best is not None and history.goals is None:
        outcomes = (_outcome(problem, o, list(zip(*o[3:], strict=True))) for o in outcomes)
    return dict(zip(settings, outcomes, strict=True))


class History:
    """The records of many runs. If f_best is known, only those that reach another accuracy."""

    def __init__(self, f_best: float | None) -> None:
        self._f_best = f_best
        self._records = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        self.goals: Vector | None = None

    def started(self, f_start: Vector) -> None:
        """The runs have the same goals, unless f is noisy or is not finite at the start."""
        if self._f_best is not None and np.isfinite(f_start[0]) and (f_start == f_start[0]).all():
            self.goals = np.sort(goals(self._f_best, gap(f_start.item(0), self._f_best)))

    def add(self, rows: Rows, counts: Rows, before: Vector, values: Vector) -> None:
        if self.goals is not None:
            crossed = self.goals.searchsorted(values) < self.goals.searchsorted(before)
            if not np.count_nonzero(crossed):
                return
            rows, counts, values = rows[crossed], counts[crossed], values[crossed]
        self._records.append((rows, counts, values))

    def by_run(self, size: int) -> tuple[list[Sequence[int]], list[Sequence[float]]]:
        rows, counts, values = map(np.concatenate, zip(*self._records, strict=True))
        order = rows.argsort(kind="stable")
        ends = np.bincount(rows, minlength=size).cumsum().tolist()
        spans = list(map(slice, [0, *ends], ends))
        counts = array("l", counts[order].astype("l").tobytes())
        values = array("d", values[order].tobytes())
        return [counts[span] for span in spans], [values[span] for span in spans]


def _stack(points: list[Vector]) -> Vector:
    """Several times as fast as `np.array`."""
    return np.frombuffer(b"".join(points)).reshape(len(points), -1)  # type: ignore[arg-type]


def _lock_step(active: list[Run], watched: Watched, stacks: bool) -> dict[Run, str]:
    """Advance the runs to their ends, and give the errors of those whose f or move failed."""
    errors: dict[Run, str] = {}
    while active:
        # Without a stack's values, each run's is found in its turn.
        stacked = watched.stack(_stack([run.request[0] for run in active])) if stacks else None
        values = [None] * len(active) if stacked is None else stacked.tolist()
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
