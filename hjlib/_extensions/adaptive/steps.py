"""`adaptive`: rounds that follow slopes, and a success that has to be earned.

The steps are numbered as in docs/methods.md. Steps 1 to 3 are in frame.py.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import RandomState

from hjlib._extensions.adaptive.axes import moved_to, widen
from hjlib._extensions.adaptive.fold import folded
from hjlib._extensions.adaptive.frame import CLEAR, Parts, Point, descend, resolution
from hjlib._extensions.adaptive.noise import ROUNDING, measure, rounds_in_noise
from hjlib._extensions.adaptive.ranks import is_smooth_minimum, normal, search_by_rank
from hjlib._extensions.adaptive.sizes import TEST_STEP, Sizes, first_sizes
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Settings, Status, Steps

REVISION = 3
PROBE_SHARES = (0.01, 0.1)  # of the last move, round by round: one suits kinks, the other ripples
SHRINK = 100  # a round that gets nowhere is retried with steps this much shorter
CRAWL, MOST_CRAWLS = 1e-3, 3  # rounds that gain under this share are crawling along a kink
WALL = 1e10  # from here up, a value may stand for "not allowed"
NUDGES = (1e-2, 1e-3, 1e-4)  # of each variable's size; the first that f does not soar at is used
BACK = 1e-5  # of the rise that a nudge made: with no more left, f has come back


def search(settings: Settings, parts: Parts) -> Steps[Status]:
    """Descend, and go on from any lower point that the checks find."""
    base = Point(settings.x0, (yield settings.x0, "start", None))
    if not base.x.size:
        return Status.CONVERGED
    base = yield from _measured(base, parts)
    yield Finding(base.noise)
    sizes = yield from first_sizes(base, settings)

    base = yield from _settle(base, sizes, parts)
    if base.f == math.inf or (sizes.share * sizes.scale(base.x) <= resolution(base.x)).any():
        return Status.STEP_TOO_SMALL
    if sizes.f0 >= WALL:  # if f is level there, the fall from it says nothing of f's size
        beside = yield sizes.x0 + TEST_STEP * (base.x - sizes.x0), "check", None
        if math.isclose(beside, sizes.f0, rel_tol=TEST_STEP / 100):
            sizes = sizes._replace(f0=base.f + abs(base.f))

    random = RandomState(0)
    while True:
        end, flat, jumps = yield from widen(base, sizes)  # 5.
        if end is base:
            end = yield from _look_around(base, flat, jumps, sizes, parts, random)
        else:
            sizes = sizes.after_walk(base.x, end.x)
        if end is base:
            return Status.CONVERGED
        base = yield from _settle(end, sizes, parts)


def _measured(point: Point, parts: Parts) -> Steps[Point]:
    return (yield from measure(point)) if parts.noise else point


def _settle(base: Point, sizes: Sizes, parts: Parts) -> Steps[Point]:
    """Steps 1 to 4. Noise that comes now and then, or that was nil at x0, shows only after them."""
    if not base.noise:
        base = yield from _measured((yield from folded(_rounds, base, sizes, parts)), parts)
    if base.noise:
        base = yield from folded(rounds_in_noise, base, sizes, parts)
    yield Finding(base.noise, base.x, base.f) if base.noise else Finding()
    return base


def _rounds(base: Point, sizes: Sizes, parts: Parts) -> Steps[Point]:
    """4. Restart: with long steps after a round that got somewhere, and else with shorter ones."""
    levels, highest, crawls = _levels(lost=base.f == math.inf), base.f, 0
    shares = itertools.cycle(PROBE_SHARES)
    while crawls <= MOST_CRAWLS:
        plan = sizes.plan(base.x, level := next(levels), next(shares))
        end, settled = yield from descend(base, plan, parts)
        # A real fall in f counts too: a variable that began at zero may be far smaller than eps.
        fell = base.f - end.f > sizes.eps * (highest - end.f) or base.f == math.inf > end.f
        moved = fell or (np.abs(end.x - base.x) > plan.tolerance).any()
        finest = (plan.lengths == sizes.plan(base.x, 0).lengths).all()
        looked_around = end.f < math.inf or level < 1
        if looked_around and (not parts.restarts or (finest and not moved)):
            return end
        if moved:
            levels = _levels(settled=settled)
            at_stake = max(min(highest - end.f, abs(end.f)), sizes.negligible(end.f))
            crawls += base.f - end.f < CRAWL * at_stake
        base, highest = end, end.f if highest == math.inf else highest
    return base


def _levels(lost: bool = False, settled: bool = False) -> Iterator[float]:
    """The probes of successive rounds that get nowhere, as multiples of the first step."""
    yield (level := 1.0)
    if lost:  # with nothing finite in sight, look further out before looking closer in
        yield from (10.0, 100.0)
    while True:  # where x settled by itself, only the last check at eps remains
        yield (level := 0.0 if settled else level / SHRINK)


def _look_around(
    base: Point, flat: list[int], jumps: Vector, sizes: Sizes, parts: Parts, random: RandomState
) -> Steps[Point]:
    """Steps 6 to 9: a point to go on from, or else the base."""
    found = Finding(base.noise, base.x, base.f, flat=flat) if base.noise else Finding(flat=flat)
    yield found
    if not base.noise:
        testable = parts.smoothness_test and not jumps.any()
        if testable and (end := (yield from folded(_nudge, base, sizes, parts, random))):
            return end
        yield found._replace(rough=True)
        if (end := (yield from _hop(base, jumps, sizes, parts))) is not base:
            return end
    if not parts.ranks:
        return base
    end = yield from _measured((yield from folded(search_by_rank, base, sizes, random)), parts)
    gained = base.f - end.f > max(CLEAR * max(base.noise, end.noise), 10 * sizes.negligible(end.f))
    return end if gained or (end.noise and not base.noise) else base


def _nudge(base: Point, sizes: Sizes, parts: Parts, random: RandomState) -> Steps[Point | None]:
    """6. If f is smooth, 7. move x at random and descend. A minimum draws f back, and a saddle lets
    it fall lower. If it does neither, slopes prove nothing here, and the answer is None."""
    if not (yield from is_smooth_minimum(base, sizes, random)):
        return None
    direction, unit = sizes.scale(base.x) * normal(random, 1, base.x.size)[0], max(1, abs(base.f))
    for length in NUDGES:
        x = base.x + length * direction
        if (rise := abs((f := (yield x, "check", None)) - base.f)) <= unit:
            break
    same = BACK * min(rise, unit) + ROUNDING * (abs(base.f) + rise)
    plan = sizes.plan(x, length / sizes.share, PROBE_SHARES[0])
    end, _ = yield from descend(Point(x, f), plan, parts, goal=(base.f - same, base.f + same))
    if end.f > (above := base.f + same + BACK * abs(base.f)):
        end = yield from _rounds(end, sizes, parts)
    return end if end.f < base.f - same else None if end.f > above else base


def _hop(base: Point, jumps: Vector, sizes: Sizes, parts: Parts) -> Steps[Point]:
    """8. Take a variable over its jump, hold it, and let the rest follow. Double while it pays."""
    held, best = sizes._replace(most=np.where(jumps.any(axis=1), 0, sizes.most)), base
    for j, side in np.argwhere(jumps).tolist():
        stride, width = jumps[j, side], math.copysign(np.ptp(jumps[j]), jumps[j, side])
        while True:
            x = moved_to(best.x, j, np.clip(best.x[j] + stride, sizes.lower[j], sizes.upper[j]))
            end = yield from folded(_rounds, Point(x, (yield x, "check", j)), held, parts)
            if not end.f < best.f - sizes.negligible(best.f):
                break
            best, stride, width = end, width, 2 * width
        if best is not base:
            break
    return best
