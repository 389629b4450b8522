"""`adaptive`: rounds of exploring and pattern moves, with ever shorter steps (docs/methods.md)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hjlib._common import Vector
from hjlib._methods.classic import ROUNDING_ULPS
from hjlib._methods.fold import inside_bounds
from hjlib._methods.frame import Point, Round, descend
from hjlib._methods.protocol import Settings, Status, Steps

REVISION = 1
FIRST_STEP = 0.1  # of a variable's size: wide enough to see past noise
SHRINK = 100  # a round that gets nowhere is retried with steps this much shorter
TINY = 1e-3  # a start below this may be a stand-in for zero
NOTICEABLE = 1e-6  # a first probe should change f by between this share and its inverse
PARTS = ("learning", "growth", "expansion", "restarts")  # each can be left out


class Sizes(NamedTuple):
    """How large each variable is and may become, and the first and last steps."""

    x0: Vector
    size: Vector
    most: Vector
    share: float
    eps: float

    def plan(self, x: Vector, level: float) -> Round:
        """A round at x whose probes are `level` times the first, but no shorter than eps."""
        scale = np.minimum(np.maximum(self.size, np.abs(x - self.x0)), self.most)
        tolerance = np.maximum(self.eps * np.minimum(scale, 1), _resolution(x))
        finest = np.minimum(tolerance / scale, self.share)
        return Round(scale, np.maximum(level * self.share, finest), tolerance)


def search(settings: Settings, without: str = "") -> Steps[Status]:
    free = settings.lower < settings.upper
    automatic = np.ndim(settings.delta) == 0
    size = np.where(settings.x0 == 0, 1.0, np.abs(settings.x0))
    size = size if automatic else np.asarray(settings.delta) / FIRST_STEP
    share = FIRST_STEP * (float(settings.delta) if automatic else 1.0)
    with np.errstate(over="ignore"):  # a first step spans a quarter of the box at most
        most = (settings.upper - settings.lower)[free] / (4 * share)
    size = np.minimum(size[free], most)

    def unbounded(x0: Vector) -> Steps[Status]:
        base = Point(x0, (yield x0, "start", None))
        if not x0.size:
            return Status.CONVERGED
        found = (yield from _find_sizes(base, size, most, share)) if automatic else size
        return (yield from _rounds(base, Sizes(x0, found, most, share, settings.eps), without))

    return inside_bounds(unbounded, settings, margin=share * size)


def _rounds(base: Point, sizes: Sizes, without: str) -> Steps[Status]:
    """4. Restart: with long steps after a round that got somewhere, and else with shorter ones."""
    levels, highest = _levels(lost=base.f == math.inf), base.f
    while True:
        plan = sizes.plan(base.x, level := next(levels))
        end, settled = yield from descend(base, plan, without)
        # A real fall in f counts too: a variable that began at zero may be far smaller than eps.
        fell = base.f - end.f > sizes.eps * (highest - end.f) or base.f == math.inf > end.f
        moved = fell or (np.abs(end.x - base.x) > plan.tolerance).any()
        finest = (plan.lengths == sizes.plan(base.x, 0).lengths).all()
        looked_around = end.f < math.inf or level < 1
        if looked_around and (without == "restarts" or (finest and not moved)):
            too_small = (sizes.share * plan.scale <= _resolution(base.x)).any()
            return Status.STEP_TOO_SMALL if too_small else Status.CONVERGED
        if moved:
            levels = _levels(settled=settled)
        base, highest = end, end.f if highest == math.inf else highest


def _levels(lost: bool = False, settled: bool = False) -> Iterator[float]:
    """The probes of successive rounds that get nowhere, as multiples of the first step."""
    yield (level := 1.0)
    if lost:  # with nothing finite in sight, look further out before looking closer in
        yield from (10.0, 100.0)
    while True:  # where x settled by itself, only the last check at eps remains
        yield (level := 0.0 if settled else level / SHRINK)


def _find_sizes(base: Point, size: Vector, most: Vector, share: float) -> Steps[Vector]:
    """A start at or near zero says little of a variable's size, so ask f."""
    size = size.copy()

    def change(j: int) -> Steps[float]:
        z = base.x.copy()
        z[j] += share * size[j]
        return abs((yield z, "explore+", j) - base.f)

    noticed, wild = NOTICEABLE * abs(base.f), abs(base.f) / NOTICEABLE
    for j in range(size.size):
        while size[j] < min(TINY, most[j]) and not (yield from change(j)) > noticed:
            size[j] = min(math.sqrt(size[j]), most[j])
        while base.x[j] == 0 and size[j] > TINY**4 and 0 < wild < (yield from change(j)):
            size[j] /= SHRINK
    return size


def _resolution(x: Vector) -> Vector:
    return ROUNDING_ULPS * np.spacing(np.abs(x))
