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
VALUE = operator.attrgetter("f")


class Point(NamedTuple):
    x: Vector
    f: float


class Round(NamedTuple):
    """Each variable's size, its first probe as a share of that, and a move too short to count."""

    scale: Vector
    lengths: Vector
    tolerance: Vector


class Frame(NamedTuple):
    """A direction a row, with the length of its probe and the slope that was found there."""

    directions: Vector
    lengths: Vector
    slopes: Vector


class Move(NamedTuple):
    """A successful pattern move in the frame's coordinates, and the slopes before it."""

    step: Vector
    slopes: Vector


def descend(
    base: Point, plan: Round, probe_share: float, without: str
) -> Steps[tuple[Point, bool]]:
    """From a fresh frame to the lowest point found, and whether x had settled there."""
    frame = Frame(np.diag(plan.scale), plan.lengths, np.zeros(base.x.size))
    last: Move | None = None
    lowest, failures, short_moves = base, 0, 0
    for iteration in itertools.count():
        steps = frame.lengths[:, None] * frame.directions
        longest = float(np.abs(steps).max())
        if short_moves == PATIENCE or not longest < math.inf:
            break
        yield Iteration(base.x, base.f, base.x, base.f, longest)

        # 1. Explore, and 2. learn: from the curvatures, or else from the last move.
        if last is None:
            best, rise, back_rise = yield from explore_both_ways(base, steps)
            frame = _rescale(frame, rise, back_rise, fresh=iteration == 0)
        else:
            best, frame = yield from explore_one_way(base, frame, steps)
            if without != "learning":
                frame = learn(frame, last, grow=without != "growth")
        lowest = min(lowest, best, key=VALUE)

        # 3. The pattern move. It is taken even if a probe was lower, as the frame learns from it.
        t, end = yield from pattern_move(base, frame, plan, expand=without != "expansion")
        if end.f < base.f:
            short = (np.abs(end.x - base.x) <= plan.tolerance).all()
            short_moves = short_moves + 1 if short else 0
            base, last = end, Move(-t * frame.slopes, frame.slopes)
            length = probe_share * t * np.sqrt((frame.slopes * frame.slopes).mean())
            frame = frame._replace(lengths=np.full(frame.slopes.size, length))
        else:
            base, last, failures = best, None, failures + 1
            frame = frame._replace(lengths=frame.lengths / 4)
            if iteration == 0 or failures == 2 or not frame.slopes.size:
                break  # 4. Restart.
    return min(base, lowest, key=VALUE), short_moves > 0


def explore_one_way(base: Point, frame: Frame, steps: Vector) -> Steps[tuple[Point, Frame]]:
    """The best probe and the new slopes, at half the cost, on trust that the curvature is 1."""
    points = base.x + steps
    values = yield [(z, "explore+", j) for j, z in enumerate(points)]
    slopes = finite((np.array(values) - base.f) / frame.lengths - frame.lengths / 2)
    return lowest_of(base, points, values), Frame(frame.directions, frame.lengths, slopes)


def explore_both_ways(base: Point, steps: Vector) -> Steps[tuple[Point, Vector, Vector]]:
    """The best probe, and how far f rises along each step and against it."""
    points = np.stack([base.x + steps, base.x - steps], axis=1).reshape(-1, base.x.size)
    values = yield [(z, "explore-" if i % 2 else "explore+", i // 2) for i, z in enumerate(points)]
    rises = np.array(values) - base.f
    return lowest_of(base, points, values), rises[::2], rises[1::2]


def lowest_of(base: Point, points: Vector, values: list[float]) -> Point:
    lowest = min(values)
    return Point(points[values.index(lowest)], lowest) if lowest < base.f else base


def _rescale(frame: Frame, rise: Vector, back_rise: Vector, fresh: bool) -> Frame:
    """Give each direction the length at which its curvature is 1."""
    slopes = finite((rise - back_rise) / (2 * frame.lengths))
    # The floor keeps a straight stretch from seeming endless.
    curvatures = np.maximum((rise + back_rise) / frame.lengths**2, np.abs(slopes) if fresh else 1.0)
    usable = curvatures < math.inf  # one that f is not finite along sits the round out
    # One that is flat here may not stay so; it gets the most cautious length in use.
    curvatures = curvatures[usable]
    root = np.sqrt(np.where(curvatures > 0, curvatures, curvatures.max(initial=0) or 1))
    directions = frame.directions[usable] / root[:, None]
    return Frame(directions, frame.lengths[usable] * root, slopes[usable] / root)


def learn(frame: Frame, last: Move, grow: bool) -> Frame:
    """The BFGS update, applied to the frame as a factor of the inverse Hessian: O(n²)."""
    (directions, lengths, slopes), move = frame, last.step
    change = slopes - last.slopes
    bend, length_squared = dot(move, change), dot(move, move)
    if not (bend > 0 and length_squared > 0):
        return frame
    v = move / (math.sqrt(bend) * math.sqrt(length_squared))
    if grow and bend < length_squared:
        # Flatter than expected here is usually flatter everywhere, which BFGS is slow to learn.
        growth = min(math.sqrt(length_squared / bend), 10.0)
        directions, slopes, change = directions * growth, slopes * growth, change * growth
        move = move / growth
    v = v - change / bend
    directions = directions + v[:, None] * (move[:, None] * directions).sum(axis=0)
    return Frame(directions, lengths, slopes + v * dot(move, slopes))


def pattern_move(
    base: Point, frame: Frame, plan: Round, expand: bool = True, slack: float = 0.0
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
            if (
                end.f < base.f + slack
                or (np.abs(t * direction) < plan.tolerance / NEGLIGIBLE).all()
            ):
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


def finite(slopes: Vector) -> Vector:
    return np.where(np.isfinite(slopes), slopes, 0.0)


def resolution(x: Vector) -> Vector:
    return ROUNDING_ULPS * np.spacing(np.abs(x))
