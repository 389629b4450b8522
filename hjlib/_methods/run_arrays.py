"""run.py for many runs at once: each one's count, budget, best value and reason for ending."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Status
from hjlib._methods.run import NEAR_OVERFLOW

Rows = NDArray[np.intp]  # the numbers of some runs
# f on a stack of points, which it leaves as it is, and the errors that it raised, by their place.
Stacked = Callable[[Vector], tuple[Vector, dict[int, Exception]]]


class Runs:
    """Evaluates f for the rows that ask, a point each.

    A run that has ended gets NaN, which fails every comparison, so that a method may take it
    along to the end of the iteration. For the others NaN is turned into +inf.

    `on_records` sees the rows whose best value falls, their counts, and the old and new values.
    """

    def __init__(
        self,
        f: Stacked,
        size: int,
        maxfev: int,
        on_records: Callable[[Rows, Rows, Vector, Vector], None],
    ) -> None:
        self._f, self._on_records = f, on_records
        self._maxfev = min(maxfev, np.iinfo(np.intp).max)
        self._left = np.full(size, self._maxfev)  # evaluations; none for a run that has ended
        self._lowest, self._f_start = np.full(size, math.inf), np.full(size, math.nan)
        self.nfev = np.zeros(size, np.intp)  # set when a run ends
        self.status = np.full(size, Status.UNFINISHED.value)
        self.errors: dict[int, Exception] = {}

    @property
    def fun(self) -> Vector:
        return np.where(self._lowest < math.inf, self._lowest, self._f_start)

    def going(self) -> Rows:
        """The runs that may begin another iteration."""
        self.stop(np.flatnonzero(self._left == 0), Status.MAXFEV)
        return np.flatnonzero(self._left)

    def start(self, points: Vector) -> Vector:
        """f at each run's first point."""
        self._f_start, errors = self._f(points)
        return self._count(np.arange(len(points)), self._left.copy(), self._f_start, errors)

    def evaluate(self, rows: Rows, points: Vector) -> Vector:
        """f at a point for each of these runs, if its budget allows."""
        left = self._left[rows]
        if (allowed := np.count_nonzero(left)) == rows.size:
            return self._count(rows, left, *self._f(points)) if allowed else np.zeros(0)
        self.stop(rows[left == 0], Status.MAXFEV)
        values, some = np.full(rows.size, math.nan), left.nonzero()[0]
        values[some] = self.evaluate(rows[some], points.take(some, axis=0))
        return values

    def evaluate_far(self, rows: Rows, points: Vector) -> Vector:
        """`evaluate` after a long move, which may have run away."""
        if not np.abs(points).max(initial=0) < NEAR_OVERFLOW / (2 * points.shape[1]):
            away = rows[[not math.hypot(*point) < NEAR_OVERFLOW for point in points.tolist()]]
            self.stop(away[self._left[away] > 0], Status.UNBOUNDED)
        return self.evaluate(rows, points)

    def stop(self, rows: Rows, status: Status) -> None:
        """End these runs. The first reason that a run is given stands."""
        rows = rows[self.status[rows] == Status.UNFINISHED.value]
        if rows.size:
            never_finite = self._lowest[rows] == math.inf
            self.status[rows] = np.where(never_finite, Status.NEVER_FINITE.value, status.value)
            self.nfev[rows], self._left[rows] = self._maxfev - self._left[rows], 0

    def _count(self, rows: Rows, left: Rows, raw: Vector, errors: dict[int, Exception]) -> Vector:
        values, lowest, left = np.fmin(raw, math.inf), self._lowest[rows], left - 1
        if errors:  # a call that failed is not counted, and ends its run
            failed = rows[list(errors)]
            self.errors.update(zip(failed.tolist(), errors.values(), strict=True))
            self.stop(failed, Status.CALLBACK)
            left[list(errors)], values[list(errors)] = 0, math.nan
        self._left[rows] = left
        if (lower := (values < lowest).nonzero()[0]).size:
            rows, lows = rows[lower], values[lower]
            self._lowest[rows] = lows
            self._on_records(rows, self._maxfev - left[lower], lowest[lower], lows)
            if lows[lows.argmin()] == -math.inf:
                self.stop(rows[lows == -math.inf], Status.UNBOUNDED)
        return values
