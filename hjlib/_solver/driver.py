"""A run with all of a search's options: limits, callback, progress, trace, cache and log."""

import inspect
import itertools
import math
import os
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._extensions.changes.compare import Witness
from hjlib._extensions.log.log import Log, best_of
from hjlib._inputs.checks import objective_value, positive, refuse_maximizing, unknown, whole
from hjlib._inputs.constraints import Constraint, check_constraints, sides_of
from hjlib._methods import Iteration, Method, Settings, Status, check_method, check_settings
from hjlib._solver.result import result_of
from hjlib._solver.trace import Evaluation, Trace

OPTIONS_ELSEWHERE = ("tol", "xatol", "fatol", "xtol", "ftol")
F = TypeVar("F", bound=Callable[..., Any])


class Driver:
    """What `minimize` and `Search` share. It is given values until `run.status` is set: by `tell`
    for `run.request`, or by `receive` for the points that are `ready`, in any order."""

    constraints: Sequence[Constraint] = ()  # which a pickle of an earlier release lacks

    def __init__(
        self,
        x0: ArrayLike,
        method: Any,
        copyable: Any = None,
        /,
        *,
        bounds: Any = None,
        constraints: Any = None,
        delta: ArrayLike = 1.0,
        alpha: float = 1.0,
        m: int = 4,
        eps: float = 1e-6,
        maxfev: float | None = None,
        maxiter: float | None = None,
        maxtime: float | None = None,
        callback: Callable[..., Any] | None = None,
        progress: bool = False,
        trace: bool = False,
        cache: bool = False,
        log: str | os.PathLike[str] | None = None,
        **others: Any,
    ) -> None:
        refuse_maximizing(others)
        for name in others:
            raise TypeError(unknown_option(name))
        settings = check_settings(x0, bounds, eps, delta, alpha, m)
        self.constraints = check_constraints(constraints, settings.x0.size)
        settings = settings._replace(constraints=sides_of(self.constraints))
        self._copyable = copyable
        chosen = check_method(method, alpha, m)
        self._maxfev = _limit("maxfev", maxfev, whole, default=1000 * (settings.x0.size + 1))
        self._maxiter = _limit("maxiter", maxiter, whole)
        seconds = _limit("maxtime", maxtime, positive)
        self._callback, self._wants_result = callback, _wants_result(callback)
        self._plain = not (trace or cache or callback or progress or log or seconds < math.inf)
        self._progress, self._deadline = progress, math.inf
        self._bar: Any = None
        self.log = None if log is None else Log(log, chosen, settings, bool(cache))
        try:
            self._start(chosen, settings, trace, bool(cache))
            if self.log and self.log.revised:
                message = "is from another revision of the method; going on from its best point"
                warnings.warn(f"{self.log.path} {message}", stacklevel=3)
        except BaseException:
            self.close()
            raise
        self._go_on(seconds)

    def tell(self, value: Any) -> None:
        if type(value) is not float:
            value = objective_value(value, self.run.request[0])
        if self._plain:
            self.run.advance(value)
        else:
            self.receive(self.run.request[0].tolist(), value)

    def ready(self) -> list[list[float]]:
        """The points that can be evaluated now, at once, within the budget."""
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
        """With `more` under way, `maxtime` waits for them, as they are paid for."""
        try:
            if self.log:
                self.log.append(x, value)
        finally:
            self._take(x, value, more)

    def result(self) -> OptimizeResult:
        early = [(np.array(x), value) for x, value in self._early]
        result = result_of(self.run, early, self._nit, self._milestones)
        if self.trace is not None:
            result.trace = self.trace
        return result

    def close(self) -> None:
        if self.run.status is None:
            self.run.status = Status.UNFINISHED
        if self.log:
            self.log.close()
        if self._bar is not None:
            self._bar.close()

    def __getstate__(self) -> Any:
        if self.log:
            raise TypeError(
                f"a search with a log cannot be copied or pickled, as one search holds "
                f"{self.log.path} at a time; to go on later, start a Search with that log"
            )
        return vars(self) | {"_bar": None, "_deadline": self._deadline - time.monotonic()}

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)
        self._go_on(seconds=self._deadline)

    def _start(self, method: Method, settings: Settings, trace: bool, cache: bool) -> None:
        """From the beginning, and through all that the log holds."""
        self.trace = Trace(method, settings, cache, self.constraints) if trace else None
        self._cache: dict[bytes, float] | None = {} if cache else None
        self._early: list[Witness] = []  # values that came before their turn
        self._nit = self._reported = 0
        self._milestones = [math.nan, math.nan]  # the best f at a quarter and half of maxfev
        earlier, entries = (self.log.earlier, self.log.entries) if self.log else ([], [])
        start = settings
        if earlier:
            start = settings._replace(x0=np.array(best_of(earlier, settings)[0]))
        hooks = self._begin, self._note_record
        self.run = method.run(start, self._maxfev, *hooks, copyable=self._copyable)
        if earlier:
            self.run.inherit([value for _, value in earlier])
        if self.trace is not None:
            for count, (x, value) in enumerate(earlier, start=1):
                self.trace.append(Evaluation(count, 0, "logged", None, np.array(x), value))
        for count, (x, value) in enumerate(entries, start=len(earlier) + 1):
            if not (points := self.ready()):
                break
            if self.log and x not in points:
                self.log.diverges(count)
                return self._start(method, settings, trace, cache)
            self._take(x, value)

    def _go_on(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        if self.run.status is not None:
            self.close()
        elif self._progress:
            from tqdm import tqdm

            self._bar = tqdm(initial=self.run.nfev, unit=" evaluations", miniters=1)

    def _take(self, x: list[float], value: float, more: bool = False) -> None:
        """The method gets the values in the order in which it asks for them."""
        run, early = self.run, self._early
        early.append((x, value))
        while run.status is None and early:
            asked = run.request[0].tolist()
            if (turn := next((i for i, w in enumerate(early) if w[0] == asked), None)) is None:
                break
            self._advance(early.pop(turn)[1])
        if self._bar is not None:
            self._bar.set_postfix_str(f"best f = {run.fun:.6g}", refresh=False)
            self._bar.update()
        if run.status is None and not more and time.monotonic() >= self._deadline:
            run.status = Status.MAXTIME
        if run.status is not None:
            early.clear()
            self.close()
            if self._report():
                run.status = Status.CALLBACK

    def _advance(self, value: float) -> None:
        run = self.run
        if self.trace is not None:
            x, role, axis = run.request
            self.trace.append(Evaluation(run.nfev + 1, self._nit, role, axis, x.copy(), value))
        if self._cache is not None:
            self._cache[run.request[0].tobytes()] = value
        run.advance(value)
        if self._cache is not None:
            while run.status is None and (key := run.request[0].tobytes()) in self._cache:
                run.advance(self._cache[key], cost=0)

    def _begin(self, iteration: Iteration) -> Status | None:
        if self._callback and self._report():
            return Status.CALLBACK
        if self._nit >= self._maxiter:
            return Status.MAXITER
        self._nit += 1
        if self.trace is not None:
            copies = {"base": iteration.base.copy(), "start": iteration.start.copy()}
            self.trace.iterations.append(iteration._replace(**copies))  # type: ignore[arg-type]
        return None

    def _report(self) -> bool:
        """Show the callback the iteration that just ended. True if it wants to stop."""
        if self._callback and self._reported < self._nit:
            self._reported = self._nit
            try:
                if self._wants_result:
                    self._callback(intermediate_result=self.result())
                else:
                    self._callback(self.result().x)
            except StopIteration:
                return True
        return False

    def _note_record(self, record: tuple[int, float]) -> None:
        nfev, value = record
        if 0 < 2 * nfev <= self._maxfev:
            self._milestones[1] = value
            if 4 * nfev <= self._maxfev:
                self._milestones[0] = value


OPTIONS = dict(list(inspect.signature(Driver).parameters.items())[3:-1])


def with_options(function: F) -> F:
    """Puts the driver's options into the signature that `help` shows."""
    signature = inspect.signature(function)
    *own, others = signature.parameters.values()
    vars(function)["__signature__"] = signature.replace(
        parameters=[*own, *OPTIONS.values(), others]
    )
    return function


def unknown_option(name: str) -> str:
    if name in OPTIONS_ELSEWHERE:
        return f"unknown option {name!r}; the nearest is 'eps', the final step"
    return unknown("option", name, OPTIONS)


def _limit(name: str, value: Any, check: Callable[..., float], default: float = math.inf) -> float:
    if value is None:
        return default
    return math.inf if isinstance(value, float) and value == math.inf else check(name, value)


def _wants_result(callback: Any) -> bool:
    """SciPy's rule: a sole parameter `intermediate_result` gets a result, any other gets x."""
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # None, and some built-ins, have no signature
        return False
