"""`adaptive` where f is noisy: measure the noise, and probe wider than it."""

import math
import statistics

import numpy as np

from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.quasi_newton import Parts, Point, failed_call_rise, iterate
from hjlib._methods.adaptive.scales import Scales
from hjlib._methods.protocol import Batch, Finding, Steps


def measure(point: Point, repeats: int = constants.FIRST_REPEATS) -> Steps[Point]:
    """Evaluate a point again, for its typical value and the standard deviation of f there.

    If most values are the lowest, f is not noisy: the other calls have failed.
    """
    values = [point.f, (yield point.x, "repeat", None)]
    if math.isclose(*values, rel_tol=constants.ROUNDING):
        return Point(point.x, point.f)
    values += yield Batch((point.x, "repeat", None) for _ in range(repeats - 1))
    lowest = min(values)
    values = [value for value in values if value - lowest < failed_call_rise(lowest)]
    if (middle := statistics.median_low(values or [lowest])) == lowest:
        return Point(point.x, lowest)
    median_error = statistics.median(abs(value - middle) for value in values)
    spread = constants.DEVIATION_PER_MEDIAN_ERROR * median_error or middle - lowest
    values = [value for value in values if abs(value - middle) <= constants.OUTLIER * spread]
    return Point(point.x, statistics.fmean(values), float(np.std(values, ddof=1)))


def restart_in_noise(base: Point, scales: Scales, parts: Parts) -> Steps[Point]:
    """Restart the descent until that stops gaining, and then measure the noise well."""
    idle = 0
    while base.noise and idle < constants.MOST_IDLE_DESCENTS:
        before, base = base.f, (yield from _descend(base, scales, parts))
        idle = 0 if before - base.f > max(base.noise, scales.negligible(base.f)) else idle + 1
    again = Point(base.x, (yield base.x, "repeat", None))
    again = yield from measure(again, constants.LAST_REPEATS)
    return again if again.noise else base


def _descend(base: Point, scales: Scales, parts: Parts) -> Steps[Point]:
    """Iterate on a noisy f. The answer is the last good base, as the lowest value is luck."""
    plan = scales.plan(base.x)
    basis, answer, mark, idle, fresh, steep = plan.axis_basis(), base, base.f, 0, True, False
    while idle < constants.MOST_IDLE_ITERATIONS:
        end, _, basis = yield from iterate(base, basis, plan, parts, fresh, steep)
        # The noise is often a share of f.
        shrunk = min(1, (abs(end.f) + base.noise) / (abs(base.f) + base.noise or 1))
        before, base = base.f, (yield from _look_again(end._replace(noise=base.noise * shrunk)))
        fresh = False
        steep = before - base.f > constants.STEEP_GAIN * base.noise * math.sqrt(base.x.size)

        scale = np.maximum(plan.scale, np.abs(base.x))
        least = math.sqrt(constants.LEAST_SECOND_DIFFERENCE * base.noise)
        most = constants.LONGEST_NOISY_PROBE / (np.abs(basis.directions) / scale).max(axis=1)
        basis = basis._replace(lengths=np.clip(basis.lengths, least, most))
        answer = base if base.f <= answer.f + constants.CLEARLY_WORSE * base.noise else answer
        yield Finding(base.noise, answer.x, answer.f)
        gained = mark - base.f > max(base.noise, scales.negligible(base.f))
        mark, idle = (base.f, 0) if gained else (mark, idle + 1)
    return answer._replace(noise=base.noise)


def _look_again(point: Point) -> Steps[Point]:
    """Average a second value with the first, and update the estimate of the noise."""
    (x, a, noise), b = point, (yield point.x, "repeat", None)
    if abs(a - b) > constants.OUTLIER * noise:
        low, middle, high = sorted([a, b, (yield x, "repeat", None)])
        a, b = (middle, high) if high - middle < middle - low else (low, middle)
    if b == math.inf:
        return point
    return Point(x, (a + b) / 2, math.sqrt(noise * noise / 2 + (a - b) * (a - b) / 4))
