"""A problem's f as a batch calls it: on a point or a stack, keeping reference evaluations."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from hjlib._inputs.checks import Evaluated, Vector, value_at
from hjlib._problems import Start
from hjlib._sweeps.cache import Cache

SPREAD = 6  # between this many reference evaluations and twice as many are spread along a batch
REPORT_SECONDS = 0.5


class NotVectorized(Exception):
    """f does not give a stack the values that it gives one at a time. The message says how."""


def values_of(start: Start, points: Vector) -> Vector:
    """Give f at each point, from one call."""
    answer = np.asanyarray(start.fun(points.copy()))
    if answer.size != len(points):
        raise NotVectorized(f"gave the shape {answer.shape} for a stack of shape {points.shape}")
    if answer.dtype.kind not in "iuf":
        raise TypeError(f"the values are of type {answer.dtype}")
    values = answer.astype(np.float64)
    return (values if type(values) is np.ndarray else np.ma.filled(values, math.nan)).ravel()


class Watched:
    """Evaluates f, and keeps the points that can later show whether it has changed.

    From time to time it will `report` how many values it has been asked for.
    """

    def __init__(self, start: Start, report: Callable[[int], None]) -> None:
        self._start, self._objective = start, start.objective
        self._cache = Cache() if start.cache else None
        self._report, self._asked, self._due = report, 0, time.monotonic() + REPORT_SECONDS
        self._extremes: dict[str, Evaluated] = {}
        self._spread: list[Evaluated] = []
        self._calls, self._stride, self._lowest, self._highest = 0, 1, math.inf, -math.inf
        self.has_stacked = False

    def one(self, x: Vector) -> float:
        self._asked += 1
        return self._cache.one(self._one, x) if self._cache else self._one(x)

    def each(self, points: Vector) -> tuple[Vector, dict[int, Exception]]:
        """The values, from one call if that works, and the errors that f raised, by place."""
        self._asked += len(points)
        try:
            if self._cache:
                return self._cache.stack(self._stack, points), {}
            return self._stack(points), {}
        except NotVectorized:
            raise
        except Exception as error:
            failure = error  # one at a time shows which runs it belongs to
        values, errors = np.full(len(points), math.nan), {}
        for i, x in enumerate(points):
            try:
                values[i] = self.one(x)
            except Exception as error:
                errors[i] = error
        if not errors:
            raise NotVectorized(f"failed for a stack of shape {points.shape}, with {failure!r}")
        return values, errors

    def references(self) -> list[Evaluated]:
        """The most telling first."""
        extremes = map(self._extremes.get, ("start", "best", "worst", "undefined"))
        return [*filter(None, extremes), *self._spread[1::2], *self._spread[::2]]

    def _one(self, x: Vector) -> float:
        value = value_at(self._objective, x)
        self._note([x], [value], 0, 0)
        return value

    def _stack(self, points: Vector) -> Vector:
        values, self.has_stacked = values_of(self._start, points), True
        self._note(points, values, int(np.fmin(values, math.inf).argmin()), int(values.argmax()))
        return values

    def _note(self, points: Any, values: Any, low: int, high: int) -> None:
        def reference(i: int) -> Evaluated:
            return points[i].tolist(), values[i] if type(values) is list else values.item(i)

        if not self._calls:
            self._extremes["start"] = reference(0)
        if values[low] < self._lowest:
            self._lowest, self._extremes["best"] = values[low], reference(low)
        if not values[high] < math.inf:
            self._extremes["undefined"] = reference(high)
        elif values[high] > self._highest:
            self._highest, self._extremes["worst"] = values[high], reference(high)
        self._calls += 1
        if time.monotonic() > self._due:
            self._report(self._asked)
            self._due = time.monotonic() + REPORT_SECONDS
        if not self._calls % self._stride:
            self._spread.append(reference(hash((self._calls,)) % len(points)))
            if len(self._spread) == 2 * SPREAD:
                self._spread, self._stride = self._spread[1::2], 2 * self._stride
