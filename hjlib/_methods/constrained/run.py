"""A run whose best point is the lowest feasible one, or else the one that violates least."""

import math
from typing import Any

from hjlib._inputs.constraints import Sides
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.components import ConstraintSet
from hjlib._methods.protocol import Status
from hjlib._methods.run import Run

# Any other end of a search with no feasible point is reported as that.
KEPT_STATUSES = Status.CALLBACK, Status.MAXITER, Status.STEP_TOO_SMALL


class ConstrainedRun(Run):
    """Its records are of feasible points. An infeasible start is recorded with the count 0."""

    def __init__(self, sides: Sides, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.constraints, self._lowest = ConstraintSet(sides), (math.inf, math.inf)

    def rank(self, value: float) -> tuple[float, float]:
        """Give a key for sorting, in which any feasible point comes first."""
        return self.constraints.rank(value)

    def advance(self, value: float, cost: int = 1) -> None:
        """Take the values at the requested point, and move on."""
        excess, f = rank = self.rank(value)
        self.nfev += cost
        if rank < self._lowest or (self.nfev == 1 and cost):
            fell = self._lowest[0] == 0  # from another feasible point
            self.x, self.fun, self._lowest = self.request[0], value, rank
            if self._on_record and (not excess or self.nfev == 1):
                self._on_record((0 if excess else self.nfev, f))
            if not excess and (f == -math.inf or abs(self.x).max() > constants.RUNAWAY):
                self.status = Status.UNBOUNDED if fell or f == -math.inf else Status.UNCONFIRMED
                return None
        self._move_on(value)

    def _stop(self, status: Status) -> None:
        """End the run, with a status that says if nothing usable was found."""
        excess, f = self._lowest
        if excess and status not in KEPT_STATUSES:
            status = Status.INFEASIBLE
        elif not excess and f == math.inf:
            status = Status.NEVER_FINITE
        elif status is Status.UNBOUNDED:  # x ran away, but not through feasible points
            status = Status.UNCONFIRMED
        elif status is Status.CONVERGED and self.finding and self.finding.x is not None:
            self.x, self.fun = self.finding.x, self.finding.f  # the lowest owed to the tolerance
        self.status = status
