"""Passing evaluations to a run in its own order, through the cache, the trace and the log."""

import itertools
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import Evaluated, Vector, objective_value
from hjlib._inputs.constraints import check_constraints, sides_of
from hjlib._methods import Iteration, Status, check_method, check_settings
from hjlib._solver.log import Log
from hjlib._solver.migrations import Gone
from hjlib._solver.monitor import Monitor
from hjlib._solver.options import Options
from hjlib._solver.result import result_of
from hjlib._solver.trace import Evaluation, Trace

Driver = Gone  # searches that 0.3 and 0.4 pickled look for it here


class SearchDriver:
    """What `minimize` and `Search` share. After `begin` it is given values until `run.status` is
    set: by `tell` for `run.request`, or by `receive` for the points that are `ready`, in any order.
    """

    def __init__(self, x0: ArrayLike, method: Any, options: Options) -> None:
        settings = check_settings(
            x0, options.bounds, options.eps, options.delta, options.alpha, options.m
        )
        self.constraints = check_constraints(options.constraints, settings.x0.size)
        self.settings = settings._replace(constraints=sides_of(self.constraints))
        self.method, self.options = check_method(method, options.alpha, options.m), options
        self.monitor = Monitor(options, settings.x0.size, self.result)
        self._plain = self.monitor.is_idle and not (options.trace or options.cache or options.log)
        self.start_at(settings.x0)
        self.log: Log | None = None
        if options.log is not None:
            self.log = Log(options.log, self.method, self.settings, bool(options.cache))

    def start_at(self, x: Vector) -> None:
        """Start a new run from x, with nothing counted."""
        cached = bool(self.options.cache)
        self._cache: dict[bytes, float] | None = {} if cached else None
        self._early: list[Evaluated] = []  # values that came before their turn
        self.trace: Trace | None = None
        if self.options.trace:
            self.trace = Trace(self.method, self.settings, cached, self.constraints)
        self.monitor.reset()
        hooks = self._begin_iteration, self.monitor.note_record
        self.run = self.method.run(self.settings._replace(x0=x), self.monitor.maxfev, *hooks)

    def begin(self) -> None:
        """Replay the log, if there is one, and start the clock."""
        if self.log:
            self._replay(self.log)
        if self.run.status is None:
            self.monitor.start(self.run.nfev)
        else:
            self.close()

    def tell(self, value: Any) -> None:
        if type(value) is not float:
            value = objective_value(value, self.run.request[0])
        if self._plain:
            self.run.advance(value)
        else:
            self.receive(self.run.request[0].tolist(), value)

    def ready(self) -> list[list[float]]:
        """Give the points that can be evaluated now, at once, within the budget."""
        run = self.run
        if run.status is not None:
            return []
        ahead = itertools.dropwhile(lambda request: request is not run.request, run.announced)
        due = [request[0] for request in ahead] or [run.request[0]]
        if self._cache is not None:
            due = list({key: x for x in due if (key := x.tobytes()) not in self._cache}.values())
        points = [x.tolist() for x in due[: int(min(len(due), run.maxfev - run.nfev))]]
        for x, _ in self._early:
            points.remove(x)
        return points

    def receive(self, x: list[float], value: float, more: bool = False) -> None:
        """Take f at x. With `more` under way, `maxtime` waits for them, as they are paid for."""
        try:
            if self.log:
                self.log.append(x, value)
        finally:
            self._take(x, value, more)

    def result(self) -> OptimizeResult:
        early = [(np.array(x), value) for x, value in self._early]
        result = result_of(self.run, early, self.monitor.nit, self.monitor.milestones)
        if self.trace is not None:
            result.trace = self.trace
        return result

    def close(self) -> None:
        if self.run.status is None:
            self.run.status = Status.UNFINISHED
        if self.log:
            self.log.close()
        self.monitor.close()

    def _replay(self, log: Log) -> None:
        """Go on from the best point of other revisions, and through all that this one logged."""
        earlier = log.logged[: log.earlier]
        if earlier:
            x, _ = log.best_of(earlier)
            self.start_at(np.array(x))
            self.run.inherit(min((f for _, f in earlier), key=self.run.rank), log.earlier)
        if self.trace is not None:
            for count, (x, value) in enumerate(earlier, start=1):
                self.trace.append(Evaluation(count, 0, "logged", None, np.array(x), value))
        for count, (x, value) in enumerate(log.logged[log.earlier :], start=log.earlier + 1):
            points = self.ready()
            if not points:
                break
            if x not in points:
                log.diverges(count)
                return self._replay(log)
            self._take(x, value)
        if log.revised:
            message = "is from another revision of the method; going on from its best point"
            warnings.warn(f"{log.path} {message}", stacklevel=4)

    def _take(self, x: list[float], value: float, more: bool = False) -> None:
        """Give the method the values in the order in which it asks for them."""
        run, early = self.run, self._early
        early.append((x, value))
        while run.status is None and early:
            asked = run.request[0].tolist()
            if (turn := next((i for i, w in enumerate(early) if w[0] == asked), None)) is None:
                break
            self.advance(early.pop(turn)[1])
        self.monitor.note_evaluation(run.fun)
        if run.status is None and not more and self.monitor.seconds_left() <= 0:
            run.status = Status.MAXTIME
        if run.status is not None:
            early.clear()
            self.close()
            if self.monitor.report():
                run.status = Status.CALLBACK

    def advance(self, value: float) -> None:
        """Give the run the value that it asked for, and then any that the cache holds."""
        run = self.run
        if self.trace is not None:
            (x, role, axis), nit = run.request, self.monitor.nit
            self.trace.append(Evaluation(run.nfev + 1, nit, role, axis, x.copy(), value))
        if self._cache is None:
            return run.advance(value)
        self._cache[run.request[0].tobytes()] = value
        run.advance(value)
        while run.status is None and (key := run.request[0].tobytes()) in self._cache:
            run.advance(self._cache[key], cost=0)

    def _begin_iteration(self, iteration: Iteration) -> Status | None:
        status = self.monitor.begin_iteration()
        if status is None and self.trace is not None:
            copies = {"base": iteration.base.copy(), "start": iteration.start.copy()}
            self.trace.iterations.append(iteration._replace(**copies))  # type: ignore[arg-type]
        return status
