"""Variable scales: how large each variable is, which sets every step of `adaptive`."""

import math
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Mask, Vector
from hjlib._inputs.start import magnitudes
from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.quasi_newton import Plan, Point, resolution
from hjlib._methods.protocol import Settings, Steps


class Scales(NamedTuple):
    """The scales of the variables and of f."""

    origin: Vector  # a scale grows with the distance from here
    least: Vector
    most: Vector
    lower: Vector
    upper: Vector
    first_step: float  # as a share of the scale
    eps: float
    f0: float

    def at(self, x: Vector) -> Vector:
        """Give each variable's scale at x."""
        return np.minimum(np.maximum(self.least, np.abs(x - self.origin)), self.most)

    def negligible(self, f: float) -> float:
        """Give the gain at this value that is too small to go on for."""
        return self.eps * min(abs(self.f0 - f), max(1, abs(f)))

    def to_bounds(self, x: Vector) -> Vector:
        """Give each variable's distance to its nearer bound."""
        return np.minimum(x - self.lower, self.upper - x)

    def plan(
        self, x: Vector, level: float = 1.0, probe_share: float = constants.PROBE_SHARES[1]
    ) -> Plan:
        """Plan a descent from x whose probes are `level` times the first step, but at least eps."""
        scale = self.at(x)
        tolerance = np.maximum(self.eps * np.minimum(scale, 1), resolution(x))
        finest = np.minimum(tolerance / scale, self.first_step)
        return Plan(scale, np.maximum(level * self.first_step, finest), tolerance, probe_share)

    def after_plateau(self, old: Vector, new: Vector) -> "Scales":
        """Rescale each variable that has crossed a plateau, or all but touches a bound."""
        scale = np.minimum(np.abs(new), room := self.to_bounds(new))
        wrong = ((new != old) | (room < constants.CHECK_STEP * self.at(new))) & (scale > 0)
        return self.rescaled(wrong, new, scale)

    def rescaled(self, which: Mask, x: Vector, least: Vector) -> "Scales":
        """Give some variables a new scale, which grows with the distance from x."""
        return self._replace(
            origin=np.where(which, x, self.origin), least=np.where(which, least, self.least)
        )


def given_scales(settings: Settings, f0: float) -> Scales:
    """Take the scales from `delta` if it is a list, and else from x0, with 1 for a zero."""
    x0, lower, upper, delta = settings.x0, settings.lower, settings.upper, settings.delta
    if np.ndim(delta) == 0:
        scale, step = magnitudes(x0), constants.FIRST_STEP * float(delta)
    else:
        scale, step = np.asarray(delta) / constants.FIRST_STEP, constants.FIRST_STEP
    most = (upper - lower) / (constants.STEPS_ACROSS_BOX * step)
    return Scales(x0, np.minimum(scale, most), most, lower, upper, step, settings.eps, f0)


def initial_scales(base: Point, settings: Settings) -> Steps[Scales]:
    """Find the scales at the start. One at or near zero says little, so there f is probed."""
    scales, x0 = given_scales(settings, base.f), settings.x0
    scale, most = scales.least.copy(), scales.most

    def change(j: int) -> Steps[float]:
        """Find how much a first step of variable j changes f."""
        z, step = x0.copy(), scales.first_step * scale[j]
        z[j] += step if z[j] + step <= settings.upper[j] else -step
        return abs((yield z, "explore+", j) - base.f)

    noticed = constants.NOTICEABLE_CHANGE * abs(base.f)
    noticed += constants.NOTICEABLE_DEVIATIONS * base.noise
    wild = (abs(base.f) + base.noise) / constants.NOTICEABLE_CHANGE
    for j in range(scale.size) if np.ndim(settings.delta) == 0 else ():
        while scale[j] < min(constants.TINY_START, most[j]):
            if (yield from change(j)) > noticed:
                break
            scale[j] = min(math.sqrt(scale[j]), most[j])
        while x0[j] == 0 and scale[j] > constants.SMALLEST_SCALE:
            if not 0 < wild < (yield from change(j)):
                break
            scale[j] /= constants.SCALE_REDUCTION
    return scales._replace(least=scale)
