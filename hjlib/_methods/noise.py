"""`adaptive` where f is noisy: measure the noise, and probe wider than it.

The thresholds are in standard deviations of the noise, and were tuned with benchmarks/rough.py.
"""

import math
import statistics
from collections.abc import Callable

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.frame import (
    Frame,
    Move,
    Point,
    Round,
    dot,
    explore_both_ways,
    explore_one_way,
    finite,
    learn,
    pattern_move,
)
from hjlib._methods.protocol import Finding, Iteration, Steps

ROUNDING = 1e-12  # relative; a sum over threads can differ by this much from call to call
LEAST_BEND = 16  # the second difference that a probe is made long enough to show
CLEAR = 2  # a difference that stands out: less is no rise, no curvature and nothing to learn from
WORSE = 4  # a base this far above the answer is not the answer
STEEP_GAIN = 400  # times √n; after a larger gain, one-sided probes will do
OUTLIER = 10  # a repeat this far off may be a failed call
PROBE_SHARE = 0.1  # of the last move
REACH = 0.5  # of a variable's size: no probe is longer, though along some no bend would ever show
PATIENCE = 20  # iterations without a gain that end a round


def measure(point: Point, repeats: int = 4) -> Steps[tuple[Point, float]]:
    """The point with its typical value, and the standard deviation of f there.

    If most values are the lowest, f is not noisy: the other calls have failed.
    """
    values = [point.f, (yield point.x, "repeat", None)]
    if math.isclose(*values, rel_tol=ROUNDING):
        return point, 0.0
    values += yield [(point.x, "repeat", None) for _ in range(repeats - 1)]
    lowest = min(values)
    values = [value for value in values if value - lowest < _failure(lowest)]
    if (middle := statistics.median_low(values or [lowest])) == lowest:
        return Point(point.x, lowest), 0.0
    spread = 1.5 * statistics.median(abs(value - middle) for value in values) or middle - lowest
    values = [value for value in values if abs(value - middle) <= OUTLIER * spread]
    return Point(point.x, statistics.fmean(values)), float(np.std(values, ddof=1))


def descend_in_noise(
    base: Point, noise: float, plan: Round, negligible: Callable[[float], float]
) -> Steps[tuple[Point, float]]:
    """`frame.descend`, with each decision held against the noise, whose size it gives too."""
    n = base.x.size
    frame = Frame(np.diag(plan.scale), plan.lengths, np.zeros(n))
    last: Move | None = None
    answer, mark, idle, gain = base, base.f, 0, None
    while idle < PATIENCE:
        steps = frame.lengths[:, None] * frame.directions
        if not (longest := float(np.abs(steps).max())) < math.inf:
            break
        yield Iteration(base.x, base.f, base.x, base.f, longest)

        # 1. Explore, and 2. learn from what stands out.
        if one_way := gain is not None and gain > STEEP_GAIN * noise * math.sqrt(n) and last:
            best, frame = yield from explore_one_way(base, frame, steps)
        else:
            best, rise, back_rise = yield from explore_both_ways(base, steps)
            rise = np.where(np.maximum(rise, back_rise) < _failure(base.f), rise, math.inf)
            slopes = finite((rise - back_rise) / (2 * frame.lengths))
            stretch = _stretch(frame.lengths, slopes, rise + back_rise, noise, fresh=gain is None)
            frame = Frame(
                frame.directions * stretch[:, None], frame.lengths / stretch, slopes * stretch
            )
            last = last and Move(last.step / stretch, last.slopes * stretch)
        if last:
            error = (noise / frame.lengths).mean() * math.sqrt(dot(last.step, last.step))
            if dot(last.step, frame.slopes - last.slopes) > CLEAR * error:
                frame = learn(frame, last, grow=bool(one_way))

        # 3. The pattern move may rise a little: the slopes know more than one value does.
        t, end = yield from pattern_move(base, frame, plan, slack=CLEAR * noise)
        if t and end.f < base.f + CLEAR * noise:
            last = Move(-t * frame.slopes, frame.slopes)
            lengths = np.full(n, PROBE_SHARE * math.sqrt(dot(last.step, last.step) / n))
        else:
            end, last, lengths = best, None, frame.lengths / 8

        noise *= min(
            1, (abs(end.f) + noise) / (abs(base.f) + noise or 1)
        )  # it is often a share of f
        end, noise = yield from _look_again(end, noise)
        base, gain = end, base.f - end.f
        size = np.maximum(plan.scale, np.abs(base.x))
        most = REACH / (np.abs(frame.directions) / size).max(axis=1)
        frame = frame._replace(lengths=np.clip(lengths, math.sqrt(LEAST_BEND * noise), most))
        answer = base if base.f <= answer.f + WORSE * noise else answer
        yield Finding(noise, *answer)
        mark, idle = (
            (base.f, 0) if mark - base.f > max(noise, negligible(base.f)) else (mark, idle + 1)
        )
    return answer, noise


def _failure(f: float) -> float:
    """A rise from f so large that it marks a failed call, as inf does."""
    return 1e6 * max(abs(f), 1)


def _stretch(lengths: Vector, slopes: Vector, bend: Vector, noise: float, fresh: bool) -> Vector:
    """The factor that gives each direction a curvature of 1, as far as its probes can tell."""
    if fresh:  # the floors keep a flat or a straight stretch from seeming endless
        factor = lengths / np.sqrt(
            np.maximum(np.maximum(bend, CLEAR * noise), np.abs(slopes) * lengths**2)
        )
    else:
        factor = np.where(bend > CLEAR * noise, np.clip(lengths / np.sqrt(bend), 0.15, 2.5), 1.7)
    return np.where(np.isfinite(bend) & np.isfinite(factor), factor, 0.25)


def _look_again(point: Point, noise: float) -> Steps[tuple[Point, float]]:
    """A second value takes the luck out of the first, and keeps the noise up to date."""
    a, b = point.f, (yield point.x, "repeat", None)
    if abs(a - b) > OUTLIER * noise:
        low, middle, high = sorted([a, b, (yield point.x, "repeat", None)])
        a, b = (middle, high) if high - middle < middle - low else (low, middle)
    if b == math.inf:
        return point, noise
    return Point(point.x, (a + b) / 2), math.sqrt(noise * noise / 2 + (a - b) * (a - b) / 4)
