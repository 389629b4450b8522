"""How large each variable is, which sets every step of `adaptive`."""

import math
from typing import NamedTuple

import numpy as np

from hjlib._extensions.adaptive.frame import Point, Round, resolution
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Settings, Steps

FIRST_STEP = 0.1  # of a variable's size: wide enough to see past ripples
TEST_STEP = 1e-4  # of a variable's size, for the checks before a success
TINY = 1e-3  # a start below this may be a stand-in for zero
NOTICEABLE = 1e-6  # a first probe should change f by between this share and its inverse


class Sizes(NamedTuple):
    """How large each variable is and may become, its bounds, the first and last steps and f(x0)."""

    x0: Vector
    size: Vector
    most: Vector
    lower: Vector
    upper: Vector
    share: float
    eps: float
    f0: float

    def negligible(self, f: float) -> float:
        """A gain at this value that is too small to go on for."""
        return self.eps * min(abs(self.f0 - f), max(1, abs(f)))

    def scale(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(self.size, np.abs(x - self.x0)), self.most)

    def room(self, x: Vector) -> Vector:
        return np.minimum(x - self.lower, self.upper - x)

    def plan(self, x: Vector, level: float = 1.0, probe_share: float = 0.1) -> Round:
        """A round at x whose probes are `level` times the first, but no shorter than eps."""
        scale = self.scale(x)
        tolerance = np.maximum(self.eps * np.minimum(scale, 1), resolution(x))
        finest = np.minimum(tolerance / scale, self.share)
        return Round(scale, np.maximum(level * self.share, finest), tolerance, probe_share)

    def after_walk(self, old: Vector, new: Vector) -> "Sizes":
        """A variable that had to walk, or all but touches a bound, takes its size from there."""
        size = np.minimum(np.abs(new), room := self.room(new))
        wrong = ((new != old) | (room < TEST_STEP * self.scale(new))) & (size > 0)
        return self._replace(
            x0=np.where(wrong, new, self.x0), size=np.where(wrong, size, self.size)
        )


def first_sizes(base: Point, settings: Settings) -> Steps[Sizes]:
    """From `delta` if it is a list, and else from x0. A start near zero says little, so ask f."""
    x0, lower, upper, delta = settings.x0, settings.lower, settings.upper, settings.delta
    if automatic := np.ndim(delta) == 0:
        size, share = np.where(x0 == 0, 1.0, np.abs(x0)), FIRST_STEP * float(delta)
    else:
        size, share = np.asarray(delta) / FIRST_STEP, FIRST_STEP
    most = (upper - lower) / (4 * share)  # a first step spans a quarter of the box at most
    size = np.minimum(size, most)

    def change(j: int) -> Steps[float]:
        z, step = x0.copy(), share * size[j]
        z[j] += step if z[j] + step <= upper[j] else -step
        return abs((yield z, "explore+", j) - base.f)

    noticed = NOTICEABLE * abs(base.f) + 10 * base.noise
    wild = (abs(base.f) + base.noise) / NOTICEABLE
    for j in range(size.size) if automatic else ():
        while size[j] < min(TINY, most[j]) and not (yield from change(j)) > noticed:
            size[j] = min(math.sqrt(size[j]), most[j])
        while x0[j] == 0 and size[j] > TINY**4 and 0 < wild < (yield from change(j)):
            size[j] /= 100
    return Sizes(x0, size, most, lower, upper, share, settings.eps, base.f)
