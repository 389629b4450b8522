"""HJMDS and MHJMDS, as in Chen and Du (2013). docs/methods.md says how the paper was read.

Do not rearrange the formulas: a different rounding gives a different Tab. 1.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Iteration, Settings, Status, Steps

# A move shorter than this share of Δ, or than this many ulps, is rounding and not progress.
ROUNDING_SHARE = 1e-9
ROUNDING_ULPS = 8

Axis = tuple[int, float, float, float]  # index, step, lower bound, upper bound
Clip = Callable[[Vector], Vector] | None
BaseAndStart = tuple[Vector, float, Vector, float]  # x, f(x), y, f(y)
Accelerate = Callable[[Vector, float, Vector, float, int, Clip], Steps[BaseAndStart]]


def search(
    settings: Settings, accelerate: Accelerate | None = None, guard: bool = True
) -> Steps[Status]:
    """The loop that both methods share. Without `accelerate` it is HJMDS."""
    x = y = settings.x0
    first_steps = np.broadcast_to(settings.delta, x.shape).tolist()
    limits = zip(first_steps, settings.lower.tolist(), settings.upper.tolist(), strict=True)
    axes = first_axes = [(j, d, low, high) for j, (d, low, high) in enumerate(limits) if low < high]
    delta = max((step for _, step, _, _ in axes), default=0.0)
    clip = partial(_clip, settings) if settings.bounded else None
    fx = fy = yield x, "start", None
    while True:
        yield Iteration(x, fx, y, fy, delta)
        y, fy = yield from explore(y, fy, axes)
        if fy < fx and (_moved(x, y, axes) or not guard):
            x_old, x, fx = x, y, fy
            y = x + settings.alpha * (x - x_old)
            if clip and np.array_equal(y := clip(y), x):
                continue
            fy = yield y, "pattern", None
            if accelerate:
                x, fx, y, fy = yield from accelerate(x, fx, y, fy, settings.m, clip)
        elif delta > settings.eps:
            delta /= 2
            axes = [(j, step / 2, low, high) for j, step, low, high in axes]
            y, fy = x, fx
        elif any(step <= ROUNDING_ULPS * math.ulp(x[j]) for j, step, _, _ in first_axes):
            return Status.STEP_TOO_SMALL
        else:
            return Status.CONVERGED


def explore(y: Vector, fy: float, axes: list[Axis]) -> Steps[tuple[Vector, float]]:
    """Along each axis in turn, keep y + Δ·e if it is lower, or else y − Δ·e if that is."""
    coordinates = y.tolist()
    for j, step, low, high in axes:
        here, slack = coordinates[j], ROUNDING_SHARE * step
        if here < high:
            z = y.copy()
            z[j] = here + step if here + step < high - slack else high
            if (fz := (yield z, "explore+", j)) < fy:
                y, fy = z, fz
                continue
        if here > low:
            z = y.copy()
            z[j] = here - step if here - step > low + slack else low
            if (fz := (yield z, "explore-", j)) < fy:
                y, fy = z, fz
    return y, fy


def expand_or_contract(
    x: Vector, fx: float, y: Vector, fy: float, m: int, clip: Clip, literal: bool = False
) -> Steps[BaseAndStart]:
    """The paper's Steps 3 to 6: a short line search from x through y that never ends above x."""
    if fy < fx:
        for _ in range(1, m):
            z = 2 * y - x
            if clip and np.array_equal(z := clip(z), y):
                break
            if (fz := (yield z, "expand", None)) > fy:
                # The text leaves the base behind here; Tab. 2 moves it.
                return (x, fx, y, fy) if literal else (y, fy, y, fy)
            y, fy = z, fz
        return y, fy, y, fy
    for _ in range(1, m):
        z = (y + x) / 2
        if (fz := (yield z, "contract", None)) < fx:
            return x, fx, z, fz
        if fz > fy:
            break
        y, fy = z, fz
    return x, fx, x, fx


def one_branch(
    x: Vector, fx: float, y: Vector, fy: float, m: int, clip: Clip, expand: bool
) -> Steps[BaseAndStart]:
    """One of MHJMDS's two changes alone: where the other would apply, this is HJMDS."""
    if (fy < fx) == expand:
        return (yield from expand_or_contract(x, fx, y, fy, m, clip))
    return x, fx, y, fy


def keep_base(
    x: Vector, fx: float, y: Vector, fy: float, m: int, clip: Clip
) -> Steps[BaseAndStart]:
    """MHJMDS with the base left behind, as in HJMDS, so the next pattern includes this one."""
    _, _, y, fy = yield from expand_or_contract(x, fx, y, fy, m, clip)
    return x, fx, y, fy


def _moved(x: Vector, y: Vector, axes: list[Axis]) -> bool:
    """Whether y is really elsewhere. Probes that lead back to x can miss it by a rounding error.

    If f is a hair lower there and that counted as a success, Δ might never shrink.
    """
    for j, step, _, _ in axes:
        distance = abs(y.item(j) - x.item(j))
        if distance > ROUNDING_SHARE * step and distance > ROUNDING_ULPS * math.ulp(x.item(j)):
            return True
    return False


def _clip(settings: Settings, z: Vector) -> Vector:
    return np.clip(z, settings.lower, settings.upper)
