"""`adaptive` where f ignores a variable near x: walk along its axis until f changes."""

from typing import Any, NamedTuple

import numpy as np

from hjlib._extensions.adaptive.frame import Point
from hjlib._extensions.adaptive.noise import ROUNDING
from hjlib._extensions.adaptive.sizes import TEST_STEP, Sizes
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Steps

# The strides of a walk, in sizes: they double at first, and reach 10²⁷. Near a bound they are fine.
STRIDES = np.array([2 ** (k + k**3 // 200) / 10 for k in range(25)])
FINE = np.array([0.0] + [1 / 100**k for k in range(2, 12)])
HALVINGS = 24  # of the stride in which a plateau ends
CHANGE = 6  # times the noise: a walk makes so many probes that less is often chance


class Walk(NamedTuple):
    """The lowest point on one side of x, whether f never changed, and how far off it jumped."""

    lowest: Point
    flat: bool = False
    jump: float = 0.0


def widen(base: Point, sizes: Sizes) -> Steps[tuple[Point, list[int], Vector]]:
    """A lower point or else the base, the flat variables, and each one's jump down and up, or 0."""
    scale, room = sizes.scale(base.x), sizes.room(base.x)
    sides = [(j, sign) for j in range(scale.size) for sign in (-1, 1)]
    walks = yield from _in_step([_walk(base, j, s, scale[j], room[j], sizes) for j, s in sides])
    best = base
    for (j, _), (lowest, _, _) in sorted(zip(sides, walks, strict=True), key=lambda w: w[1][0].f):
        if lowest is not base:  # keep as many of the gains as go together
            z = moved_to(best.x, j, lowest.x[j])
            f = lowest.f if best is base else (yield z, "check", j)
            best = Point(z, f, base.noise) if f < best.f else best
    # A side that ends at a bound says little by itself.
    down, up = np.reshape([walk.flat for walk in walks], (-1, 2)).T
    flat = (down & up) | (down & np.isinf(sizes.lower)) | (up & np.isinf(sizes.upper))
    return best, np.flatnonzero(flat).tolist(), np.reshape([walk.jump for walk in walks], (-1, 2))


def _walk(base: Point, j: int, sign: int, scale: float, room: float, sizes: Sizes) -> Steps[Walk]:
    here, low, high, near = base.x[j], sizes.lower[j], sizes.upper[j], TEST_STEP * scale
    tie, gain = ROUNDING * abs(base.f) + CHANGE * base.noise, sizes.negligible(base.f)
    if room > near:
        f = yield moved_to(base.x, j, here + sign * near), "check", j
        if abs(f - base.f) > tie:
            return Walk(base)  # the usual case: f responds, so the rounds have seen this side

    # Much happens just short of zero and of a bound, and a long stride would step over it.
    strides = (room if 0 < room < near else scale) * STRIDES
    stops = np.r_[here + sign * strides, low + scale * FINE, high - scale * FINE, here / 1e9]
    stops = np.unique(np.clip(stops, low, high))[::sign]
    lowest, inner = base, here
    for outer in stops[(sign * stops > sign * here) & np.isfinite(stops)]:
        if (f := (yield (z := moved_to(base.x, j, outer)), "check", j)) > lowest.f + tie:
            break
        lowest, inner = Point(z, f) if f < lowest.f - gain - tie else lowest, outer
    else:
        return Walk(lowest, flat=lowest is base)
    if lowest is not base or max(room, abs(inner - here)) <= near:
        return Walk(lowest)

    # f rose after a plateau. Find its end, where f may dip, rise gently, or jump.
    for _ in range(HALVINGS):
        if f - base.f <= gain + 100 * tie:
            return Walk(base)
        z = moved_to(base.x, j, middle := (inner + outer) / 2)
        if (value := (yield z, "check", j)) < base.f - gain - tie:
            return Walk(Point(z, value))
        inner, outer, f = (middle, outer, f) if value <= base.f + tie else (inner, middle, value)
    return Walk(base, jump=outer - here)


def _in_step(walks: list[Steps[Walk]]) -> Steps[list[Walk]]:
    """Their ends. The next request of each goes into one batch."""
    values: dict[int, float | None] = dict.fromkeys(range(len(walks)))
    ends = {}
    while values:
        asked: dict[int, Any] = {}
        for i, value in values.items():
            try:
                asked[i] = walks[i].send(value)
            except StopIteration as stop:
                ends[i] = stop.value
        values = dict(zip(asked, (yield list(asked.values())), strict=True)) if asked else {}
    return [ends[i] for i in sorted(ends)]


def moved_to(x: Vector, j: int, value: float) -> Vector:
    z = x.copy()
    z[j] = value
    return z
