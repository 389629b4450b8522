"""A round of `adaptive`: explore, learn and make a pattern move, in a frame of directions.

Each direction is as long as makes f's second derivative along it near 1. The probes' slopes g then
give a quasi-Newton pattern move, −g in the frame's coordinates. See docs/methods.md.

Products are sums or einsum, here and in ranks.py: BLAS rounds differently from one machine or
thread count to the next, and a log must replay, and a sweep repeat, to the bit.
"""

import itertools
import math
import operator
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.classic import ROUNDING_ULPS
from hjlib._methods.protocol import Iteration, Steps

TRIALS = 8  # in a line search; at a kink the first may be too long by orders of magnitude
PATIENCE = 3  # short moves that end a round, as one alone may come from a frame still too small
NEGLIGIBLE = 100  # a move this many times below the tolerance is not worth shortening
CLEAR = 2  # times the noise: less is no rise, no curvature and nothing to learn from
VALUE = operator.attrgetter("f")


class Parts(NamedTuple):
    """Each can be left out, to show its worth."""

    learning: bool = True
    growth: bool = True
    expansion: bool = True
    restarts: bool = True
    noise: bool = True
    ranks: bool = True
    smoothness_test: bool = True


class Point(NamedTuple):
    x: Vector
    f: float
    noise: float = 0.0  # the standard deviation of f there, where it has been measured


class Round(NamedTuple):
    """Each variable's size, its first probe as a share of that, a move too short to count, and the
    later probes as a share of the last move."""

    scale: Vector
    lengths: Vector
    tolerance: Vector
    probe_share: float

    def fresh_frame(self) -> "Frame":
        free = self.scale > 0
        return Frame(np.diag(self.scale)[free], self.lengths[free], np.zeros(free.sum()))


class Frame(NamedTuple):
    """A direction a row, with the length of its probe and the slope that was found there, and the
    pattern move that followed, in these coordinates, if it succeeded."""

    directions: Vector
    lengths: Vector
    slopes: Vector
    move: Vector | None = None


def descend(
    base: Point, plan: Round, parts: Parts, goal: tuple[float, float] = (0, 0)
) -> Steps[tuple[Point, bool]]:
    """A round without noise, which also ends if f lands within `goal`. It gives the lowest point
    found, and whether x had settled there."""
    frame, lowest, failures, short_moves = plan.fresh_frame(), base, 0, 0
    for iteration in itertools.count():
        end, best, frame = yield from iterate(base, frame, plan, parts, fresh=iteration == 0)
        if frame.move is None:
            failures += 1 if iteration else 2
        else:
            short = (np.abs(end.x - base.x) <= plan.tolerance).all()
            short_moves = short_moves + 1 if short else 0
        base, lowest = end, min(lowest, best, key=VALUE)
        if failures == 2 or short_moves == PATIENCE or goal[0] <= base.f < goal[1]:
            break
    return min(base, lowest, key=VALUE), short_moves > 0


def iterate(
    base: Point, frame: Frame, plan: Round, parts: Parts, fresh: bool, steep: bool = True
) -> Steps[tuple[Point, Point, Frame]]:
    """Steps 1 to 3, with each decision held against the noise, if there is any. It gives the next
    base, the best probe and the next frame. Only while f is `steep` will one-sided probes do."""
    steps, slack = frame.lengths[:, None] * frame.directions, CLEAR * base.noise
    if not 0 < (longest := float(np.abs(steps).max(initial=0))) < math.inf:
        return base, base, frame._replace(move=None)
    yield Iteration(base.x, base.f, base.x, base.f, longest)

    # 1. Explore, and 2. learn: from the curvatures, and from the last move.
    if one_way := steep and frame.move is not None:
        best, slopes = yield from _explore_one_way(base, frame, steps)
    else:
        best, rise, back_rise = yield from _explore_both_ways(base, steps)
        frame, slopes = _rescale(frame, rise, back_rise, base, fresh)
    frame = _learn(frame, slopes, slack, parts, grow=one_way)

    # 3. The pattern move. It is taken even if a probe was lower, as the frame learns from it.
    t, end = yield from _pattern_move(base, frame, plan, parts.expansion, slack)
    directions, lengths, slopes, _ = frame
    if not (t and end.f < base.f + slack):
        return best, best, Frame(directions, lengths / (8 if slack else 4), slopes)
    length = plan.probe_share * t * np.sqrt((slopes * slopes).mean())
    return end, best, Frame(directions, np.full(slopes.size, length), slopes, -t * slopes)


def _explore_one_way(base: Point, frame: Frame, steps: Vector) -> Steps[tuple[Point, Vector]]:
    """The best probe and the new slopes, at half the cost, on trust that the curvature is 1."""
    points = base.x + steps
    values = yield [(z, "explore+", j) for j, z in enumerate(points)]
    slopes = _finite((np.array(values) - base.f) / frame.lengths - frame.lengths / 2)
    return lowest_of(base, points, values), slopes


def _explore_both_ways(base: Point, steps: Vector) -> Steps[tuple[Point, Vector, Vector]]:
    """The best probe, and how far f rises along each step and against it."""
    points = np.stack([base.x + steps, base.x - steps], axis=1).reshape(-1, base.x.size)
    values = yield [(z, "explore-" if i % 2 else "explore+", i // 2) for i, z in enumerate(points)]
    rises = np.array(values) - base.f
    return lowest_of(base, points, values), rises[::2], rises[1::2]


def lowest_of(base: Point, points: Vector, values: list[float]) -> Point:
    lowest = min(values)
    return Point(points[values.index(lowest)], lowest) if lowest < base.f else base


def _rescale(
    frame: Frame, rise: Vector, back_rise: Vector, base: Point, fresh: bool
) -> tuple[Frame, Vector]:
    """Give each direction the length at which its curvature is 1, and find the slopes there."""
    if base.noise:
        rise = np.where(np.maximum(rise, back_rise) < failure(base.f), rise, math.inf)
    slopes, bend = _finite((rise - back_rise) / (2 * frame.lengths)), rise + back_rise
    curvatures = np.maximum(bend, CLEAR * base.noise) / frame.lengths**2
    if fresh or not base.noise:  # the floor keeps a straight stretch from seeming endless
        curvatures = np.maximum(curvatures, np.abs(slopes) if fresh else 1.0)
    else:  # one noisy measurement is trusted only so far
        curvatures = np.where(bend > CLEAR * base.noise, np.clip(curvatures, 0.16, 44), 0.35)
    if base.noise:
        curvatures = np.where(np.isfinite(bend) & np.isfinite(curvatures), curvatures, 16)
    usable = curvatures < math.inf  # one that f is not finite along sits the round out
    # One that is flat here may not stay so; it gets the most cautious length in use.
    curvatures = curvatures[usable]
    root = np.sqrt(np.where(curvatures > 0, curvatures, curvatures.max(initial=0) or 1))
    directions, lengths = frame.directions[usable] / root[:, None], frame.lengths[usable] * root
    move = None if frame.move is None else frame.move * root
    return Frame(directions, lengths, frame.slopes[usable] / root, move), slopes[usable] / root


def _learn(frame: Frame, slopes: Vector, slack: float, parts: Parts, grow: bool) -> Frame:
    """The BFGS update, applied to the frame as a factor of the inverse Hessian: O(n²)."""
    directions, lengths, before, move = frame
    if move is None or not parts.learning:
        return Frame(directions, lengths, slopes)
    change = slopes - before
    bend, length_squared = dot(move, change), dot(move, move)
    error = slack and (slack / lengths).mean() * math.sqrt(length_squared)
    if not (bend > error and length_squared > 0):
        return Frame(directions, lengths, slopes)
    v = move / (math.sqrt(bend) * math.sqrt(length_squared))
    if grow and parts.growth and bend < length_squared:
        # Flatter than expected here is usually flatter everywhere, which BFGS is slow to learn.
        growth = min(math.sqrt(length_squared / bend), 10.0)
        directions, slopes, change = directions * growth, slopes * growth, change * growth
        move = move / growth
    v = v - change / bend
    directions = directions + v[:, None] * (move[:, None] * directions).sum(axis=0)
    return Frame(directions, lengths, slopes + v * dot(move, slopes))


def _pattern_move(
    base: Point, frame: Frame, plan: Round, expand: bool, slack: float
) -> Steps[tuple[float, Point]]:
    """The paper's expand-or-contract search along x + t·direction, steered by a parabola.

    Differences within `slack` are taken for noise.
    """
    direction = -(frame.slopes[:, None] * frame.directions).sum(axis=0)
    descent = dot(frame.slopes, frame.slopes)
    reach = 2 * math.hypot(*np.maximum(np.abs(base.x), plan.scale).tolist())

    def vertex(t: float, f: float) -> float:
        """The parabola's lowest point as a multiple of t, given the slope −descent at 0."""
        excess = f - base.f + descent * t
        return descent * t / (2 * excess) if excess > 0 else math.inf

    length = math.hypot(*direction.tolist())
    if not (0 < length < math.inf and 0 < descent < math.inf):
        return 0.0, base
    t = min(1.0, reach / length)
    z = base.x + t * direction
    end = Point(z, (yield z, "pattern", None))
    if end.f >= base.f + slack:
        for _ in range(TRIALS // 2 if slack else TRIALS):
            t *= min(max(0.1, vertex(t, end.f)), 0.5)
            z = base.x + t * direction
            end = Point(z, (yield z, "contract", None))
            too_short = (np.abs(t * direction) < plan.tolerance / NEGLIGIBLE).all()
            if end.f < base.f + slack or too_short:
                break
        return t, end
    for trial in range(TRIALS if end.f < base.f - slack else 0):
        factor = min(vertex(t, end.f), 4.0)
        overshot = trial == 0 and factor < 2 / 3
        if not (overshot or (expand and factor >= 1.5)):
            break  # near enough that another evaluation would not pay
        z = base.x + t * factor * direction
        if (fz := (yield z, "contract" if overshot else "expand", None)) >= end.f:
            break
        t, end = t * factor, Point(z, fz)
    return t, end


def dot(a: Vector, b: Vector) -> float:
    return float((a * b).sum())


def _finite(slopes: Vector) -> Vector:
    return np.where(np.isfinite(slopes), slopes, 0.0)


def failure(f: float) -> float:
    """A rise from f so large that it marks a failed call, as inf does."""
    return 1e6 * max(abs(f), 1)


def resolution(x: Vector) -> Vector:
    return ROUNDING_ULPS * np.spacing(np.abs(x))
