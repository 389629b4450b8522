"""Bounds for a method that moves in any direction: fold its space into the box.

The method works in coordinates u. Well inside the box x = u. Within a margin of a bound, x is a
parabola in u that touches the bound and turns back, so a minimum on the bound is a smooth minimum
in u, where clipping would make it a kink. CMA-ES (Hansen) treats bounds in this way.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hjlib._inputs.checks import LARGEST_MATRIX, Vector, whole
from hjlib._inputs.start import magnitudes
from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.plateaus import moved_to
from hjlib._methods.adaptive.quasi_newton import Point
from hjlib._methods.adaptive.scales import Scales
from hjlib._methods.protocol import Batch, Finding, Iteration, Settings, Status, Steps, T, Upcoming


def on_free_variables(
    method: Callable[[Settings], Steps[Status]], settings: Settings
) -> Steps[Status]:
    """Run `method` without the fixed variables, and with NumPy's warnings off.

    When it yields a `Batch`, that is announced and evaluated, and it is sent the values.
    """
    whole("the number of variables for 'adaptive'", settings.x0.size, most=LARGEST_MATRIX)
    axes = np.flatnonzero(settings.lower < settings.upper).tolist()
    x0, lower, upper = settings.x0[axes], settings.lower[axes], settings.upper[axes]
    delta = np.asarray(settings.delta)[axes] if np.ndim(settings.delta) else settings.delta
    steps = method(settings._replace(x0=x0, lower=lower, upper=upper, delta=delta))

    def with_fixed(free: Vector) -> Vector:
        """Put the fixed variables back into a point, or a stack of them."""
        x = np.tile(settings.x0, (*free.shape[:-1], 1))
        x[..., axes] = free
        return x

    steps = steps if len(axes) == settings.x0.size else _mapped(steps, with_fixed, axes)
    reply: Any = None
    best, f_best = settings.x0, np.inf
    while True:
        # Set around each step and not across a yield, or it would silence the objective too.
        with np.errstate(all="ignore"):
            try:
                said = steps.send(reply)
            except StopIteration as stop:
                status: Status = stop.value
                break
        if single := type(said) is tuple:
            requests: Any = [said]
        elif type(said) is Batch:
            yield (requests := Upcoming(said))
        else:
            yield said
            requests = []
        values = []
        for request in requests:
            values.append((yield request))
            if values[-1] < f_best:
                best, f_best = request[0], values[-1]
        reply = values[0] if single else values or None
    # Rounding in f can hide the last of the way to a bound, so try the bound itself.
    sizes = magnitudes(settings.x0)
    for j in axes:
        for bound in (settings.lower[j], settings.upper[j]):
            if 0 < abs(best[j] - bound) < constants.NEAR_BOUND * sizes[j]:
                z = moved_to(best, j, bound)
                if (value := (yield z, "bound", j)) <= f_best:
                    best, f_best = z, value
    return status


def folded(search: Callable[..., Steps[T]], base: Point, scales: Scales, *args: Any) -> Steps[T]:
    """Run ``search(base, scales, *args)`` in u. The `x` of its result is given in the box."""
    lower, upper, margin = scales.lower, scales.upper, scales.first_step * scales.least
    if np.isinf([lower, upper]).all():
        return (yield from search(base, scales, *args))
    start = base._replace(x=_unfold(base.x, lower, upper, margin))

    def to_box(u: Vector) -> Vector:
        """Fold u, and keep the start's own coordinates exact."""
        return np.where(u == start.x, base.x, _fold(u, lower, upper, margin))

    end: Any = yield from _mapped(search(start, scales, *args), to_box, range(margin.size))
    end = base if end is start else end._replace(x=to_box(end.x))
    return end


def _mapped(steps: Steps[T], to_x: Callable[[Vector], Vector], axes: Sequence[int]) -> Steps[T]:
    """Run `steps` with its points and axes translated. `to_x` takes a point or a stack."""
    reply = None
    while True:
        try:
            said = steps.send(reply)
        except StopIteration as stop:
            return stop.value
        if isinstance(said, Iteration):
            said = said._replace(base=(base := to_x(said.base)), start=base)
        elif isinstance(said, Finding):
            x = None if said.x is None else to_x(said.x)
            said = said._replace(x=x, flat=[axes[j] for j in said.flat])
        else:
            asked: list[Any] = said if isinstance(said, Batch) else [said]
            pairs = zip(to_x(np.array([u for u, _, _ in asked])), asked, strict=True)
            asked = [(x, role, None if j is None else axes[j]) for x, (_, role, j) in pairs]
            said = Batch(asked) if isinstance(said, Batch) else asked[0]
        reply = yield said


def _fold(u: Vector, lower: Vector, upper: Vector, margin: Vector) -> Vector:
    """Map u into the box."""
    low, high = lower - margin, upper + margin  # the turning points
    if (outside := (u < low) | (u > high)).any():
        period = 2 * (high - low)
        u = np.where(outside & (period < np.inf), low + (u - low) % period, u)
        u = np.where(u < low, 2 * low - u, np.where(u > high, 2 * high - u, u))
    x = u
    for bound, depth, inward in ((lower, (u - low) / margin, 1), (upper, (high - u) / margin, -1)):
        off_bound = depth > constants.ON_BOUND
        x = np.where(depth < 2, bound + inward * margin * depth**2 / 4 * off_bound, x)
    return np.clip(x, lower, upper)


def _unfold(x: Vector, lower: Vector, upper: Vector, margin: Vector) -> Vector:
    """Find the u that `_fold` maps to x."""
    u = x
    for bound, inward in ((lower, 1), (upper, -1)):
        depth = np.abs(x - bound) / margin
        u = np.where(depth < 1, bound + inward * margin * (2 * np.sqrt(depth) - 1), u)
    return u
