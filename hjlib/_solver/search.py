"""The ask-and-tell search. `minimize` is a loop around it."""

import inspect
import math
import os
import time
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hjlib._inputs.checks import Vector, objective_value, positive, unknown, whole
from hjlib._methods import Iteration, Request, Status, check_method, check_settings
from hjlib._solver.log import Log
from hjlib._solver.result import best_of, result_of
from hjlib._solver.revision import revision_of
from hjlib._solver.run import Run
from hjlib._solver.trace import Evaluation, Trace
from hjlib._usercode.witness import Witness

if TYPE_CHECKING:  # workers import this file, and need no SciPy
    from scipy.optimize import OptimizeResult

OPTIONS_ELSEWHERE = ("tol", "xatol", "fatol", "xtol", "ftol")


class Search:
    """A search whose objective is measured elsewhere. The options are those of `minimize`.

    It has no f to ask, so it cannot tell whether a `log` was made with another. It holds its log
    until it is done or closed; a ``with`` block closes it.

    Examples
    --------
    >>> search = Search([0.0], method="hjmds")
    >>> while not search.done:
    ...     search.tell((search.ask()[0] - 3) ** 2)
    >>> search.result.x
    array([3.])
    """

    def __init__(
        self,
        x0: ArrayLike,
        method: str | Callable[..., Any] = "adaptive",
        *,
        bounds: Any = None,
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
        for name in others:
            raise TypeError(unknown_option(name))
        settings = check_settings(x0, bounds, delta, alpha, m, eps)
        chosen = check_method(method, alpha, m)
        maxfev = _limit("maxfev", maxfev, whole, default=1000 * (settings.x0.size + 1))
        self._maxiter = _limit("maxiter", maxiter, whole)
        seconds = _limit("maxtime", maxtime, positive)
        self._callback = _as_result_callback(callback)
        self._trace = Trace(chosen, settings, bool(cache)) if trace else None
        self._cache: dict[bytes, float] | None = {} if cache else None
        self._early: dict[int, tuple[Vector, float]] = {}  # values that came before their turn
        self._bar: Any = None
        self._log: Log | None = None
        self._witnesses: list[Witness] = []
        self._asked, self._deadline = False, math.inf
        self._nit = self._reported = 0
        self._milestones = [math.nan, math.nan]  # the best f at a quarter and half of maxfev
        if log is not None:
            named = settings._replace(m=settings.m if "m" in chosen.uses else 4)._asdict()
            named = {"method": chosen.name, **named, "cache": bool(cache)}
            self._log = Log(log, named, revision_of(chosen))
            if self._log.earlier:
                settings = settings._replace(x0=np.array(best_of(self._log.earlier)[0]))
        self._run = Run(chosen.steps(settings), maxfev, self._begin, self._note_record)
        if self._log:
            self._resume(self._log)
        self._deadline = time.monotonic() + seconds
        if progress and not self.done:
            from tqdm import tqdm

            self._bar = tqdm(initial=self._run.nfev, unit=" evaluations", miniters=1)
        self._plain = not (trace or cache or callback or progress or log or seconds < math.inf)

    @property
    def done(self) -> bool:
        return self._run.status is not None

    def ask(self) -> Vector:
        """The point to measure next. It stays the same until `tell` is called."""
        if self._run.status is not None:
            raise RuntimeError("the search is done, so there is nothing to ask for: see .result")
        self._asked = True
        return self._run.request[0].copy()

    def tell(self, value: float) -> None:
        """Give f at the point last asked for. NaN marks a measurement that failed."""
        if not self._asked:
            raise RuntimeError("tell() is out of turn: each value must follow its own ask()")
        request = self._run.request
        if type(value) is not float:
            value = objective_value(value, request[0])
        self._asked = False
        try:
            if self._plain:
                self._run.advance(value)
            else:
                self._receive(request, value)
        except BaseException:
            if self._run.request is request:  # the method is mid-step and cannot go on
                self.close()
            raise

    def close(self) -> None:
        """End the search where it is, and let go of its log."""
        if self._run.status is None:
            self._run.status, self._asked = Status.UNFINISHED, False
        if self._log:
            self._log.close()
        if self._bar is not None:
            self._bar.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()

    @property
    def result(self) -> "OptimizeResult":
        """The best point so far, at any time."""
        result = result_of(self._run, list(self._early.values()), self._nit, self._milestones)
        if self._trace is not None:
            result.trace = self._trace
        return result

    def _independent(self) -> list[Request]:
        """The requests that can be evaluated now, at once, within the budget."""
        run = self._run
        place = next((i for i, other in enumerate(run.announced) if other is run.request), None)
        requests = [run.request] if place is None else run.announced[place:]
        if self._cache is not None:
            firsts = {request[0].tobytes(): request for request in reversed(requests)}
            requests = [
                r for r in requests if firsts[key := r[0].tobytes()] is r and key not in self._cache
            ]
        room = int(min(len(requests), run.maxfev - run.nfev))
        return [request for request in requests[:room] if id(request) not in self._early]

    def _receive(
        self, request: Request, value: float, logged: bool = False, more: bool = False
    ) -> None:
        """Take the value of any of the `_independent` requests; the method gets them in order.

        With `more` under way, `maxtime` waits for them, as they are paid for.
        """
        run = self._run
        self._early[id(request)] = request[0], value
        try:
            if self._log and not logged:
                self._log.append(request[0], value)
        finally:
            while run.status is None and id(run.request) in self._early:
                self._advance(self._early.pop(id(run.request))[1])
        if self._bar is not None:
            self._bar.set_postfix_str(f"best f = {run.fun:.6g}", refresh=False)
            self._bar.update()
        if run.status is None and not more and time.monotonic() >= self._deadline:
            run.status = Status.MAXTIME
        if run.status is not None:
            self._early.clear()
            self.close()
            if self._report():
                run.status = Status.CALLBACK

    def _advance(self, value: float) -> None:
        run = self._run
        if self._trace is not None:
            x, role, axis = run.request
            self._trace.append(Evaluation(run.nfev + 1, self._nit, role, axis, x.copy(), value))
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
        if self._trace is not None:
            copies = {"base": iteration.base.copy(), "start": iteration.start.copy()}
            self._trace.iterations.append(iteration._replace(**copies))  # type: ignore[arg-type]
        return None

    def _report(self) -> bool:
        """Show the callback the iteration that just ended. True if it wants to stop."""
        if self._callback and self._reported < self._nit:
            self._reported = self._nit
            try:
                self._callback(self.result)
            except StopIteration:
                return True
        return False

    def _note_record(self, record: tuple[int, float]) -> None:
        nfev, value = record
        if 2 * nfev <= self._run.maxfev:
            self._milestones[1] = value
            if 4 * nfev <= self._run.maxfev:
                self._milestones[0] = value

    def _resume(self, log: Log) -> None:
        if logged := log.earlier + log.entries:
            best = best_of(logged)  # a zero would hide a changed factor, so the start backs it up
            self._witnesses = [best, logged[0]] if best[1] == 0 else [best]
        if log.earlier:
            self._run.inherit(len(log.earlier), best_of(log.earlier)[1])
            for count, (x, value) in enumerate(log.earlier if self._trace is not None else (), 1):
                self._trace.append(Evaluation(count, 0, "logged", None, np.array(x), value))  # type: ignore[union-attr]
        try:
            if log.revised:
                message = "is from another revision of the method; going on from its best point"
                warnings.warn(f"{log.path} {message}", stacklevel=4)
            for count, (x, value) in enumerate(log.entries, start=len(log.earlier) + 1):
                if self.done:
                    break
                request = next((r for r in self._independent() if r[0].tolist() == x), None)
                if request is None:
                    raise ValueError(
                        f"evaluation {count} of {log.path} is not the point that this search "
                        "visits there, so the log is another search's; it was left as it is"
                    )
                self._receive(request, value, logged=True)
        except BaseException:
            self.close()
            raise
        log.earlier, log.entries = [], []
        if self.done:
            self.close()


def unknown_option(name: str) -> str:
    if name in OPTIONS_ELSEWHERE:
        return f"unknown option {name!r}; the nearest is 'eps', the final step"
    return unknown("option", name, list(inspect.signature(Search).parameters)[2:-1])


def _limit(name: str, value: Any, check: Callable[..., float], default: float = math.inf) -> float:
    if value is None:
        return default
    return math.inf if isinstance(value, float) and value == math.inf else check(name, value)


def _as_result_callback(callback: Any) -> Callable[[Any], Any] | None:
    """SciPy's rule: a sole parameter `intermediate_result` gets a result, any other gets x."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        names = set(inspect.signature(callback).parameters)
    except ValueError:  # some built-ins have no signature
        names = set()
    if names == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)
