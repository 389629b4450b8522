"""What the derivatives at a point say of its optimality: multipliers, and a negligible gain."""

import contextlib

import numpy as np
import scipy  # which loads scipy.optimize on first use, so that a worker starts sooner

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import CHECK_STEP, ROUNDING, dot, finite
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, norms, times


def stationarity(evaluator: Evaluator, derivatives: Derivatives) -> tuple[Vector, float]:
    """Fit the gradient by those of the active constraints and bounds, with the right signs.

    Returns the multipliers, and what they leave of the gradient over one scale of x.
    """
    base, equal = derivatives.at, evaluator.constraints.equal
    scale = derivatives.scale * evaluator.free
    scaled = finite(derivatives.first * scale)
    gradient, jacobian = scaled[0], scaled[1:]
    lengths, near = norms(jacobian), constants.ACTIVE_DISTANCE
    active = (lengths > 0) & (equal | (base.slack <= near * lengths))
    normals, axes = jacobian[active] / lengths[active, None], np.eye(scale.size)
    at_lower, at_upper = evaluator.room(base.x)
    bounds = np.vstack([axes[at_lower < near * scale], -axes[at_upper < near * scale]])
    # An equality is two inequalities.
    sides = np.vstack([normals, -normals[equal[active]]])
    columns, multipliers = np.vstack([sides, bounds]).T, np.zeros(equal.size)
    rates, residual = nonnegative_fit(columns, gradient)
    for bound in len(sides) + np.flatnonzero(rates[len(sides) :]) if len(sides) else ():
        # A constraint that repeats a bound takes over its multiplier.
        others = columns * (np.arange(rates.size) != bound)
        shifted, left = nonnegative_fit(others, gradient)
        if left <= residual + constants.FORWARD_ERROR * rates[bound]:
            columns, rates = others, shifted
    multipliers[active] = rates[: len(normals)]
    multipliers[active & equal] -= rates[len(normals) : len(sides)]
    multipliers[active] /= lengths[active]
    return multipliers, residual


def nonnegative_fit(matrix: Vector, target: Vector) -> tuple[Vector, float]:
    """Solve a least-squares problem in unknowns that are ≥ 0. If that fails, they are all 0."""
    if matrix.size and np.isfinite(matrix).all():
        with contextlib.suppress(RuntimeError, np.linalg.LinAlgError):
            return scipy.optimize.nnls(
                matrix, target, maxiter=constants.NNLS_ITERATIONS * matrix.shape[1]
            )
    return np.zeros(matrix.shape[1]), float(norms(target[None])[0])


def lagrangian_curvatures(derivatives: Derivatives, multipliers: Vector) -> Vector:
    """Give the size of the Lagrangian's second derivative along each axis, over one scale."""
    return np.abs(times(derivatives.second.T, np.r_[1, -multipliers])) * derivatives.scale**2


def rounding_error(derivatives: Derivatives, multipliers: Vector) -> float:
    """Give how much f may differ between points that are the same but for rounding."""
    terms = times(np.abs(finite(derivatives.jacobian)), np.abs(derivatives.at.x))
    return constants.TERM_ROUNDING * (abs(derivatives.at.f) + dot(np.abs(multipliers), terms))


def is_stationary(
    derivatives: Derivatives,
    multipliers: Vector,
    residual: float,
    remainders: Vector,
    negligible: float,
) -> bool:
    """Tell whether the gradient that the multipliers leave is too small to promise a gain.

    A search along the axes can be stuck in a valley that is narrower than its steps. It comes back
    there after a perturbation too, so only the gradient shows that it is no minimum. `remainders`
    are what the linearization misses at two check steps along oblique directions.
    """
    # The axes show no curvature in a product such as x₁·x₂, and these directions do.
    lagrangian = times(finite(remainders), np.r_[1, -multipliers])
    oblique = np.abs(lagrangian).max() / (2 * CHECK_STEP**2)
    curvature = max(lagrangian_curvatures(derivatives, multipliers).sum(), oblique)
    error = rounding_error(derivatives, multipliers) / constants.CENTRAL_STEP
    harmless = constants.STATIONARY_DISTANCE * curvature + np.sqrt(negligible * curvature)
    return bool(residual <= harmless + constants.SAME_VALUE * (negligible + error))


def negligible_gain(
    evaluator: Evaluator, derivatives: Derivatives, multipliers: Vector, smooth: bool = True
) -> float:
    """Give the fall in f that is too small to go on for: about eps·|f|, in any units.

    |f| is held within the scale of f, as it may be zero or hold an offset. That scale is the change
    of the Lagrangian, if that is less than f's own, so a gradient that a constraint or a bound
    holds back does not count.
    """
    base, eps = derivatives.at, evaluator.settings.eps
    curvature = lagrangian_curvatures(derivatives, multipliers).sum()
    scale = min(curvature, derivatives.changes()[0].sum())
    # Within eps of a minimum, a smooth f changes by about eps², and a kinked one by eps.
    least = constants.LEAST_VALUE_SHARE * eps if smooth else constants.CENTRAL_STEP
    value = np.clip(abs(base.f), least * scale, constants.LARGEST_VALUE_SHARE * scale)
    # A point that is off its constraints by less than their tolerances can do that much better.
    off_constraints = np.minimum(np.abs(base.slack), evaluator.constraints.tolerance)
    inexact = min(dot(np.abs(multipliers), off_constraints), eps * max(abs(base.f), scale))
    rounding = ROUNDING * abs(base.f) + rounding_error(derivatives, multipliers)
    return float(eps * value + inexact + rounding)
