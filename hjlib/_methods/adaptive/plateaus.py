"""Step 5 of `adaptive`: where f ignores a variable near x, step along its axis until f changes."""

from typing import Any, NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.quasi_newton import Point
from hjlib._methods.adaptive.scales import Scales
from hjlib._methods.protocol import Batch, Steps


class Side(NamedTuple):
    """The lowest point on one side of x, whether f never changed, and how far off it jumped."""

    lowest: Point
    flat: bool = False
    jump: float = 0.0


def cross_plateaus(base: Point, scales: Scales) -> Steps[tuple[Point, list[int], Vector]]:
    """Search both sides of x along each axis on which f is level.

    Returns a lower point or else the base, the flat variables, and the distance to each variable's
    jump below and above x, or 0.
    """
    scale, room = scales.at(base.x), scales.to_bounds(base.x)
    rays = [(j, sign) for j in range(scale.size) for sign in (-1, 1)]
    searches = [_search_ray(base, j, sign, scale[j], room[j], scales) for j, sign in rays]
    sides, best = (yield from _in_step(searches)), base
    for (j, _), (lowest, _, _) in sorted(zip(rays, sides, strict=True), key=lambda r: r[1][0].f):
        if lowest is not base:  # keep as many of the gains as go together
            z = moved_to(best.x, j, lowest.x[j])
            f = lowest.f if best is base else (yield z, "check", j)
            best = Point(z, f, base.noise) if f < best.f else best
    # A side that ends at a bound says little by itself.
    down, up = np.reshape([side.flat for side in sides], (-1, 2)).T
    flat = (down & up) | (down & np.isinf(scales.lower)) | (up & np.isinf(scales.upper))
    return best, np.flatnonzero(flat).tolist(), np.reshape([side.jump for side in sides], (-1, 2))


def _search_ray(
    base: Point, j: int, sign: int, scale: float, room: float, scales: Scales
) -> Steps[Side]:
    """Step along axis j in growing strides until f rises, and then bisect to the plateau's end."""
    here, low, high = base.x[j], scales.lower[j], scales.upper[j]
    tie = constants.ROUNDING * abs(base.f) + constants.PLATEAU_DEVIATIONS * base.noise
    near, gain = constants.CHECK_STEP * scale, scales.negligible(base.f)
    if room > near:
        f = yield moved_to(base.x, j, here + sign * near), "check", j
        if abs(f - base.f) > tie:
            return Side(base)  # the usual case: f responds, so the descents have seen this side

    # Much happens just short of zero and of a bound, and a long stride would step over it.
    strides = (room if 0 < room < near else scale) * constants.STRIDES
    margins = scale * constants.BOUND_DISTANCES
    stops = np.r_[here + sign * strides, low + margins, high - margins, here / constants.NEAR_ZERO]
    stops = np.unique(np.clip(stops, low, high))[::sign]
    lowest, inner = base, here
    for outer in stops[(sign * stops > sign * here) & np.isfinite(stops)]:
        if (f := (yield (z := moved_to(base.x, j, outer)), "check", j)) > lowest.f + tie:
            break
        lowest, inner = Point(z, f) if f < lowest.f - gain - tie else lowest, outer
    else:
        return Side(lowest, flat=lowest is base)
    if lowest is not base or max(room, abs(inner - here)) <= near:
        return Side(lowest)

    # f rose after a plateau. Find its end, where f may dip, rise gently, or jump.
    for _ in range(constants.BISECTIONS):
        if f - base.f <= gain + constants.LEAST_JUMP * tie:
            return Side(base)
        z = moved_to(base.x, j, middle := (inner + outer) / 2)
        if (value := (yield z, "check", j)) < base.f - gain - tie:
            return Side(Point(z, value))
        inner, outer, f = (middle, outer, f) if value <= base.f + tie else (inner, middle, value)
    return Side(base, jump=outer - here)


def _in_step(searches: list[Steps[Side]]) -> Steps[list[Side]]:
    """Run the searches side by side, with the next request of each in one batch."""
    values: dict[int, float | None] = dict.fromkeys(range(len(searches)))
    ends = {}
    while values:
        asked: dict[int, Any] = {}
        for i, value in values.items():
            try:
                asked[i] = searches[i].send(value)
            except StopIteration as stop:
                ends[i] = stop.value
        values = dict(zip(asked, (yield Batch(asked.values())), strict=True)) if asked else {}
    return [ends[i] for i in sorted(ends)]


def moved_to(x: Vector, j: int, value: float) -> Vector:
    """Give a copy of x with another j-th coordinate."""
    z = x.copy()
    z[j] = value
    return z
