"""Bounds for a method that moves in any direction: fold its space into the box.

The method works in coordinates u. Well inside the box x = u. Within a margin of a bound, x is a
parabola in u that touches the bound and turns back, so a minimum on the bound is a smooth minimum
in u, where clipping would make it a kink. CMA-ES (Hansen) treats bounds in this way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Iteration, Request, Settings, Status, Steps

SNAP = 1e-4  # u this close to a turning point, in margins, gives the bound exactly
NEAR = 1e-3  # a result this close to a bound, in margins, may belong on it


def inside_bounds(
    method: Callable[[Vector], Steps[Status]], settings: Settings, margin: Vector
) -> Steps[Status]:
    """Run `method` on the free variables, and pass on its points as points in the box.

    When it yields a list of requests, it is sent the list of their values.
    """
    free = settings.lower < settings.upper
    axes = np.flatnonzero(free).tolist()
    lower, upper, x0 = settings.lower[free], settings.upper[free], settings.x0[free]
    bounded = settings.bounded
    u0 = _unfold(x0, lower, upper, margin) if bounded else x0

    def to_box(u: Vector) -> Vector:
        """For a point or a stack of them."""
        x = np.tile(settings.x0, (*u.shape[:-1], 1))
        x[..., free] = np.where(u == u0, x0, _fold(u, lower, upper, margin))
        return x

    def boxed(requests: list[Request]) -> list[Request]:
        points = to_box(np.array([u for u, _, _ in requests]))
        pairs = zip(points, requests, strict=True)
        return [(x, role, None if j is None else axes[j]) for x, (_, role, j) in pairs]

    steps = method(u0)
    reply: Any = None
    best, f_best = settings.x0, np.inf
    while True:
        # Set around each step and not across a yield, or it would silence the objective too.
        with np.errstate(all="ignore"):
            try:
                said = steps.send(reply)
            except StopIteration as stop:
                status = stop.value
                break
            if isinstance(said, Iteration):
                if bounded:
                    said = said._replace(base=(base := to_box(said.base)), start=base)
                requests: list[Request] = []
            elif isinstance(said, Finding):
                if bounded and said.x is not None:
                    said = said._replace(x=to_box(said.x))
                requests = []
            else:
                requests = said if isinstance(said, list) else [said]
                requests = boxed(requests) if bounded else requests
        if len(requests) != 1:
            yield requests or said
        values = []
        for request in requests:
            values.append((yield request))
            if values[-1] < f_best:
                best, f_best = request[0], values[-1]
        reply = values if isinstance(said, list) else values[0] if values else None
    # Rounding in f can hide the last of the way to a bound, so try the bound itself.
    for j, near in zip(axes, (NEAR * margin).tolist(), strict=True):
        for bound in (settings.lower[j], settings.upper[j]):
            if 0 < abs(best[j] - bound) < near:
                z = best.copy()
                z[j] = bound
                if (value := (yield z, "bound", j)) <= f_best:
                    best, f_best = z, value
    return status


def _fold(u: Vector, lower: Vector, upper: Vector, margin: Vector) -> Vector:
    low, high = lower - margin, upper + margin  # the turning points
    if (outside := (u < low) | (u > high)).any():
        period = 2 * (high - low)
        u = np.where(outside & (period < np.inf), low + (u - low) % period, u)
        u = np.where(u < low, 2 * low - u, np.where(u > high, 2 * high - u, u))
    x = u
    for bound, depth, inward in ((lower, (u - low) / margin, 1), (upper, (high - u) / margin, -1)):
        x = np.where(depth < 2, bound + inward * margin * depth**2 / 4 * (depth > SNAP), x)
    return np.clip(x, lower, upper)


def _unfold(x: Vector, lower: Vector, upper: Vector, margin: Vector) -> Vector:
    u = x
    with np.errstate(all="ignore"):
        for bound, inward in ((lower, 1), (upper, -1)):
            depth = np.abs(x - bound) / margin
            u = np.where(depth < 1, bound + inward * margin * (2 * np.sqrt(depth) - 1), u)
    return u
