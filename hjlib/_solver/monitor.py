"""Watching a search: its limits, the callback and the progress bar."""

import inspect
import math
import time
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import positive, whole
from hjlib._methods import Status
from hjlib._solver.options import Options, limit

BAR = "{n} evaluations [{elapsed}{postfix}]"


class Monitor:
    """Counts iterations and seconds. `result` gives the search's result so far."""

    def __init__(self, options: Options, n: int, result: Callable[[], OptimizeResult]) -> None:
        self.maxfev = limit("maxfev", options.maxfev, whole, default=1000 * (n + 1))
        self._maxiter = limit("maxiter", options.maxiter, whole)
        self.seconds = limit("maxtime", options.maxtime, positive)
        self._callback, self._wants_result = options.callback, _wants_result(options.callback)
        self._result, self._progress, self._deadline = result, options.progress, math.inf
        self._bar: Any = None
        self.reset()

    @property
    def is_idle(self) -> bool:
        """Whether it has nothing to do after an evaluation."""
        return not (self._callback or self._progress or self.seconds < math.inf)

    def reset(self) -> None:
        self.nit = 0
        self.reported: float = 0  # the last iteration that the callback has seen
        self.milestones = [math.nan, math.nan]  # the best f at a quarter and half of maxfev

    def start(self, nfev: int) -> None:
        """Start the clock and the bar."""
        self._deadline = time.monotonic() + self.seconds
        if self._progress:
            from tqdm import tqdm

            self._bar = tqdm(initial=nfev, bar_format=BAR, miniters=1)

    def begin_iteration(self) -> Status | None:
        """Count an iteration, or give the reason to stop before it."""
        if self._callback and self.report():
            return Status.CALLBACK
        if self.nit >= self._maxiter:
            return Status.MAXITER
        self.nit += 1
        return None

    def note_record(self, record: tuple[int, float]) -> None:
        nfev, value = record
        if 0 < 2 * nfev <= self.maxfev:
            self.milestones[1] = value
            if 4 * nfev <= self.maxfev:
                self.milestones[0] = value

    def note_evaluation(self, best: float) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(f"best f = {best:.6g}", refresh=False)
            self._bar.update()

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def report(self) -> bool:
        """Show the callback the iteration that just ended. True if it wants to stop."""
        if self._callback and self.reported < self.nit:
            self.reported = self.nit
            try:
                if self._wants_result:
                    self._callback(intermediate_result=self._result())
                else:
                    self._callback(self._result().x)
            except StopIteration:
                return True
        return False

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _wants_result(callback: Any) -> bool:
    """Apply SciPy's rule: a sole parameter `intermediate_result` gets a result, any other x."""
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # None, and some built-ins, have no signature
        return False
