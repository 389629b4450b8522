"""The gradient of f and the Jacobian of the constraints, by finite differences along the axes."""

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import finite, moved_to, resolution
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample
from hjlib._methods.protocol import Steps


def step_above_rounding(start: Sample, nearby: list[Sample]) -> float:
    """Give the step for forward differences, which is longer if f is large beside its changes."""
    values = np.array([sample.f for sample in (start, *nearby)])
    size, change = np.abs(finite(values)).max(), np.abs(finite(values - start.f)).max()
    step = finite(np.sqrt(constants.ROUNDING_OF_F * size / change))
    return float(np.clip(step, *constants.FORWARD_STEPS))


def forward(evaluator: Evaluator, base: Sample, step: float | None = None) -> Steps[Derivatives]:
    """Take forward differences, or backward ones at a bound and where a value is undefined."""
    x, scale, axes = base.x, evaluator.probe_scale(base.x), np.flatnonzero(evaluator.free).tolist()
    step = step or evaluator.forward_step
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


def central(evaluator: Evaluator, base: Sample) -> Steps[Derivatives]:
    """Fit a parabola along each axis: by central differences, or one-sided ones at a bound.

    Where one of the two probes is undefined, the other's difference stands alone. The last ones are
    kept, for another call at that point and those scales.
    """
    x, scale, axes = base.x, evaluator.probe_scale(base.x), np.flatnonzero(evaluator.free).tolist()
    last = evaluator.last_central
    if last and last.at is base and (last.scale == scale).all():
        return last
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
    evaluator.last_central = Derivatives(base, scale, first, second)
    return evaluator.last_central


def _quotients(evaluator: Evaluator, base: Sample, ends: Vector, axes: list[int]) -> Steps[Vector]:
    """Move each of these coordinates to its end in turn, and give the difference quotients."""
    x = base.x
    roles = np.where(ends > x, "explore+", "explore-").tolist()
    probes = yield from evaluator.at_all((moved_to(x, j, ends[j]), roles[j], j) for j in axes)
    return (np.array([probe.values for probe in probes]) - base.values).T / (ends - x)[axes]
