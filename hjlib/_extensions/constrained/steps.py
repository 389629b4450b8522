"""A constrained search, from its start to a success that has to be earned (docs/methods.md)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import RandomState

from hjlib._extensions.adaptive import NUDGES, ROUNDING, TEST_STEP, Point, normal, widen
from hjlib._extensions.constrained.cuts import descend_with_cuts
from hjlib._extensions.constrained.descent import descend
from hjlib._extensions.constrained.ground import PROBES, Ground, Sample, times
from hjlib._extensions.constrained.multipliers import least_squares_multipliers
from hjlib._extensions.constrained.nearest import allowed_move
from hjlib._extensions.constrained.rounds import STIFFEST, Method, Rounds
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Settings, Status, Steps

REVISION = 1  # raise it whenever the points or the tolerance change, as stores go by it
BACK = 3e-3  # of a nudge: with no more left, x has come back
ROUNDS_IN_NOISE = 6
LARGE = 300  # a size above this is also tried so many times smaller
STIFF = 1e3  # a long round is dear, so its penalty is stiff enough to make up for poor prices
Local = Callable[[Sample, Callable[[Sample], bool]], Steps[Sample]]  # from a point until it arrives


def search(method: Method, classic: bool, settings: Settings) -> Steps[Status]:
    """With NumPy's warnings off in our own steps, and never while f runs."""
    steps, reply = _search(method, classic, Ground(settings)), None
    while True:
        with np.errstate(all="ignore"):
            try:
                said = steps.send(reply)
            except StopIteration as stop:
                return stop.value
        reply = yield said


def _search(method: Method, classic: bool, ground: Ground) -> Steps[Status]:
    start, random = (yield from ground.survey()), RandomState(0)
    if not ground.free.any():
        return Status.CONVERGED
    rounds = Rounds(method, ground)
    local: Local = rounds.settle if classic else partial(descend, ground, ground.probe)
    if (yield from _earn(local, ground, start, random)):
        return Status.CONVERGED
    if classic:
        return Status.UNCONFIRMED

    # Slopes have proved nothing. They may still lead on: wider ones past rounding and faint noise,
    # and cuts past kinks.
    lost = not ground.best.usable
    yield from descend(ground, PROBES[1], ground.best, lambda sample: False)
    base = ground.best
    again = yield from ground.at(base.x, "repeat")
    if noisy := not np.allclose(again.values, base.values, ROUNDING, 0):
        rounds.start_at(base)
        for _ in range(ROUNDS_IN_NOISE):
            yield from rounds.one()
    else:
        base, rounds.prices = yield from descend_with_cuts(ground, base)
        rounds.start_at(base)
        rounds.stiffness = STIFF
        yield from rounds.one()
    if lost and ground.best.usable and (yield from _earn(local, ground, ground.best, random)):
        return Status.CONVERGED
    rounds.stiffness = max(rounds.stiffness, STIFF if noisy else 100 * STIFF)
    return (yield from _thorough_rounds(rounds, ground))


def _thorough_rounds(rounds: Rounds, ground: Ground) -> Steps[Status]:
    """Until `adaptive` earns its own success on the Lagrangian, with the best f at that floor."""
    while rounds.stiffness <= STIFFEST:
        yield from rounds.one(short=False)
        yield (found := ground.finding._replace(x=None))
        if rounds.settled and ground.best.usable:
            close = 10 * ground.negligible(ground.best.f, rounds.unit, rounds.prices)
            if ground.best.f < rounds.floor - close - 6 * found.noise:  # it is another minimum's
                rounds.start_at(ground.best)
                rounds.stiffness *= 4
            elif ground.best.f <= rounds.floor + close:
                return Status.CONVERGED
    return Status.UNCONFIRMED


def _earn(local: Local, ground: Ground, base: Sample, random: RandomState) -> Steps[bool]:
    """Search, and go on from any lower point that the checks find. True if a point passes them."""
    while True:
        end = yield from _to_the_end(local, ground, base)
        if end.usable:
            if (verdict := (yield from _check(local, ground, end, random))) is not None:
                return verdict
        elif base.usable or not ground.best.usable:
            return False
        base = ground.best


def _to_the_end(local: Local, ground: Ground, base: Sample) -> Steps[Sample]:
    """A large size may be a matter of units. It may also come from a far start or an offset, and
    then the probes are too coarse at the answer. So smaller ones are tried, and kept if they help.
    """
    end = yield from local(base, lambda sample: False)
    kept = ground.sizes
    while (large := (scale := ground.full_scale(end.x)) > LARGE).any():
        sizes, best = ground.sizes, ground.best
        smaller = np.minimum(scale / LARGE, np.maximum(np.abs(end.x), 1))
        ground.sizes = sizes._replace(
            x0=np.where(large, end.x, sizes.x0), size=np.where(large, smaller, sizes.size)
        )
        again = yield from local(end, lambda sample: False)
        bar = best.excess / 2, best.f - ground.settings.eps * abs(best.f)
        if (ground.best.excess, ground.best.f) < bar:
            end, kept = again, ground.sizes
    ground.sizes = kept
    return end


def _check(local: Local, ground: Ground, base: Sample, random: RandomState) -> Steps[bool | None]:
    """Whether the base is a smooth minimum, or None if a clearly lower point has turned up."""
    slopes = yield from ground.slopes(base, ground.probe)
    if not (yield from _is_smooth(ground, base, slopes, random)):
        return False
    units, frame = ground.units(base, slopes), ground.axes(base, slopes, TEST_STEP)
    plain = -times(frame, slopes[0])
    _, prices = allowed_move(ground, base.x, base.slack, slopes[1:], frame, plain)
    close = ground.negligible(base.f, units[0], prices)
    merit = partial(ground.merit, weights=2 * np.abs(prices) + units[0] / units[1:])

    walks = widen(Point(base.x, merit(base)), ground.sizes._replace(f0=math.inf))
    _, flat, jumps = yield from ground.run(walks, merit)
    multipliers = least_squares_multipliers(ground, base, slopes)
    yield Finding(flat=[j for j in flat if ground.free[j]], multipliers=multipliers)

    # Nudge x and search again, to both sides: a saddle falls away to either, and a ledge to one.
    passed, scale = not jumps.any(), ground.full_scale(base.x)
    direction = scale * normal(random, 1, base.x.size)[0]
    for sign in (1, -1):
        if not passed or ground.best.f < base.f - close:
            break
        for length in NUDGES:
            nudged = yield from ground.at(base.x + sign * length * direction, "check")
            if abs(merit(nudged) - base.f) <= max(abs(base.f), units[0], 1):
                break

        def is_back(sample: Sample, length: float = length) -> bool:
            return np.abs((sample.x - base.x) / scale).max() < BACK * length

        ground.crawled = False
        end = yield from local(nudged, is_back)
        as_low = end.usable and end.f <= base.f + 10 * close
        passed = is_back(end) or (as_low and not ground.crawled)  # it may have crawled off a saddle
    return None if ground.best.f < base.f - close else passed


def _is_smooth(ground: Ground, base: Sample, slopes: Vector, random: RandomState) -> Steps[bool]:
    """Whether f and the rows near their limits follow their slopes. With a step twice as long, what
    is left over grows 4 to 16 times if they do, and twice at a kink."""
    steps = 2 * TEST_STEP * ground.scale(base.x) * normal(random, 3, base.x.size)
    steps = ground.inside(base.x + np.vstack([steps, -steps])) - base.x
    points = (base.x + share * step for step in steps for share in (0.5, 1))
    samples = yield from ground.at_all((x, "check", None) for x in points)
    left = np.array([s.values - base.values - times(slopes, s.x - base.x) for s in samples])
    near, far, change = left[::2], left[1::2], TEST_STEP * ground.units(base, slopes)
    slight = np.abs(far) <= change / 100 + ROUNDING * np.abs(base.values)
    curved = (far / near > 3.5) & (far / near < 17)
    idle = np.r_[False, base.slack > 10 * change[1:]]
    return bool((slight | curved | idle).all())
