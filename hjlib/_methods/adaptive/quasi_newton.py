"""Steps 1 to 3 of `adaptive`: a quasi-Newton iteration on finite differences along a search basis.

The basis is a factor of the inverse Hessian: each direction is as long as makes f's curvature along
it near 1. The quasi-Newton step, our pattern move, is then minus the gradient in its coordinates.

Products are sums or einsum, here and in ranks.py: BLAS rounds differently from one machine or
thread count to the next, and a log must replay, and a sweep repeat, to the bit.
"""

import itertools
import math
import operator
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import constants
from hjlib._methods.classic import ROUNDING_ULPS
from hjlib._methods.protocol import Batch, Iteration, Steps

VALUE = operator.attrgetter("f")


class Parts(NamedTuple):
    """The parts of the method. Each can be left out, to show its worth."""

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


class Basis(NamedTuple):
    """The search basis, and what the last iteration found in its coordinates."""

    directions: Vector  # one a row
    lengths: Vector  # of the probe along each
    gradient: Vector
    move: Vector | None = None  # None if the line search failed


class Plan(NamedTuple):
    """The step lengths of one descent."""

    scale: Vector  # of each variable
    lengths: Vector  # of the first probes, as shares of the scale
    tolerance: Vector  # a move too short to count
    probe_share: float  # the later probes, as a share of the last move

    def axis_basis(self) -> Basis:
        """Give the basis that a descent starts with: the axes of the variables that may move."""
        free = self.scale > 0
        return Basis(np.diag(self.scale)[free], self.lengths[free], np.zeros(free.sum()))


def descend(
    base: Point, plan: Plan, parts: Parts, goal: tuple[float, float] = (0, 0)
) -> Steps[tuple[Point, bool]]:
    """Iterate on a noise-free f until the line search fails, x settles or f lands within `goal`.

    Returns the lowest point found, and whether x had settled there.
    """
    basis, lowest, failures, short_moves = plan.axis_basis(), base, 0, 0
    for iteration in itertools.count():
        end, best, basis = yield from iterate(base, basis, plan, parts, fresh=iteration == 0)
        if basis.move is None:
            failures += 1 if iteration else constants.MOST_FAILURES
        else:
            short = (np.abs(end.x - base.x) <= plan.tolerance).all()
            short_moves = short_moves + 1 if short else 0
        base, lowest = end, min(lowest, best, key=VALUE)
        if failures == constants.MOST_FAILURES or short_moves == constants.MOST_SHORT_MOVES:
            break
        if goal[0] <= base.f < goal[1]:
            break
    return min(base, lowest, key=VALUE), short_moves > 0


def iterate(
    base: Point, basis: Basis, plan: Plan, parts: Parts, fresh: bool, steep: bool = True
) -> Steps[tuple[Point, Point, Basis]]:
    """Make one quasi-Newton iteration, with each decision held against the noise, if there is any.

    Returns the next base, the best probe and the next basis. Forward differences are used only
    while f is `steep`.
    """
    steps, margin = basis.lengths[:, None] * basis.directions, constants.SIGNIFICANT * base.noise
    if not 0 < (longest := float(np.abs(steps).max(initial=0))) < math.inf:
        return base, base, basis._replace(move=None)
    yield Iteration(base.x, base.f, base.x, base.f, longest)

    # 1. Explore, and 2. learn: from the curvatures, and from the last move.
    forward = steep and basis.move is not None
    best, rises = yield from _explore(base, steps, forward)
    if forward:  # corrected for a curvature of 1
        gradient = finite(rises / basis.lengths - basis.lengths / 2)
    else:
        basis, gradient = _rescale(basis, rises[::2], rises[1::2], base, fresh)
    directions, lengths = basis.directions, basis.lengths
    if parts.learning:
        directions, gradient = _bfgs_update(basis, gradient, margin, forward and parts.growth)
    del basis  # an n × n matrix, which the line search need not keep

    # 3. The pattern move. It is taken even if a probe was lower, as the basis learns from it.
    t, end = yield from _line_search(base, directions, gradient, plan, parts.expansion, margin)
    if not (t and end.f < base.f + margin):
        reduction = constants.PROBE_REDUCTION_IN_NOISE if margin else constants.PROBE_REDUCTION
        return best, best, Basis(directions, lengths / reduction, gradient)
    length = plan.probe_share * t * np.sqrt((gradient * gradient).mean())
    return end, best, Basis(directions, np.full(gradient.size, length), gradient, -t * gradient)


def _explore(base: Point, steps: Vector, forward: bool) -> Steps[tuple[Point, Vector]]:
    """Probe along each step and, unless `forward`, against it. Give the best and f's rises."""
    if forward:
        points = base.x + steps
        probes = [(z, "explore+", j) for j, z in enumerate(points)]
    else:
        points = np.hstack([base.x + steps, base.x - steps]).reshape(-1, base.x.size)
        probes = [(z, "explore-" if i % 2 else "explore+", i // 2) for i, z in enumerate(points)]
    values = yield Batch(probes)
    return lowest_of(base, points, values), np.array(values) - base.f


def lowest_of(base: Point, points: Vector, values: list[float]) -> Point:
    """Give the lowest of these points, or the base if none is below it."""
    lowest = min(values)
    return Point(points[values.index(lowest)], lowest) if lowest < base.f else base


def _rescale(
    basis: Basis, rise: Vector, back_rise: Vector, base: Point, fresh: bool
) -> tuple[Basis, Vector]:
    """Give each direction the length at which its curvature is 1, and find the gradient there."""
    if base.noise:
        rise = np.where(np.maximum(rise, back_rise) < failed_call_rise(base.f), rise, math.inf)
    gradient = finite((rise - back_rise) / (2 * basis.lengths))
    second_differences, margin = rise + back_rise, constants.SIGNIFICANT * base.noise
    curvatures = np.maximum(second_differences, margin) / basis.lengths**2
    if fresh or not base.noise:  # the floor keeps a straight stretch from seeming endless
        curvatures = np.maximum(curvatures, np.abs(gradient) if fresh else 1.0)
    else:
        trusted = np.clip(curvatures, *constants.NOISY_CURVATURE_RANGE)
        curvatures = np.where(second_differences > margin, trusted, constants.UNSEEN_CURVATURE)
    if base.noise:
        defined = np.isfinite(second_differences) & np.isfinite(curvatures)
        curvatures = np.where(defined, curvatures, constants.UNDEFINED_CURVATURE)
    usable = curvatures < math.inf  # a direction that f is not finite along is dropped
    # One that is flat here may not stay so; it gets the most cautious length in use.
    curvatures = curvatures[usable]
    root = np.sqrt(np.where(curvatures > 0, curvatures, curvatures.max(initial=0) or 1))
    directions, lengths = basis.directions[usable] / root[:, None], basis.lengths[usable] * root
    move = None if basis.move is None else basis.move * root
    return Basis(directions, lengths, basis.gradient[usable] / root, move), gradient[usable] / root


def _bfgs_update(
    basis: Basis, gradient: Vector, margin: float, grow: bool
) -> tuple[Vector, Vector]:
    """Apply the BFGS update in product form, to the basis as a factor of the inverse Hessian.

    That is BᵀB, with a direction in each row of B. With the move s and the change of the gradient
    y, both in the basis's coordinates:

        B ← (I + v·sᵀ)·B,  where  v = s / √(sᵀy·sᵀs) − y / sᵀy

    Returns the new directions, and the gradient in their coordinates.
    """
    directions, lengths, before, move = basis
    if move is None:
        return directions, gradient
    change = gradient - before
    curvature, length_squared = dot(move, change), dot(move, move)
    error = margin and (margin / lengths).mean() * math.sqrt(length_squared)
    if not (curvature > error and length_squared > 0):
        return directions, gradient
    v = move / (math.sqrt(curvature) * math.sqrt(length_squared))
    if grow and curvature < length_squared:
        # Self-scaling: flatter than expected here is usually flatter everywhere.
        growth = min(math.sqrt(length_squared / curvature), constants.LARGEST_BASIS_GROWTH)
        directions, gradient, change = directions * growth, gradient * growth, change * growth
        move = move / growth
    v = v - change / curvature
    directions = directions + v[:, None] * (move[:, None] * directions).sum(axis=0)
    return directions, gradient + v * dot(move, gradient)


def _line_search(
    base: Point, directions: Vector, gradient: Vector, plan: Plan, expand: bool, margin: float
) -> Steps[tuple[float, Point]]:
    """Expand or contract the step x + t·direction, as the paper does, by parabolic interpolation.

    Returns t and the point. Differences within `margin` are taken for noise.
    """
    direction = -(gradient[:, None] * directions).sum(axis=0)
    descent = dot(gradient, gradient)
    longest = constants.LONGEST_MOVE * math.hypot(*np.maximum(np.abs(base.x), plan.scale).tolist())

    def vertex(t: float, f: float) -> float:
        """Give the parabola's lowest point as a multiple of t. Its derivative at 0 is −descent."""
        excess = f - base.f + descent * t
        return descent * t / (2 * excess) if excess > 0 else math.inf

    length = math.hypot(*direction.tolist())
    if not (0 < length < math.inf and 0 < descent < math.inf):
        return 0.0, base
    t, trials = min(1.0, longest / length), constants.LINE_SEARCH_TRIALS
    z = base.x + t * direction
    end = Point(z, (yield z, "pattern", None))
    if end.f >= base.f + margin:
        least, most = constants.CONTRACTION_RANGE
        for _ in range(trials // 2 if margin else trials):
            t *= min(max(least, vertex(t, end.f)), most)
            z = base.x + t * direction
            end = Point(z, (yield z, "contract", None))
            too_short = np.abs(t * direction) < plan.tolerance / constants.SHORTEST_CONTRACTION
            if end.f < base.f + margin or too_short.all():
                break
        return t, end
    shorter, longer = constants.WORTHWHILE_FACTORS
    for trial in range(trials if end.f < base.f - margin else 0):
        factor = min(vertex(t, end.f), constants.LARGEST_EXPANSION)
        overshot = trial == 0 and factor < shorter
        if not (overshot or (expand and factor >= longer)):
            break
        z = base.x + t * factor * direction
        if (fz := (yield z, "contract" if overshot else "expand", None)) >= end.f:
            break
        t, end = t * factor, Point(z, fz)
    return t, end


def dot(a: Vector, b: Vector) -> float:
    """Give the inner product, without BLAS."""
    return float((a * b).sum())


def finite(values: Vector) -> Vector:
    """Replace what is not finite by zero."""
    return np.where(np.isfinite(values), values, 0.0)


def failed_call_rise(f: float) -> float:
    """Give the rise from f that is so large that it marks a failed call."""
    return constants.FAILED_CALL_RISE * max(abs(f), 1)


def resolution(x: Vector) -> Vector:
    """Give the shortest change of each coordinate that is more than rounding."""
    return ROUNDING_ULPS * np.spacing(np.abs(x))
