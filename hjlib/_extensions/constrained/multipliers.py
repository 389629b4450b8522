"""Lagrange multipliers at a minimum, from the derivatives that its checks have already paid for."""

import numpy as np

from hjlib._extensions.adaptive import TEST_STEP
from hjlib._extensions.constrained.ground import Ground, Sample, lengths
from hjlib._inputs.checks import Vector

BOUND_RIDGE = 1e-4


def least_squares_multipliers(ground: Ground, base: Sample, slopes: Vector) -> Vector:
    """Fit the gradient of f by those of the active constraints and bounds, with the right signs.

    A small ridge on the bounds gives all of a multiplier to a constraint that repeats a bound.
    """
    from scipy.optimize import nnls

    scale, equal = ground.scale(base.x) * ground.free, ground.limits.equal
    gradient, jacobian = slopes[0] * scale, slopes[1:] * scale
    norms, near = lengths(jacobian), TEST_STEP * scale
    active = (norms > 0) & (base.slack <= TEST_STEP * norms)
    normals, axes = jacobian[active] / norms[active, None], np.eye(scale.size)
    at_lower, at_upper = (
        base.x - ground.settings.lower < near,
        ground.settings.upper - base.x < near,
    )
    bounds = np.vstack([axes[at_lower], -axes[at_upper]])
    columns = np.vstack([normals, -normals[equal[active]], bounds]).T
    multipliers = np.zeros(equal.size)
    if active.any():
        ridge = BOUND_RIDGE * np.eye(columns.shape[1])[columns.shape[1] - len(bounds) :]
        target = np.r_[gradient, np.zeros(len(bounds))]
        fit = nnls(np.vstack([columns, ridge]), target, maxiter=50 * columns.shape[1])[0]
        multipliers[active] = fit[: len(normals)]
        multipliers[active & equal] -= fit[len(normals) : fit.size - len(bounds)]
        multipliers[active] /= norms[active]
    return multipliers
