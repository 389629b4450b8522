"""One run of a method: the count, the budget, the best point and the reason it ended."""

import math
from collections.abc import Callable
from typing import Any

from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Iteration, Request, Status, Steps, Upcoming

# A point this far out is about to overflow: the search is running away.
NEAR_OVERFLOW = 1e300
CLEARLY = 4  # standard deviations, by which a single value must beat the mean at a noisy answer


class Run:
    """Drives a method's generator. `request` awaits its value until `status` is set.

    `on_iteration` sees each iteration before it begins, and may return a status to stop with.
    `on_record` sees the count and the value at the start, and whenever the best value falls.
    """

    def __init__(
        self,
        steps: Steps[Status],
        maxfev: float,
        on_iteration: Callable[[Iteration], Status | None] | None = None,
        on_record: Callable[[tuple[int, float]], None] | None = None,
    ) -> None:
        self._send: Callable[[Any], Any] = steps.send
        self._on_iteration, self._on_record = on_iteration, on_record
        self._lowest: Any = math.inf
        self.maxfev = maxfev
        self.nfev = 0
        self.announced: list[Request] = []
        self.finding: Finding | None = None
        self.status: Status | None = None
        self.request: Request = self._send(None)  # type: ignore[assignment]
        self.x: Vector = self.request[0]
        self.fun = math.nan

    def rank(self, value: float) -> Any:
        """Give a key for sorting, in which less is better."""
        return value if value == value else math.inf

    def inherit(self, best: float, nfev: int) -> None:
        """Count evaluations that were made before this run, whose start is the best of them."""
        self.nfev, self.fun, self._lowest = nfev, best, self.rank(best)
        if self.nfev >= self.maxfev:
            self._stop(Status.MAXFEV)

    def ask_first(self, request: Request) -> None:
        """Put another request before the method's own, and keep its value from the method."""
        own, send = self.request, self._send

        def hand_over(value: float) -> Request:
            self._send = send
            return own

        self.request, self._send = request, hand_over

    def advance(self, value: float, cost: int = 1) -> None:
        """Take f at the requested point, and move on to the next request or to the end."""
        self.nfev += cost
        if value < self._lowest or (self.nfev == 1 and cost):
            self.x, self.fun = self.request[0], value
            self._lowest = value = value if value == value else math.inf
            if (found := self.finding) and value < found.f - CLEARLY * found.noise:
                self.finding = found._replace(x=self.x, f=value)
            if self._on_record:
                self._on_record((self.nfev, value))
            if value == -math.inf:
                return self._stop(Status.UNBOUNDED)
        elif value != value:
            value = math.inf
        elif value == self._lowest and self.request[1] == "bound":
            self.x = self.request[0]  # in a tie, the point on the bound is the answer
        self._move_on(value)

    def _move_on(self, value: float) -> None:
        try:
            request = self._send(value)
            if self.nfev >= self.maxfev:
                return self._stop(Status.MAXFEV)
            while type(request) is not tuple:
                if type(request) is Iteration:
                    if self._on_iteration and (status := self._on_iteration(request)):
                        return self._stop(status)
                elif type(request) is Upcoming:
                    self.announced = request
                else:
                    self.finding = request
                request = self._send(None)
        except StopIteration as stop:
            return self._stop(stop.value)
        # Probes stay near the base, so only the long moves need this test.
        if request[2] is None and not math.hypot(*request[0].tolist()) < NEAR_OVERFLOW:
            return self._stop(Status.UNBOUNDED)
        self.request = request

    def _stop(self, status: Status) -> None:
        self.status = Status.NEVER_FINITE if self._lowest == math.inf else status
