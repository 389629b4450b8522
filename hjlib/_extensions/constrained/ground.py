"""What the parts of a constrained search share: evaluating, the best point, slopes and sizes."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from hjlib._extensions.adaptive import ROUNDING, Point, dot, first_sizes, moved_to, resolution
from hjlib._extensions.constrained.limits import Limits, first_points
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Iteration, Request, Settings, Steps

PROBES = 1e-7, 1e-3  # the shortest and the longest, as shares of a variable's size


class Sample(NamedTuple):
    """A point with f, which is inf unless finite, every row's slack, and its `Limits.excess`."""

    x: Vector
    f: float
    slack: Vector
    excess: float

    @property
    def values(self) -> Vector:
        return np.concatenate([[self.f], self.slack])

    @property
    def usable(self) -> bool:
        return not self.excess and self.f < math.inf


class Ground:
    """Slopes and units have f first, and then every row."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.limits = settings, Limits(settings.constraints)
        self.free = settings.lower < settings.upper
        self.best = Sample(settings.x0, math.inf, np.zeros(0), math.inf)
        self.count, self.finding = 0, Finding()
        self.crawled = False  # whether the last descent gave up, as its moves stayed short

    def survey(self) -> Steps[Sample]:
        """Find the sizes of the constraints and of the variables, and give the start."""
        x0, *others = first_points(self.settings.x0, self.settings.lower, self.settings.upper)
        start = yield from self.at(x0, "start")
        near = yield from self.at_all((x, "check", None) for x in others)
        largest = np.max([np.abs(finite(sample.values)) for sample in (start, *near)], axis=0)

        def response(sample: Sample) -> float:
            return 1 + finite(np.abs(sample.values - start.values) / largest).max()

        self.sizes = yield from self.run(first_sizes(Point(x0, 1.0), self.settings), response)
        self._change = np.abs(finite(np.array([sample.f - start.f for sample in near]))).max()
        # An f that is large beside its changes needs longer probes, to rise above its rounding.
        self.probe = float(np.clip(finite(np.sqrt(1e-16 * largest[0] / self._change)), *PROBES))
        return start

    def at(self, x: Vector, role: str) -> Steps[Sample]:
        return self._ask((self.inside(x), role, None))

    def at_all(self, requests: Iterable[Request]) -> Steps[list[Sample]]:
        """Points that workers can share."""
        yield (announced := [(self.inside(x), role, axis) for x, role, axis in requests])
        samples = []
        for request in announced:
            samples.append((yield from self._ask(request)))
        return samples

    def _ask(self, request: Request) -> Steps[Sample]:
        value = yield request
        slack, f = self.limits.slack(value), float(value) if math.isfinite(value) else math.inf
        sample = Sample(request[0], f, slack, self.limits.excess(slack))
        if not self.count or (sample.excess, f) < (self.best.excess, self.best.f):
            self.best = sample
        self.count += 1
        return sample

    def run(
        self,
        steps: Steps[Any],
        merit: Callable[[Sample], float],
        start: Sample | None = None,
        most: float = math.inf,
    ) -> Steps[Any]:
        """Run steps that know no constraints on one number a point: a method from its `start`, or
        else a part of `adaptive`. It gives None if they are still going after `most` points."""
        reply: Any = None
        last = self.count + most
        while True:
            try:
                said, reply = steps.send(reply), None
            except StopIteration as stop:
                return stop.value
            if isinstance(said, Finding):
                self.finding = said
            elif isinstance(said, Iteration):
                if self.count >= last:
                    return None
                yield said._replace(f_base=math.nan, f_start=math.nan)  # those are not f's
            elif isinstance(said, list) and start:
                yield said
            elif isinstance(said, list):  # a part expects all its values at once
                reply = list(map(merit, (yield from self.at_all(said))))
            elif start and said[1] == "start":
                reply = merit(start)
            else:
                reply = merit((yield from self._ask(said)))

    def slopes(self, base: Sample, share: float) -> Steps[Vector]:
        """With a column a variable, from a probe along each axis. Where one side is undefined,
        the other is tried."""
        x, axes = base.x, np.flatnonzero(self.free).tolist()
        steps = np.maximum(share * self.scale(x), 100 * resolution(x))
        cramped = self.settings.upper - x < np.minimum(steps, x - self.settings.lower)
        slopes = np.zeros((base.slack.size + 1, x.size))
        for sign in (1, -1):
            ends = self.inside(x + np.where(cramped, -sign, sign) * steps)
            roles = np.where(ends > x, "explore+", "explore-").tolist()
            probes = yield from self.at_all((moved_to(x, j, ends[j]), roles[j], j) for j in axes)
            for j, probe in zip(axes, probes, strict=True):
                slopes[:, j] = (probe.values - base.values) / (ends[j] - x[j])
            axes = [j for j in axes if not np.isfinite(slopes[:, j]).all()]
            if not axes or not np.isfinite(base.values).all():
                break
        return slopes

    def full_scale(self, x: Vector) -> Vector:
        """Each variable's size, as `adaptive` takes it without constraints."""
        return np.where(self.free, self.sizes.scale(x), 1)

    def scale(self, x: Vector) -> Vector:
        """The same for slopes, where it follows a variable down to a tenth of its first size."""
        least = np.where(self.free, self.sizes.size / 10, 1)
        return np.minimum(self.full_scale(x), np.maximum(np.abs(x), least))

    def units(self, base: Sample, slopes: Vector) -> Vector:
        """How much f and each row change if x changes by its size; for a level one, its value."""
        units = lengths(finite(slopes) * self.scale(base.x))
        units = np.where(units > 0, units, np.abs(finite(base.values)))
        return np.where(units > 0, units, 1)

    def axes(self, base: Sample, slopes: Vector, reach: float) -> Vector:
        """A frame along the free axes, in which the plain pattern move is `reach` sizes long."""
        length = math.sqrt(reach / self.units(base, slopes)[0])
        return np.diag(length * self.scale(base.x))[self.free]

    def merit(self, sample: Sample, weights: Vector) -> float:
        """f plus the weighted violations."""
        value = sample.f + dot(weights, self.limits.violations(sample.slack))
        return math.inf if math.isnan(value) else value

    def negligible(self, f: float, unit: float, prices: Vector) -> float:
        """A difference in f that is too small to go on for, or that the tolerances could make."""
        size = np.clip(abs(f), unit / 1e3, unit / 10) + min(self._change, 1) / 1e3
        by_tolerance = min(3 * dot(np.abs(prices), self.limits.tolerance), unit / 1e5)
        return self.settings.eps * size + 10 * ROUNDING * abs(f) + by_tolerance

    def inside(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.settings.lower), self.settings.upper)


def finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)


def lengths(rows: Vector) -> Vector:
    return np.sqrt((rows * rows).sum(axis=1))


def times(matrix: Vector, vector: Vector) -> Vector:
    """Without BLAS, for the reason given in frame.py."""
    return np.einsum("ij,j->i", matrix, vector)
