"""`adaptive`: rounds that follow slopes, and a success that has to be earned (docs/methods.md)."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.fold import inside_bounds
from hjlib._methods.frame import Point, Round, descend, resolution
from hjlib._methods.noise import CLEAR, descend_in_noise, measure
from hjlib._methods.protocol import Finding, Settings, Status, Steps
from hjlib._methods.ranks import is_smooth_minimum, search_by_rank

REVISION = 2
FIRST_STEP = 0.1  # of a variable's size: wide enough to see past ripples
PROBE_SHARES = (0.01, 0.1)  # of the last move, round by round: one suits kinks, the other ripples
SHRINK = 100  # a round that gets nowhere is retried with steps this much shorter
TINY = 1e-3  # a start below this may be a stand-in for zero
NOTICEABLE = 1e-6  # a first probe should change f by between this share and its inverse
CRAWL, MOST_CRAWLS = 1e-3, 3  # rounds that gain under this share are crawling along a kink
WALL = 1e10  # from here up, a value usually stands for "not allowed"
LAST_REPEATS = 15  # for the value and the noise that a noisy search reports
# Each can be left out, to show its worth.
PARTS = ("learning", "growth", "expansion", "restarts", "noise", "ranks", "smoothness-test")


class Sizes(NamedTuple):
    """How large each variable is and may become, the first and last steps, and f(x0)."""

    x0: Vector
    size: Vector
    most: Vector
    share: float
    eps: float
    f0: float

    def negligible(self, f: float) -> float:
        """A gain at this value that is too small to go on for."""
        return self.eps * min(abs(self.f0 - f), max(1, abs(f)))

    def plan(self, x: Vector, level: float = 1.0) -> Round:
        """A round at x whose probes are `level` times the first, but no shorter than eps."""
        scale = np.minimum(np.maximum(self.size, np.abs(x - self.x0)), self.most)
        tolerance = np.maximum(self.eps * np.minimum(scale, 1), resolution(x))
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
        base, noise = (base, 0.0) if without == "noise" else (yield from measure(base))
        yield Finding(noise)
        found = (yield from _find_sizes(base, noise, size, most, share)) if automatic else size
        sizes = Sizes(x0, found, most, share, settings.eps, base.f)
        if not noise:
            base = yield from _rounds(base, sizes, without)
            scale = sizes.plan(base.x).scale
            if base.f == math.inf or (share * scale <= resolution(base.x)).any():
                return Status.STEP_TOO_SMALL
            if sizes.f0 >= WALL:  # then the fall from it says nothing of f's size
                sizes = sizes._replace(f0=base.f + abs(base.f))
            # Noise that comes now and then, or that was nil at x0, shows only here.
            base, noise = (base, 0.0) if without == "noise" else (yield from measure(base))
        yield from _earn_success(base, noise, sizes, without)
        return Status.CONVERGED

    return inside_bounds(unbounded, settings, margin=share * size)


def _earn_success(base: Point, noise: float, sizes: Sizes, without: str) -> Steps[None]:
    """Stop at once at a smooth minimum. Anywhere else, go on until a whole search gains nothing."""
    random = np.random.RandomState(0)
    testable, scale = not noise and without != "smoothness-test", sizes.plan(base.x).scale
    if testable and (yield from is_smooth_minimum(base, scale, random)):
        return
    while True:
        if noise:
            base, noise = yield from _rounds_in_noise(base, noise, sizes)
        if without == "ranks":
            break
        yield Finding(noise, *base) if noise else Finding(rough=True)
        end, centre = yield from search_by_rank(
            base,
            sizes.share * sizes.plan(base.x).scale,
            random,
            lambda f, blur=3 * noise: sizes.negligible(f) + blur,  # type: ignore[misc]
        )
        if noise:  # the lowest value is luck, and the centre an average
            end = Point(centre, (yield centre, "sample", None))
        end, found = (end, 0.0) if without == "noise" else (yield from measure(end))
        gain, newly_noisy = base.f - end.f, found and not noise
        base, noise = (end, found) if gain > 0 or newly_noisy else (base, noise)
        if gain <= max(CLEAR * noise, 10 * sizes.negligible(base.f)) and not newly_noisy:
            break
    if noise:
        again, found = yield from measure(
            Point(base.x, (yield base.x, "repeat", None)), LAST_REPEATS
        )
        yield Finding(found or noise, *(again if again.f < math.inf else base))


def _rounds_in_noise(base: Point, noise: float, sizes: Sizes) -> Steps[tuple[Point, float]]:
    idle = 0
    while noise and idle < 2:
        before = base.f
        base, noise = yield from descend_in_noise(base, noise, sizes.plan(base.x), sizes.negligible)
        idle = 0 if before - base.f > max(noise, sizes.negligible(base.f)) else idle + 1
    return base, noise


def _rounds(base: Point, sizes: Sizes, without: str) -> Steps[Point]:
    """4. Restart: with long steps after a round that got somewhere, and else with shorter ones."""
    levels, highest, crawls = _levels(lost=base.f == math.inf), base.f, 0
    shares = itertools.cycle(PROBE_SHARES)
    while crawls <= MOST_CRAWLS:
        plan = sizes.plan(base.x, level := next(levels))
        end, settled = yield from descend(base, plan, next(shares), without)
        # A real fall in f counts too: a variable that began at zero may be far smaller than eps.
        fell = base.f - end.f > sizes.eps * (highest - end.f) or base.f == math.inf > end.f
        moved = fell or (np.abs(end.x - base.x) > plan.tolerance).any()
        finest = (plan.lengths == sizes.plan(base.x, 0).lengths).all()
        looked_around = end.f < math.inf or level < 1
        if looked_around and (without == "restarts" or (finest and not moved)):
            return end
        if moved:
            levels = _levels(settled=settled)
            crawls += base.f - end.f < CRAWL * min(highest - end.f, abs(end.f))
        base, highest = end, end.f if highest == math.inf else highest
    return base


def _levels(lost: bool = False, settled: bool = False) -> Iterator[float]:
    """The probes of successive rounds that get nowhere, as multiples of the first step."""
    yield (level := 1.0)
    if lost:  # with nothing finite in sight, look further out before looking closer in
        yield from (10.0, 100.0)
    while True:  # where x settled by itself, only the last check at eps remains
        yield (level := 0.0 if settled else level / SHRINK)


def _find_sizes(
    base: Point, noise: float, size: Vector, most: Vector, share: float
) -> Steps[Vector]:
    """A start at or near zero says little of a variable's size, so ask f."""
    size = size.copy()

    def change(j: int) -> Steps[float]:
        z = base.x.copy()
        z[j] += share * size[j]
        return abs((yield z, "explore+", j) - base.f)

    noticed, wild = NOTICEABLE * abs(base.f) + 10 * noise, (abs(base.f) + noise) / NOTICEABLE
    for j in range(size.size):
        while size[j] < min(TINY, most[j]) and not (yield from change(j)) > noticed:
            size[j] = min(math.sqrt(size[j]), most[j])
        while base.x[j] == 0 and size[j] > TINY**4 and 0 < wild < (yield from change(j)):
            size[j] /= SHRINK
    return size
