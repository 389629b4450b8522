"""What the parts of a constrained search share: evaluations, the best point and the scales."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import RandomState

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import given_scales
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.components import ConstraintSet
from hjlib._methods.constrained.samples import Derivatives, Sample, Test, never
from hjlib._methods.protocol import Batch, Finding, Iteration, Request, Settings, Steps, Upcoming


class Evaluator:
    """Asks for the values at points, within the bounds.

    `lowest` is the feasible sample with the lowest f, or else the one that violates least. `best`
    is the same, but once multipliers are known it is charged for using the tolerance.
    """

    best: Sample
    lowest: Sample
    forward_step: float  # the usual one, of forward differences

    def __init__(self, settings: Settings) -> None:
        self.settings, self.constraints = settings, ConstraintSet(settings.constraints)
        self.free = settings.lower < settings.upper
        self.count, self.finding = 0, Finding()
        self.scales = given_scales(settings, math.inf)  # which scaling.py may change
        self.given_scale = self.scales.least
        self.random = RandomState(0)  # for the checks before a success
        self.last_central: Derivatives | None = None
        self._weights: Vector | None = None

    def at(self, x: Vector, role: str) -> Steps[Sample]:
        """Evaluate one point."""
        return self._ask((self.inside(x), role, None))

    def at_all(self, requests: Iterable[Request]) -> Steps[list[Sample]]:
        """Evaluate points that workers can share."""
        yield (upcoming := Upcoming((self.inside(x), role, axis) for x, role, axis in requests))
        samples = []
        for request in upcoming:
            samples.append((yield from self._ask(request)))
        return samples

    def minimize(
        self,
        steps: Steps[Any],
        merit: Callable[[Sample], float],
        start: Sample | None = None,
        most: float = math.inf,
        until: Test = never,
    ) -> Steps[Any]:
        """Run the steps of an unconstrained method on a merit function, and give their result.

        `start` saves evaluating their first point. The result is None if they are cut short: after
        `most` evaluations, or as `until` holds for the best sample.
        """
        reply: Any = None
        last = self.count + most
        while not until(self.best):
            try:
                said, reply = steps.send(reply), None
            except StopIteration as stop:
                return stop.value
            if isinstance(said, Finding):
                self.finding = said
            elif isinstance(said, Iteration):
                if self.count >= last:
                    break
                yield said._replace(f_base=math.nan, f_start=math.nan)  # those are not f's
            elif isinstance(said, Upcoming):
                if until is never:  # otherwise they may never be asked for
                    yield said
            elif isinstance(said, Batch):
                reply = list(map(merit, (yield from self.at_all(said))))
            elif start and said[1] == "start":
                reply = merit(start)
            else:
                reply = merit((yield from self._ask(said)))
        return None

    def charged(self, sample: Sample) -> float:
        """Give f, plus what it may have gained by violating a constraint within its tolerance."""
        return sample.f if self._weights is None else sample.merit(self._weights)

    def charge_violations(self, multipliers: Vector, candidate: Sample) -> None:
        """From now on charge twice the multipliers, and choose the best sample again."""
        self._weights = 2 * np.abs(multipliers)
        self.best = min(candidate, self.best, self.lowest, key=self.rank)

    def rank(self, sample: Sample) -> tuple[float, float]:
        """Give a key for sorting, in which any feasible sample comes first."""
        return sample.excess, self.charged(sample)

    def scale(self, x: Vector) -> Vector:
        """Give each variable's scale, as `adaptive` takes it without constraints."""
        return np.where(self.free, self.scales.at(x), 1)

    def probe_scale(self, x: Vector) -> Vector:
        """Give the scales for derivatives, which follow a variable some way towards zero."""
        least = np.where(self.free, constants.LEAST_SCALE_SHARE * self.scales.least, 1)
        return np.minimum(self.scale(x), np.maximum(np.abs(x), least))

    def inside(self, x: Vector) -> Vector:
        """Clip a point to the bounds."""
        return np.minimum(np.maximum(x, self.settings.lower), self.settings.upper)

    def room(self, x: Vector) -> tuple[Vector, Vector]:
        """Give each variable's distance to its lower bound, and to its upper one."""
        return x - self.settings.lower, self.settings.upper - x

    def reflected(self, x: Vector, step: Vector) -> Vector:
        """Give x + step, with each coordinate that would leave the bounds stepping the other way.

        Clipping would keep ties between variables that lie on their bounds.
        """
        return self.inside(np.where(self.inside(x + step) == x + step, x + step, x - step))

    def _ask(self, request: Request) -> Steps[Sample]:
        """Yield one request, and keep its sample if that is the best so far."""
        value = yield request
        slack, f = self.constraints.slack(value), float(value) if math.isfinite(value) else math.inf
        violations = self.constraints.violations(slack)
        excess = self.constraints.excess(violations)
        sample = Sample(request[0], f, slack, violations, excess, value)
        if not self.count:
            self.best = self.lowest = sample
        if (excess, f) < (self.lowest.excess, self.lowest.f):
            self.lowest = sample
        if self.rank(sample) < self.rank(self.best):
            self.best = sample
        self.count += 1
        return sample
