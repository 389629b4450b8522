"""`adaptive` where f is noisy: measure the noise, and probe wider than it.

The thresholds are in standard deviations of the noise, and were tuned with benchmarks/rough.py.
"""

import math
import statistics

import numpy as np

from hjlib._extensions.adaptive.frame import Parts, Point, failure, iterate
from hjlib._extensions.adaptive.sizes import Sizes
from hjlib._methods.protocol import Finding, Steps

ROUNDING = 1e-12  # relative; a sum over threads can differ by this much from call to call
LEAST_BEND = 16  # the second difference that a probe is made long enough to show
WORSE = 4  # a base this far above the answer is not the answer
STEEP_GAIN = 400  # times √n; after a larger gain, one-sided probes will do
OUTLIER = 10  # a repeat this far off may be a failed call
REACH = 0.5  # of a variable's size: no probe is longer, though along some no bend would ever show
PATIENCE = 20  # iterations without a gain that end a round
LAST_REPEATS = 15  # for the value and the noise that a noisy search reports


def measure(point: Point, repeats: int = 4) -> Steps[Point]:
    """The point with its typical value, and the standard deviation of f there.

    If most values are the lowest, f is not noisy: the other calls have failed.
    """
    values = [point.f, (yield point.x, "repeat", None)]
    if math.isclose(*values, rel_tol=ROUNDING):
        return Point(point.x, point.f)
    values += yield [(point.x, "repeat", None) for _ in range(repeats - 1)]
    lowest = min(values)
    values = [value for value in values if value - lowest < failure(lowest)]
    if (middle := statistics.median_low(values or [lowest])) == lowest:
        return Point(point.x, lowest)
    spread = 1.5 * statistics.median(abs(value - middle) for value in values) or middle - lowest
    values = [value for value in values if abs(value - middle) <= OUTLIER * spread]
    return Point(point.x, statistics.fmean(values), float(np.std(values, ddof=1)))


def rounds_in_noise(base: Point, sizes: Sizes, parts: Parts) -> Steps[Point]:
    """Until two in a row gain nothing. What follows relies on the noise, so it is measured well."""
    idle = 0
    while base.noise and idle < 2:
        before, base = base.f, (yield from _descend(base, sizes, parts))
        idle = 0 if before - base.f > max(base.noise, sizes.negligible(base.f)) else idle + 1
    again = yield from measure(Point(base.x, (yield base.x, "repeat", None)), LAST_REPEATS)
    return again if again.noise else base


def _descend(base: Point, sizes: Sizes, parts: Parts) -> Steps[Point]:
    plan = sizes.plan(base.x)
    frame, answer, mark, idle, fresh, steep = plan.fresh_frame(), base, base.f, 0, True, False
    while idle < PATIENCE:
        end, _, frame = yield from iterate(base, frame, plan, parts, fresh, steep)
        # The noise is often a share of f.
        shrunk = min(1, (abs(end.f) + base.noise) / (abs(base.f) + base.noise or 1))
        before, base = base.f, (yield from _look_again(end._replace(noise=base.noise * shrunk)))
        fresh, steep = False, before - base.f > STEEP_GAIN * base.noise * math.sqrt(base.x.size)

        size = np.maximum(plan.scale, np.abs(base.x))
        least = math.sqrt(LEAST_BEND * base.noise)
        most = REACH / (np.abs(frame.directions) / size).max(axis=1)
        frame = frame._replace(lengths=np.clip(frame.lengths, least, most))
        answer = base if base.f <= answer.f + WORSE * base.noise else answer
        yield Finding(base.noise, answer.x, answer.f)
        gained = mark - base.f > max(base.noise, sizes.negligible(base.f))
        mark, idle = (base.f, 0) if gained else (mark, idle + 1)
    return answer._replace(noise=base.noise)


def _look_again(point: Point) -> Steps[Point]:
    """A second value takes the luck out of the first, and keeps the noise up to date."""
    (x, a, noise), b = point, (yield point.x, "repeat", None)
    if abs(a - b) > OUTLIER * noise:
        low, middle, high = sorted([a, b, (yield x, "repeat", None)])
        a, b = (middle, high) if high - middle < middle - low else (low, middle)
    if b == math.inf:
        return point
    return Point(x, (a + b) / 2, math.sqrt(noise * noise / 2 + (a - b) * (a - b) / 4))
