"""The ask-and-tell search. `minimize` is a loop around it."""

import inspect
import math
import os
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._common import Vector, objective_value, unknown, whole
from hjlib._methods import OWN_METHODS, Iteration, Status, check_method, check_settings
from hjlib._solver.log import Log
from hjlib._solver.run import Run
from hjlib._solver.trace import Evaluation, Trace

MESSAGES = {
    Status.UNFINISHED: "The search has not finished.",
    Status.CONVERGED: "Converged: the step has shrunk to eps.",
    Status.MAXFEV: "The budget of maxfev evaluations ran out.",
    Status.MAXITER: "The limit of maxiter iterations was reached.",
    Status.NEVER_FINITE: "f was never finite: every evaluation gave NaN or +inf.",
    Status.UNBOUNDED: "f appears unbounded below: it fell without bound until x neared overflow.",
    Status.STEP_TOO_SMALL: "delta is too small to change x in float64; use a larger delta.",
    Status.CALLBACK: "`callback` raised `StopIteration`.",
}
MINUS_INFINITY = "f is -inf at x: it is unbounded below."
STILL_FALLING = " f was still falling steadily: it needs a larger maxfev, or is unbounded below."
OPTIONS_ELSEWHERE = {"tol": "eps", "xatol": "eps", "fatol": "eps", "xtol": "eps", "ftol": "eps"}


class Search:
    """A search whose objective is measured elsewhere. The options are those of `minimize`.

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
        method: str = "adaptive",
        *,
        bounds: Any = None,
        delta: ArrayLike = 1.0,
        alpha: float = 1.0,
        m: int = 4,
        eps: float = 1e-6,
        maxfev: float | None = None,
        maxiter: float | None = None,
        callback: Callable[..., Any] | None = None,
        trace: bool = False,
        cache: bool = False,
        log: str | os.PathLike[str] | None = None,
        **others: Any,
    ) -> None:
        for name in others:
            if name in OPTIONS_ELSEWHERE:
                raise TypeError(f"unknown option {name!r}; the nearest is 'eps', the final step")
            raise TypeError(
                unknown("option", name, list(inspect.signature(Search).parameters)[2:-1])
            )
        settings = check_settings(x0, bounds, delta, alpha, m, eps)
        method = check_method(method, alpha, m)
        maxfev = _limit("maxfev", maxfev, default=1000 * (settings.x0.size + 1))
        self._maxiter = _limit("maxiter", maxiter, default=math.inf)
        self._callback = _as_result_callback(callback)
        self._trace = Trace() if trace else None
        self._cache: dict[bytes, float] | None = {} if cache else None
        self._log: Log | None = None
        self._asked = False
        self._nit = self._reported = 0
        self._best_at_quarter = self._best_at_half = math.nan
        self._run = Run(OWN_METHODS[method].steps(settings), maxfev, self._begin, self._note_record)
        if log is not None:
            if "m" not in OWN_METHODS[method].uses:
                settings = settings._replace(m=4)
            self._resume(Log(log, {"method": method, **settings._asdict(), "cache": bool(cache)}))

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
        x = self._run.request[0]
        if type(value) is not float:
            value = objective_value(value, x)
        self._asked = False
        try:
            if self._log:
                self._log.append(x, value)
        finally:
            self._take(value)

    @property
    def result(self) -> OptimizeResult:
        """The best point so far, at any time."""
        run = self._run
        status = Status.UNFINISHED if run.status is None else run.status
        message = MINUS_INFINITY if run.fun == -math.inf else MESSAGES[status]
        # A bounded f must level off; this one fell as far in the last half as the quarter before.
        earlier, later = self._best_at_quarter - self._best_at_half, self._best_at_half - run.fun
        if status is Status.MAXFEV and later >= 0.9 * earlier and later > 1e-6 * abs(run.fun):
            message += STILL_FALLING
        result = OptimizeResult(
            x=run.x.copy(),
            fun=run.fun,
            nfev=run.nfev,
            nit=self._nit,
            success=status is Status.CONVERGED,
            status=status,
            message=message,
        )
        if self._trace is not None:
            result.trace = self._trace
        return result

    def _take(self, value: float) -> None:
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
        if run.status is not None and self._report():
            run.status = Status.CALLBACK

    def _begin(self, iteration: Iteration) -> Status | None:
        if self._report():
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
            except BaseException:
                self._run.status = Status.UNFINISHED  # the method is mid-step and cannot go on
                raise
        return False

    def _note_record(self, record: tuple[int, float]) -> None:
        nfev, value = record
        if 2 * nfev <= self._run.maxfev:
            self._best_at_half = value
            if 4 * nfev <= self._run.maxfev:
                self._best_at_quarter = value

    def _resume(self, log: Log) -> None:
        for number, (x, value) in enumerate(log.entries, start=2):
            if self.done:
                break
            if x != self._run.request[0].tolist():
                raise ValueError(
                    f"line {number} of {log.path} is not the point that this search visits "
                    "there, so the log is another search's; it was left as it is"
                )
            self._take(value)
        log.entries.clear()
        self._log = log


def _limit(name: str, value: Any, default: float) -> float:
    if value is None:
        return default
    return math.inf if isinstance(value, float) and value == math.inf else whole(name, value)


def _as_result_callback(callback: Any) -> Callable[[OptimizeResult], Any] | None:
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
