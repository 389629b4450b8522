"""The gradient of f and the Jacobian of the constraints, by finite differences along the axes."""

from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import finite, moved_to, resolution
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.evaluator import Evaluator, Sample, norms
from hjlib._methods.protocol import Steps


class Derivatives(NamedTuple):
    """Derivatives at a sample, with a row for f and for each component, and a column a variable."""

    at: Sample
    scale: Vector  # of each variable
    first: Vector
    second: Vector  # along each axis; zero from forward differences

    @property
    def jacobian(self) -> Vector:
        """Give the first derivatives of the slacks."""
        return self.first[1:]

    @property
    def are_finite(self) -> bool:
        """Tell whether every first derivative could be found."""
        return bool(np.isfinite(self.first).all())

    def function_scales(self) -> Vector:
        """Give how much f and each slack change over one scale of x; for a level one, its value."""
        changes = norms(finite(self.first) * self.scale)
        changes = np.where(changes > 0, changes, np.abs(finite(self.at.values)))
        return np.where(changes > 0, changes, 1)

    def changes(self) -> Vector:
        """Give how much each function changes along each axis over one scale, to second order."""
        return (np.abs(finite(self.first)) + np.abs(self.second) * self.scale) * self.scale


def forward(evaluator: Evaluator, base: Sample, scale: Vector, step: float) -> Steps[Derivatives]:
    """Take forward differences, or backward ones at a bound and where a value is undefined."""
    x, axes = base.x, np.flatnonzero(evaluator.free).tolist()
    steps = np.maximum(step * scale, constants.LEAST_PROBE * resolution(x))
    below, above = evaluator.room(x)
    cramped = above < np.minimum(steps, below)
    first = np.zeros((base.slack.size + 1, x.size))
    for sign in (1, -1):
        ends = evaluator.inside(x + np.where(cramped, -sign, sign) * steps)
        first[:, axes] = yield from _quotients(evaluator, base, ends, axes)
        axes = [j for j in axes if not np.isfinite(first[:, j]).all()]
        if not axes or not np.isfinite(base.values).all():
            break
    return Derivatives(base, scale, first, np.zeros_like(first))


def central(evaluator: Evaluator, base: Sample, scale: Vector) -> Steps[Derivatives]:
    """Fit a parabola along each axis: by central differences, or one-sided ones at a bound.

    Where one of the two probes is undefined, the other's difference stands alone.
    """
    x, axes = base.x, np.flatnonzero(evaluator.free).tolist()
    steps = np.maximum(constants.CENTRAL_STEP * scale, constants.LEAST_PROBE * resolution(x))
    below, above = evaluator.room(x)
    inward = np.where(above >= below, 1, -1) * np.minimum(steps, np.maximum(below, above) / 2)
    ends = evaluator.inside(x + inward)
    others = evaluator.inside(x + np.where(np.minimum(below, above) < steps, 2, -1) * inward)
    one = yield from _quotients(evaluator, base, ends, axes)
    other = yield from _quotients(evaluator, base, others, axes)
    half_second = (one - other) / (ends - others)[axes]
    fitted = one - half_second * (ends - x)[axes]
    first, second = np.zeros((2, base.slack.size + 1, x.size))
    first[:, axes] = np.where(np.isfinite(fitted), fitted, np.where(np.isfinite(one), one, other))
    second[:, axes] = finite(2 * half_second)
    return Derivatives(base, scale, first, second)


def _quotients(evaluator: Evaluator, base: Sample, ends: Vector, axes: list[int]) -> Steps[Vector]:
    """Move each of these coordinates to its end in turn, and give the difference quotients."""
    x = base.x
    roles = np.where(ends > x, "explore+", "explore-").tolist()
    probes = yield from evaluator.at_all((moved_to(x, j, ends[j]), roles[j], j) for j in axes)
    return (np.array([probe.values for probe in probes]) - base.values).T / (ends - x)[axes]
