"""`adaptive` where slopes can be trusted: explore, learn, and make an allowed pattern move.

As in frame.py, the frame's directions are as long as makes the curvature 1, but here it is that of
the Lagrangian: f less each row's slack at its price.
"""

import math
from collections.abc import Callable

import numpy as np

from hjlib._extensions.adaptive import dot
from hjlib._extensions.constrained.ground import Ground, Sample, times
from hjlib._extensions.constrained.nearest import allowed_move, restore, weighed
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Iteration, Steps

TRIALS = 8
REACH = 2  # sizes, which no move exceeds
PATIENCE = 2  # short moves that end a descent, as one alone may come from a frame still too small
CRAWL, MOST_CRAWLS = 0.02, 6  # moves that are cut to this share are crawling along a kink
DAMPING = 0.2  # the least curvature that a move may teach


def descend(
    ground: Ground, probe: float, base: Sample, arrived: Callable[[Sample], bool]
) -> Steps[Sample]:
    """Until x has settled or `arrived`, or the pattern move has failed twice, or crawls."""
    frame: Vector | None = None
    last: tuple[Vector, Vector, Vector] | None = None
    weights, failures, short_moves, crawls = np.zeros(base.slack.size), 0, 0, 0
    while failures < 2 and short_moves < PATIENCE and crawls < MOST_CRAWLS:
        if arrived(base):
            return base
        scale = ground.scale(base.x)
        yield Iteration(base.x, base.f, base.x, base.f, probe * float(scale.max()))
        slopes = yield from ground.slopes(base, probe)
        if not np.isfinite(slopes).all():
            return base
        if frame is None or last is None:
            frame = ground.axes(base, slopes, 3 * ground.sizes.share)
        else:
            move, prices, before = last
            change = times((slopes - before).T, np.r_[1, -prices])
            frame = _learn(frame, move, times(frame, change))

        plain = -times(frame, slopes[0])
        move, prices = allowed_move(ground, base.x, base.slack, slopes[1:], frame, plain)
        weights = weighed(weights, prices)
        end, move, share = yield from _pattern_move(ground, base, slopes, frame, move, weights)
        if end is base:
            last, failures = None, failures + 1
        else:
            short = (np.abs(end.x - base.x) <= ground.settings.eps * np.minimum(scale, 1)).all()
            short_moves, crawls = short_moves + 1 if short else 0, crawls + (share < CRAWL)
            base, last = end, (move, prices, slopes)
    ground.crawled = crawls == MOST_CRAWLS
    return (yield from restore(ground, base, slopes[1:]))


def _learn(frame: Vector, move: Vector, change: Vector) -> Vector:
    """The BFGS update of frame.py, with Powell's damping, as a Lagrangian may bend downwards."""
    length_squared, bend = dot(move, move), dot(move, change)
    if not (length_squared > 0 and math.isfinite(bend)):
        return frame
    if 0 < bend < length_squared:  # flatter than expected here is usually flatter everywhere
        growth = min(math.sqrt(length_squared / bend), 2)
        frame, move, change = frame * growth, move / growth, change * growth
        length_squared = dot(move, move)
    if bend < (least := DAMPING * length_squared):
        change, bend = change + (least - bend) / (length_squared - bend) * (move - change), least
    v = move / np.sqrt(bend) / np.sqrt(length_squared) - change / bend
    return frame + v[:, None] * times(frame.T, move)


def _pattern_move(
    ground: Ground, base: Sample, slopes: Vector, frame: Vector, move: Vector, weights: Vector
) -> Steps[tuple[Sample, Vector, float]]:
    """Contract the move until its merit is below the base's. It gives that point, or else the base,
    the move that led there, and its share of the first."""
    # A row that does not bind has no weight yet, but must not be overrun by far.
    most = np.abs(base.slack) + ground.units(base, slopes)[1:] + ground.limits.tolerance

    def merit(sample: Sample) -> float:
        overrun = (ground.limits.violations(sample.slack) > most).any()
        return math.inf if overrun else ground.merit(sample, weights)

    def reach(move: Vector) -> float:
        return np.abs(times(frame.T, move) / ground.scale(base.x)).max()

    def at(move: Vector, role: str) -> Steps[Sample]:
        return ground.at(base.x + times(frame.T, move), role)

    if not 0 < reach(move) < math.inf:
        return base, move, 0.0
    move, bend, share = move * min(1, REACH / reach(move)), 0 * move, 1.0
    end, bar = (yield from at(move, "pattern")), merit(base)
    if end.excess and bar <= merit(end) < math.inf:
        # A curved limit has turned away from the move, so bend that into an arc which follows it.
        slack = end.slack - times(slopes[1:], end.x - base.x)
        bent, _ = allowed_move(ground, base.x, slack, slopes[1:], frame, move)
        if reach(bent - move) < reach(move):
            end, bend = (yield from at(bent, "pattern")), bent - move
    for _ in range(TRIALS):
        if merit(end) < bar or share * reach(move) < ground.probe:
            break
        share /= 3
        end = yield from at(share * (move + share * bend), "contract")
    return (end if merit(end) < bar else base), share * (move + share * bend), share
