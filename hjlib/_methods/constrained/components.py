"""What is feasible: each finite side of each constraint is a component, with a tolerance."""

import math
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import Sides
from hjlib._inputs.start import magnitudes
from hjlib._methods.constrained import constants


def first_points(x0: Vector, lower: Vector, upper: Vector) -> list[Vector]:
    """Give the points that set the tolerances: x0, and one about a tenth of it to either side."""
    scale = np.minimum(magnitudes(x0), upper - lower)
    steps = constants.FIRST_POINTS_STEP * scale
    steps = steps * np.random.RandomState(0).uniform(0.5, 1.5, x0.size)
    return [x0, np.clip(x0 + steps, lower, upper), np.clip(x0 - steps, lower, upper)]


class ConstraintSet:
    """The components of the constraints. Each one's slack must be ≥ 0, or 0 if it is `equal`.

    It must first be shown the values at the `first_points`, which give it the number of components
    and their tolerances.
    """

    def __init__(self, sides: Sides) -> None:
        self._sides, self._first = sides, list[Any]()
        self.equal, self._size = np.zeros(0, bool), np.zeros(0)

    def slack(self, value: Any) -> Vector:
        """Give each component's slack, which is −inf where it is undefined."""
        if not self._first:
            self._lay_out([part.size for part in value.parts])
        for i, (part, length) in enumerate(zip(value.parts, self._lengths, strict=True)):
            if part.size != length:
                raise ValueError(
                    f"constraints[{i}] gave {length} numbers at first, and now {part.size}: it "
                    "must return as many at every x, with NaN for one that is undefined"
                )
        values = np.concatenate(value.parts)[self._index]
        slack = np.minimum(self._sign * (values - self._bound), constants.LARGEST_SLACK)
        slack[np.isnan(slack)] = -math.inf
        measuring = len(self._first) < constants.FIRST_POINTS
        if measuring and not any(value is seen for seen in self._first):
            self._first.append(value)
            size = np.maximum(np.abs(values), np.abs(slack))
            self._size = np.maximum(self._size, np.where(np.isfinite(size), size, 0))
            # An equality cannot be met exactly, even if it has shown no size.
            size = np.where(self.equal & (self._size == 0), 1, self._size)
            relative = constants.RELATIVE_TOLERANCE * size
            self.tolerance = np.minimum(relative, constants.LARGEST_TOLERANCE)
        return slack

    def violations(self, slack: Vector) -> Vector:
        """Give each component's violation, or 0."""
        return np.where(self.equal, np.abs(slack), np.maximum(-slack, 0))

    def excess(self, violations: Vector) -> float:
        """Give the largest violation that is beyond its tolerance, so 0 at a feasible point."""
        return float(violations.max(where=violations > self.tolerance, initial=0))

    def rank(self, value: Any) -> tuple[float, float]:
        """Give a key for sorting: any feasible point before any other, and then the lower f."""
        excess = self.excess(self.violations(self.slack(value)))
        return excess, math.inf if math.isnan(value) else float(value)

    def maxcv(self, value: Any) -> float:
        """Give the largest violation, whatever the tolerances."""
        return float(self.violations(self.slack(value)).max(initial=0)) + 0.0

    def worst(self, value: Any) -> str:
        """Name the constraint that is violated most."""
        violations = self.violations(self.slack(value))
        place = int(self._index[np.argmax(np.where(violations > self.tolerance, violations, 0))])
        i = int(np.searchsorted(np.cumsum(self._lengths), place, side="right"))
        within = f"[{place - sum(self._lengths[:i])}]" if self._lengths[i] > 1 else ""
        return f"constraints[{i}]{within}"

    def by_constraint(self, multipliers: Vector) -> list[Vector]:
        """Turn the components' multipliers into an array for each constraint, of the rates at
        which the minimum changes as each value's bound is raised."""
        rates = np.zeros(sum(self._lengths))
        np.add.at(rates, self._index, self._sign * multipliers)
        return np.split(rates, np.cumsum(self._lengths)[:-1])

    def _lay_out(self, lengths: list[int]) -> None:
        """List the components, now that the number of each constraint's values is known."""
        pairs = zip(self._sides, lengths, strict=True)
        lb, ub = np.hstack([[np.broadcast_to(s, length) for s in sides] for sides, length in pairs])
        below, above = np.flatnonzero(lb > -np.inf), np.flatnonzero((ub < np.inf) & (lb < ub))
        self._lengths, self._index = lengths, np.r_[below, above]
        self._sign = np.r_[np.ones(below.size), -np.ones(above.size)]
        self._bound, self._size = np.r_[lb[below], ub[above]], np.zeros(self._index.size)
        self.equal = (lb == ub)[self._index]
