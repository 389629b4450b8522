"""`adaptive`: explore and make a pattern move, in a frame of directions that learns f's shape.

Each row of the frame is as long as makes f's second derivative along it near 1. The probes' slopes
g then give a quasi-Newton pattern move, −g in the frame's coordinates. See docs/methods.md.

Products are written as sums: BLAS rounds differently from one machine or thread count to the
next, and a log must replay, and a sweep repeat, to the bit.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from hjlib._common import Vector
from hjlib._methods.classic import ROUNDING_ULPS
from hjlib._methods.fold import inside_bounds
from hjlib._methods.protocol import Iteration, Settings, Status, Steps

FIRST_STEP = 0.1  # of a variable's size: wide enough to see past noise
PROBE_SHARE = 0.03  # of the last move: smaller is better at kinks, larger under noise
SHRINK = 100  # a round that gets nowhere is retried with steps this much shorter
TRIALS = 8  # in a line search; at a kink the first may be too long by orders of magnitude
PATIENCE = 3  # short moves that end a round, as one alone may come from a frame still too small
TINY = 1e-3  # a start below this may be a stand-in for zero
NOTICEABLE = 1e-6  # a first probe should change f by between this share and its inverse
PARTS = ("learning", "growth", "expansion", "restarts")  # each can be left out


class Point(NamedTuple):
    x: Vector
    f: float


VALUE = operator.attrgetter("f")


def search(settings: Settings, without: str = "") -> Steps[Status]:
    free = settings.lower < settings.upper
    automatic = np.ndim(settings.delta) == 0
    size = np.where(settings.x0 == 0, 1.0, np.abs(settings.x0))
    size = size if automatic else np.asarray(settings.delta) / FIRST_STEP
    share = FIRST_STEP * (float(settings.delta) if automatic else 1.0)
    with np.errstate(over="ignore"):  # a first step spans a quarter of the box at most
        most = (settings.upper - settings.lower)[free] / (4 * share)
    size = np.minimum(size[free], most)
    return inside_bounds(
        lambda x0: _rounds(x0, size, most, share, settings.eps, automatic, without),
        settings,
        margin=share * size,
    )


def _rounds(
    x0: Vector, size: Vector, most: Vector, share: float, eps: float, automatic: bool, without: str
) -> Steps[Status]:
    """Hooke and Jeeves's outer loop: shrink the step when a round gets nowhere, down to eps."""
    base = Point(x0, (yield x0, "start", None))
    if automatic:
        size = yield from _find_sizes(base, size, most, share)
    # With nothing finite in sight, look further out before looking closer in.
    wider = [10.0, 100.0]
    level, smooth, highest = 1.0, False, base.f
    while x0.size:
        scale = np.minimum(np.maximum(size, np.abs(base.x - x0)), most)
        resolution = ROUNDING_ULPS * np.spacing(np.abs(base.x))
        tolerance = np.maximum(eps * np.minimum(scale, 1), resolution)
        finest = np.minimum(tolerance / scale, share)
        lengths = np.maximum(level * share, finest)
        end, settled = yield from _round(base, scale, lengths, tolerance, without)
        # A real fall in f counts too: a variable that began at zero may be far smaller than eps.
        fell = base.f - end.f > eps * (highest - end.f) or base.f == math.inf > end.f
        moved = fell or (np.abs(end.x - base.x) > tolerance).any()
        base, highest = end, end.f if highest == math.inf else highest
        if base.f == math.inf and wider:
            level = wider.pop(0)
        elif without == "restarts" or (not moved and (lengths == finest).all()):
            too_small = (share * scale <= resolution).any()
            return Status.STEP_TOO_SMALL if too_small else Status.CONVERGED
        elif moved:
            level, smooth = 1.0, settled
        else:  # where x settled by itself, only the last check at eps remains
            level = 0.0 if smooth else min(level, 1.0) / SHRINK
    return Status.CONVERGED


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


def _round(
    base: Point, scale: Vector, lengths: Vector, tolerance: Vector, without: str
) -> Steps[tuple[Point, bool]]:
    """Iterate from a fresh frame until the pattern move has failed twice, or x has settled."""
    frame = np.diag(scale)
    last: tuple[Vector, Vector] | None = None  # the last move and the slopes before it
    lowest, fresh, two_sided, failures, short_moves = base, True, True, 0, 0
    while short_moves < PATIENCE:
        steps = lengths[:, None] * frame
        longest = float(np.abs(steps).max())
        if not longest < math.inf:
            break
        yield Iteration(base.x, base.f, base.x, base.f, longest)
        best, slopes, curvatures = yield from _explore(base, steps, lengths, two_sided)
        lowest = min(lowest, best, key=VALUE)
        if two_sided:
            # The floor keeps a straight stretch from seeming endless.
            curvatures = np.maximum(curvatures, np.abs(slopes) if fresh else 1.0)
            usable = curvatures < math.inf  # one that f is not finite along sits the round out
            # One that is flat here may not stay so; it gets the most cautious length in use.
            curvatures = curvatures[usable]
            root = np.sqrt(np.where(curvatures > 0, curvatures, curvatures.max(initial=0) or 1))
            frame, slopes = frame[usable] / root[:, None], slopes[usable] / root
            lengths = lengths[usable] * root
        if last and without != "learning":
            frame, slopes = _learn(frame, slopes, *last, grow=without != "growth")

        direction = -(slopes[:, None] * frame).sum(axis=0)
        reach = 2 * math.hypot(*np.maximum(np.abs(base.x), scale).tolist())
        t, end = yield from _pattern_move(
            base, direction, _dot(slopes, slopes), reach, tolerance, without != "expansion"
        )
        if end.f < base.f:
            # Taken even if a probe was lower still, since the frame learns from this move.
            short = (np.abs(end.x - base.x) <= tolerance).all()
            short_moves = short_moves + 1 if short else 0
            base, last = end, (-t * slopes, slopes)
            lengths = np.full(slopes.size, PROBE_SHARE * t * np.sqrt((slopes * slopes).mean()))
            two_sided = False
        else:
            base, last, lengths, two_sided = best, None, lengths / 4, True
            failures += 1
            if fresh or failures == 2 or not frame.size:
                break
        fresh = False
    return min(base, lowest, key=VALUE), short_moves > 0


def _explore(
    base: Point, steps: Vector, lengths: Vector, two_sided: bool
) -> Steps[tuple[Point, Vector, Vector]]:
    """The best probe, and f's slope and curvature along each direction."""
    best, ahead, behind = base, [], []
    for j, z in enumerate(base.x + steps):
        ahead.append((yield z, "explore+", j))
        if ahead[-1] < best.f:
            best = Point(z, ahead[-1])
        if two_sided:
            z = base.x - steps[j]
            behind.append((yield z, "explore-", j))
            if behind[-1] < best.f:
                best = Point(z, behind[-1])
    rise = np.array(ahead) - base.f
    if two_sided:
        back_rise = np.array(behind) - base.f
        slopes, curvatures = (rise - back_rise) / (2 * lengths), (rise + back_rise) / lengths**2
    else:  # half the cost, on trust that the curvature is still 1
        slopes, curvatures = rise / lengths - lengths / 2, np.ones(lengths.size)
    return best, np.where(np.isfinite(slopes), slopes, 0.0), curvatures


def _learn(
    frame: Vector, slopes: Vector, move: Vector, old_slopes: Vector, grow: bool
) -> tuple[Vector, Vector]:
    """The BFGS update, applied to the frame as a factor of the inverse Hessian: O(n²)."""
    change = slopes - old_slopes
    bend, length_squared = _dot(move, change), _dot(move, move)
    if not (bend > 0 and length_squared > 0):
        return frame, slopes
    v = move / (math.sqrt(bend) * math.sqrt(length_squared))
    if grow and bend < length_squared:
        # Flatter than expected here is usually flatter everywhere, which BFGS is slow to learn.
        growth = min(math.sqrt(length_squared / bend), 10.0)
        frame, slopes, change, move = (
            frame * growth,
            slopes * growth,
            change * growth,
            move / growth,
        )
    v = v - change / bend
    frame = frame + v[:, None] * (move[:, None] * frame).sum(axis=0)
    return frame, slopes + v * _dot(move, slopes)


def _pattern_move(
    base: Point, direction: Vector, descent: float, reach: float, tolerance: Vector, expand: bool
) -> Steps[tuple[float, Point]]:
    """The paper's expand-or-contract search along x + t·direction, steered by a parabola."""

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
    if end.f >= base.f:
        for _ in range(TRIALS):
            t *= min(max(0.1, vertex(t, end.f)), 0.5)
            z = base.x + t * direction
            end = Point(z, (yield z, "contract", None))
            if end.f < base.f or (np.abs(t * direction) < tolerance / SHRINK).all():
                break
        return t, end
    for trial in range(TRIALS):
        factor = min(vertex(t, end.f), 4.0)
        overshot = trial == 0 and factor < 2 / 3
        if not (overshot or (expand and factor >= 2)):
            break  # near enough that another evaluation would not pay
        z = base.x + t * factor * direction
        if (fz := (yield z, "contract" if overshot else "expand", None)) >= end.f:
            break
        t, end = t * factor, Point(z, fz)
    return t, end


def _dot(a: Vector, b: Vector) -> float:
    return float((a * b).sum())
