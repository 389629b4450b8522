"""`adaptive`: restarted quasi-Newton descents, and the checks that a success must pass.

The steps are numbered as in docs/internals.md. Steps 1 to 3 are in quasi_newton.py.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.random import RandomState

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.bounds import folded
from hjlib._methods.adaptive.noise import measure, restart_in_noise
from hjlib._methods.adaptive.plateaus import cross_plateaus, moved_to
from hjlib._methods.adaptive.quasi_newton import Parts, Point, descend, resolution
from hjlib._methods.adaptive.ranks import is_smooth_minimum, normal, search_by_rank
from hjlib._methods.adaptive.scales import Scales, initial_scales
from hjlib._methods.protocol import Finding, Settings, Status, Steps


def search(settings: Settings, parts: Parts) -> Steps[Status]:
    """Descend, and go on from any lower point that the checks find."""
    base = Point(settings.x0, (yield settings.x0, "start", None))
    if not base.x.size:
        return Status.CONVERGED
    base = yield from _measured(base, parts)
    yield Finding(base.noise)
    scales = yield from initial_scales(base, settings)

    base = yield from _local_search(base, scales, parts)
    if base.f == math.inf or (scales.first_step * scales.at(base.x) <= resolution(base.x)).any():
        return Status.STEP_TOO_SMALL
    if scales.f0 >= constants.PENALTY_VALUE:
        # If f is level there, the fall from it says nothing of f's scale.
        step = constants.CHECK_STEP
        beside = yield scales.origin + step * (base.x - scales.origin), "check", None
        if math.isclose(beside, scales.f0, rel_tol=step / 100):
            scales = scales._replace(f0=base.f + abs(base.f))

    random = RandomState(0)
    while True:
        end, flat, jumps = yield from cross_plateaus(base, scales)  # 5.
        if end is not base:
            scales = scales.after_plateau(base.x, end.x)
        elif lower := (yield from _check(base, flat, jumps, scales, parts, random)):
            end = lower
        else:
            return Status.CONVERGED
        base = yield from _local_search(end, scales, parts)


def _measured(point: Point, parts: Parts) -> Steps[Point]:
    """Measure the noise at a point, unless that part is left out."""
    return (yield from measure(point)) if parts.noise else point


def _local_search(base: Point, scales: Scales, parts: Parts) -> Steps[Point]:
    """Run steps 1 to 4, and again for noise that was nil at the start or comes now and then."""
    if not base.noise:
        base = yield from _measured((yield from folded(_restart, base, scales, parts)), parts)
    if base.noise:
        base = yield from folded(restart_in_noise, base, scales, parts)
    yield Finding(base.noise, base.x, base.f) if base.noise else Finding()
    return base


def _restart(base: Point, scales: Scales, parts: Parts) -> Steps[Point]:
    """4. Restart the descent: with long steps after one that got somewhere, else with shorter."""
    levels, highest, stagnations = _levels(lost=base.f == math.inf), base.f, 0
    shares = itertools.cycle(constants.PROBE_SHARES)
    while stagnations <= constants.MOST_STAGNATIONS:
        plan = scales.plan(base.x, level := next(levels), next(shares))
        end, settled = yield from descend(base, plan, parts)
        # A real fall in f counts too: a variable that began at zero may be far smaller than eps.
        fell = base.f - end.f > scales.eps * (highest - end.f) or base.f == math.inf > end.f
        moved = fell or (np.abs(end.x - base.x) > plan.tolerance).any()
        finest = (plan.lengths == scales.plan(base.x, 0).lengths).all()
        looked_around = end.f < math.inf or level < 1
        if looked_around and (not parts.restarts or (finest and not moved)):
            return end
        if moved:
            levels = _levels(settled=settled)
            at_stake = max(min(highest - end.f, abs(end.f)), scales.negligible(end.f))
            stagnations += base.f - end.f < constants.STAGNATION_GAIN * at_stake
        base, highest = end, end.f if highest == math.inf else highest
    return base


def _levels(lost: bool = False, settled: bool = False) -> Iterator[float]:
    """Yield the probes of successive descents that get nowhere, as multiples of the first step."""
    yield (level := 1.0)
    if lost:  # with nothing finite in sight, look further out before looking closer in
        yield from constants.WIDER_RESTARTS
    while True:  # where x settled by itself, only the last check at eps remains
        yield (level := 0.0 if settled else level / constants.RESTART_REDUCTION)


def _check(
    base: Point, flat: list[int], jumps: Vector, scales: Scales, parts: Parts, random: RandomState
) -> Steps[Point | None]:
    """Look for a lower point to go on from, by steps 6 to 9."""
    found = Finding(base.noise, base.x, base.f, flat=flat) if base.noise else Finding(flat=flat)
    yield found
    if not base.noise:
        if parts.smoothness_test and not jumps.any():
            end = yield from folded(_perturb, base, scales, parts, random)
            if end is base:
                return None
            if end.f < base.f:
                return end
        yield found._replace(rough=True)
        if (end := (yield from _cross_jumps(base, jumps, scales, parts))) is not base:
            return end
    if not parts.ranks:
        return None
    end = yield from _measured((yield from folded(search_by_rank, base, scales, random)), parts)
    by_chance = constants.SIGNIFICANT * max(base.noise, end.noise)
    gained = base.f - end.f > max(by_chance, constants.RESTART_GAIN * scales.negligible(end.f))
    return end if gained or (end.noise and not base.noise) else None


def _perturb(base: Point, scales: Scales, parts: Parts, random: RandomState) -> Steps[Point]:
    """6. Test for smoothness, and 7. perturb x at random and descend.

    A minimum draws f back, and then this gives the base itself. A saddle lets f fall, and this
    gives the lower point. A higher one means that gradients prove nothing here.
    """
    if not (yield from is_smooth_minimum(base, scales, random)):
        return base._replace(f=math.inf)
    direction, unit = scales.at(base.x) * normal(random, 1, base.x.size)[0], max(1, abs(base.f))
    for length in constants.PERTURBATIONS:
        x = base.x + length * direction
        if (rise := abs((f := (yield x, "check", None)) - base.f)) <= unit:
            break
    same = constants.RETURN_SHARE * min(rise, unit) + constants.ROUNDING * (abs(base.f) + rise)
    plan = scales.plan(x, length / scales.first_step, constants.PROBE_SHARES[0])
    end, _ = yield from descend(Point(x, f), plan, parts, goal=(base.f - same, base.f + same))
    if end.f > (above := base.f + same + constants.RETURN_SHARE * abs(base.f)):
        end = yield from _restart(end, scales, parts)
    return end if end.f < base.f - same or end.f > above else base


def _cross_jumps(base: Point, jumps: Vector, scales: Scales, parts: Parts) -> Steps[Point]:
    """8. Take a variable over its jump, hold it, and let the rest follow. Double while it pays."""
    held, best = scales._replace(most=np.where(jumps.any(axis=1), 0, scales.most)), base
    for j, side in np.argwhere(jumps).tolist():
        stride, width = jumps[j, side], math.copysign(np.ptp(jumps[j]), jumps[j, side])
        while True:
            x = moved_to(best.x, j, np.clip(best.x[j] + stride, scales.lower[j], scales.upper[j]))
            end = yield from folded(_restart, Point(x, (yield x, "check", j)), held, parts)
            if not end.f < best.f - scales.negligible(best.f):
                break
            best, stride, width = end, width, 2 * width
        if best is not base:
            break
    return best
