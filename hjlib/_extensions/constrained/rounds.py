"""Any method under constraints: round after round on an augmented Lagrangian.

The units of f and of every row come from their slopes, so there is no weight to choose.
"""

import math
from collections.abc import Callable

import numpy as np

from hjlib._extensions.adaptive import NUDGES, dot
from hjlib._extensions.constrained.ground import Ground, Sample, finite
from hjlib._extensions.constrained.nearest import restore
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Settings, Status, Steps

ALLOWANCE = 16  # evaluations in a short round, in n + 1
STIFFNESS, STIFFEST = 5.0, 1e8  # of the penalty, at first and at most
SECANT = 0.01  # the probes for the units, as a share of the sizes; ten times that under noise
Method = Callable[[Settings], Steps[Status]]


class Rounds:
    """A method's rounds, and what passes from each to the next.

    After one, `base` is its lowest point and `floor` the Lagrangian there. If that is a minimum, no
    feasible point close by is below the floor. `gap` is how far the prices were out.
    """

    def __init__(self, method: Method, ground: Ground) -> None:
        self._method, self._ground = method, ground
        self.prices, self.stiffness = np.zeros(ground.limits.equal.size), STIFFNESS
        self.floor, self.unit, self.settled = math.inf, 1.0, False
        self._first = ground.sizes.share

    def start_at(self, base: Sample) -> None:
        self.base, self.gap, self._step = base, math.inf, self._first
        self._slopes: Vector | None = None

    def settle(self, base: Sample, arrived: Callable[[Sample], bool]) -> Steps[Sample]:
        """Short rounds, until x has `arrived` or gets no further."""
        self.start_at(base)
        self._first = min(self._first, NUDGES[0])  # later starts are close to the answer
        self.stiffness = min(self.stiffness, 20 * STIFFNESS)
        while True:
            end = yield from self.one()
            done = self.settled and self.gap < 10 * self._ground.settings.eps
            if done or arrived(end) or self.stiffness > STIFFEST:
                return end

    def one(self, short: bool = True) -> Steps[Sample]:
        """A round, to the method's own end unless it is `short`. It gives a feasible point close to
        the new base, if it finds one."""
        ground, base, eps = self._ground, self.base, self._ground.settings.eps
        secant = 10 * SECANT if ground.finding.noise else SECANT
        if self._slopes is None:
            self._slopes = yield from ground.slopes(base, secant)
        units, scale = ground.units(base, self._slopes), ground.full_scale(base.x)
        self.unit, rates = units[0], self.stiffness * units[0] / units[1:] / units[1:]
        self.floor, end = math.inf, base

        def prices_at(sample: Sample) -> Vector:
            prices = self.prices - rates * sample.slack
            return np.where(ground.limits.equal, prices, np.maximum(prices, 0))

        def lagrangian(sample: Sample) -> float:
            nonlocal end
            prices = prices_at(sample)
            value = sample.f + dot((prices - self.prices) / rates, prices + self.prices) / 2
            if value < self.floor:
                self.floor, end = value, sample
            return value if math.isfinite(value) else math.inf

        step, last_step, most = ground.sizes.share, eps, math.inf
        if short:
            step, most = self._step, ALLOWANCE * (base.x.size + 1)
            last_step = max(step / 1000, eps / 10) * scale[ground.free].max()
        settings = ground.settings._replace(x0=base.x, delta=step * scale, eps=last_step)
        status = yield from ground.run(self._method(settings), lagrangian, base, most)
        if ground.finding.x is not None:  # under noise the lowest value is luck
            self.floor, end = ground.finding.f, (yield from ground.at(ground.finding.x, "repeat"))

        before, after = (ground.limits.violations(s.slack) / units[1:] for s in (base, end))
        if self.floor == math.inf or (after > np.maximum(10 * before, 1)).any():
            self.stiffness, self.settled = 10 * self.stiffness, False  # f fell faster than it rose
            return base
        prices, moved = finite(prices_at(end)), np.abs((end.x - base.x) / scale).max()
        gap = np.abs((prices - self.prices) / rates / units[1:]).max(initial=0)
        if gap > max(self.gap / 2, moved, eps):  # stuck outside, and not merely on the way
            self.stiffness *= 3
            if moved < eps and gap > SECANT and ground.best.usable:  # in a pit: go back, stiffer
                self.prices = 0 * prices
                self.start_at(ground.best)
                return end
        if moved > secant / 2:
            self._slopes = yield from ground.slopes(end, secant)
        self.base, self.prices, self.gap = end, prices, gap
        self._step = min(max(moved / 10, step / 30, eps), ground.sizes.share)
        self.settled = status is not None and (not short or self._step <= 30 * eps)
        return (yield from restore(ground, end, self._slopes[1:]))
