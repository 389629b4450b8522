"""The multipliers that a result reports. They steer no search, so they need no new revision.

The search's own estimates (optimality.py) need only fit the gradient. Where constraints depend on
each other, those may be huge, or lie on a constraint that has room.
"""

import numpy as np

from hjlib._inputs.checks import Mask, Vector
from hjlib._methods.adaptive import dot, finite
from hjlib._methods.constrained import optimality
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample, norms, times

# In scales of x: a constraint or bound that is further off has room, and nearer ones are tied.
BINDING_DISTANCE, TIED_DISTANCE = 1e-6, 1e-10
DEPENDENT = 1e-7  # a unit normal depends on others if they reproduce it as closely as this
LARGEST_CHANGE = 0.05  # of the multipliers, relatively, between x and the constraints


def checked_multipliers(
    evaluator: Evaluator, derivatives: Derivatives, answer: Sample, remainders: Vector
) -> Vector | None:
    """Find multipliers for an independent set of the constraints that bind at the `answer`.

    Returns None unless they make the Lagrangian stationary. `remainders` show its curvature.
    """
    constraints, scale = evaluator.constraints, derivatives.scale * evaluator.free
    scaled, for_bounds = finite(derivatives.first * scale), (0, 2 * scale.size)
    # The rows are the components, the lower bounds and the upper bounds.
    gradient, rows = scaled[0], np.vstack([scaled[1:], np.diag(scale), -np.diag(scale)])
    slack = np.concatenate([answer.slack, *evaluator.room(answer.x)])
    equal = np.pad(constraints.equal, for_bounds)
    is_bound = np.arange(slack.size) >= answer.slack.size
    lengths, has_room = norms(rows), slack > np.pad(constraints.tolerance, for_bounds)
    distances = np.abs(slack) / lengths
    near = distances <= BINDING_DISTANCE
    normals = rows[near] / lengths[near, None]

    rates = _independent_fit(normals, distances[near], equal[near], is_bound[near], gradient)
    # Beside a constraint with room, a slight rate only shows that x is a little off the minimum.
    curvature = (np.abs(derivatives.second[0]) * scale**2).sum()
    rates[has_room[near] & (rates < BINDING_DISTANCE * curvature)] = 0
    multipliers = np.zeros(slack.size)
    multipliers[near] = rates / lengths[near]

    found, residual = multipliers[~is_bound], _residual(normals, rates, gradient)
    negligible = optimality.negligible_gain(evaluator, derivatives, found)
    if not optimality.is_stationary(derivatives, found, residual, remainders, negligible):
        return None
    if _rest_on_slack(derivatives, found, gradient):
        return None
    if not evaluator.free.all():  # f is never called off a fixed variable, so that rate is unknown
        multipliers[(lengths == 0) & ~has_room] = np.nan
    return multipliers[~is_bound]


def _rest_on_slack(derivatives: Derivatives, multipliers: Vector, gradient: Vector) -> bool:
    """Tell whether the multipliers would change much if x were exactly on its constraints.

    So it is at a cusp, and under x² ≤ 0. There the true rate is infinite.
    """
    steepness, sizes = np.linalg.norm(gradient), np.abs(multipliers)
    distance = dot(sizes, finite(np.abs(derivatives.at.slack))) / steepness
    curvature = dot(sizes, times(np.abs(derivatives.second[1:]), derivatives.scale**2))
    return bool(curvature * distance > LARGEST_CHANGE * steepness)


def _independent_fit(
    normals: Vector, distances: Vector, equal: Mask, is_bound: Mask, gradient: Vector
) -> Vector:
    """Fit the gradient by the normals, leaving out in turn each one that the others can replace.

    The furthest goes first, and in a tie the one with the least rate. A bound goes before a
    constraint that repeats it.
    """

    def fit(kept: Mask, damping: float = DEPENDENT) -> Vector:
        """Minimize ‖normalsᵀ·rates − gradient‖² + ‖damping·rates‖², with the rates' signs right.

        The damping keeps huge rates from fitting the errors of normals that depend on each other.
        """
        columns = np.vstack([normals.T, damping * np.eye(kept.size)])
        both_ways = kept & equal  # an equality is two inequalities
        matrix = np.c_[columns[:, kept], -columns[:, both_ways]]
        solution, _ = optimality.nonnegative_fit(matrix, np.pad(gradient, (0, kept.size)))
        rates = np.zeros(kept.size)
        rates[kept] = solution[: kept.sum()]
        rates[both_ways] -= solution[kept.sum() :]
        return rates

    factors = np.where(is_bound, 2, 1)
    distances = np.maximum(factors * distances, TIED_DISTANCE)
    kept, untried = np.ones(factors.size, bool), list(range(factors.size))
    rates = fit(kept)
    while untried and np.linalg.matrix_rank(normals[kept], 10 * DEPENDENT) < kept.sum():
        i = min(untried, key=lambda i: (-distances[i], abs(rates[i]) / factors[i]))
        untried.remove(i)
        others = kept & (np.arange(kept.size) != i)
        shifted = fit(others) if rates[i] else rates
        loss = _residual(normals, shifted, gradient) - _residual(normals, rates, gradient)
        if loss <= DEPENDENT * abs(rates[i]):
            kept, rates = others, shifted
    return fit(kept, damping=0)


def _residual(normals: Vector, rates: Vector, gradient: Vector) -> float:
    """Give the length of what the rates leave of the gradient."""
    return float(np.linalg.norm(times(normals.T, rates) - gradient))
