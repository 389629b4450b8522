"""A problem's f as a batch calls it: on a point or a stack, keeping reference evaluations."""

import math
from typing import Any

import numpy as np

from hjlib._inputs.checks import Evaluated, Vector, value_at
from hjlib._problems import Problem
from hjlib._sweeps.cache import Cache

SPREAD = 6  # between this many reference evaluations and twice as many are spread along a batch


class Watched:
    """Evaluates f, and keeps the points that can later show whether it has changed."""

    def __init__(self, problem: Problem, cache: bool = False) -> None:
        self._cache = Cache() if cache and not problem._built_in else None
        self._problem, self._objective = problem, problem._objective
        self._extremes: dict[str, Evaluated] = {}
        self._spread: list[Evaluated] = []
        self._calls, self._stride, self._lowest, self._highest = 0, 1, math.inf, -math.inf

    def one(self, x: Vector) -> float:
        return self._cache.one(self._one, x) if self._cache else self._one(x)

    def _one(self, x: Vector) -> float:
        value = value_at(self._objective, x)
        self._note([x], [value], 0, 0)
        return value

    def stack(self, points: Vector) -> Vector | None:
        """The values from one call, or None if the points must be tried one at a time."""
        try:
            return self._cache.stack(self._stack, points) if self._cache else self._stack(points)
        except Exception:
            return None  # one at a time shows which runs it belongs to

    def _stack(self, points: Vector) -> Vector:
        answer = np.asarray(self._problem.fun(points.copy()))
        if answer.shape != (len(points),) or answer.dtype.kind not in "iuf":
            raise TypeError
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

    def references(self) -> list[Evaluated]:
        """The most telling first."""
        extremes = map(self._extremes.get, ("start", "best", "worst", "undefined"))
        return [*filter(None, extremes), *self._spread[1::2], *self._spread[::2]]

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
        if not self._calls % self._stride:
            self._spread.append(reference(hash((self._calls,)) % len(points)))
            if len(self._spread) == 2 * SPREAD:
                self._spread, self._stride = self._spread[1::2], 2 * self._stride
