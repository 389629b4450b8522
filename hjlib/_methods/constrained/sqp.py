"""Sequential quadratic programming (SQP) on finite differences: `adaptive` where all is smooth.

It is the method of Han and Powell: a damped BFGS update of the Lagrangian's Hessian, a quadratic
subproblem, and a line search on an ℓ₁ merit function with second-order corrections. As without
constraints, the search basis is a factor of the inverse Hessian.
"""

import math
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import dot
from hjlib._methods.constrained import constants, differences, optimality, subproblem
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.line_search import Step, line_search
from hjlib._methods.constrained.samples import Derivatives, Sample, Test, norms, times
from hjlib._methods.protocol import Iteration, Steps


class End(NamedTuple):
    """Where a local search ended, and whether it gave up there as its moves stayed short."""

    sample: Sample
    stagnated: bool = False


def local_search(evaluator: Evaluator, base: Sample, arrived: Test) -> Steps[End]:
    """Descend on forward differences, which are cheap, and then on central ones, which are exact
    enough for steep terms, thin wedges and narrow valleys."""
    end, _ = yield from descend(evaluator, base, arrived, evaluator.forward_step)
    return (yield from descend(evaluator, end, arrived, constants.CENTRAL_STEP, central=True))


def descend(
    evaluator: Evaluator, base: Sample, arrived: Test, probe: float, central: bool = False
) -> Steps[End]:
    """Iterate until x has `arrived` or settled, or the line search fails or stagnates.

    `probe` is the step of the differences. Only `central` ones are so accurate that a move which
    promises or gains nothing ends the descent.
    """
    eps, first_move = evaluator.settings.eps, constants.FIRST_MOVE * evaluator.scales.first_step
    error = constants.CENTRAL_ERROR if central else constants.FORWARD_ERROR
    most_stagnations = constants.MOST_STAGNATIONS + (base.x.size if central else 0)
    weights, worsenings = np.zeros(base.slack.size), np.zeros(base.slack.size)
    failures, short_moves, stagnations = 0, 0, 0
    last: Step | None = None
    while not arrived(base):
        scale = evaluator.probe_scale(base.x)
        yield Iteration(base.x, base.f, base.x, base.f, probe * float(scale.max()))
        if central:
            derivatives = yield from differences.central(evaluator, base)
        else:
            derivatives = yield from differences.forward(evaluator, base, probe)
        if not derivatives.are_finite:
            break
        if last:
            basis = _bfgs_update(last, derivatives)
        elif central:
            basis = _basis_from_curvatures(evaluator, derivatives)
        else:
            basis = axis_basis(evaluator, derivatives, first_move)

        linear = subproblem.linearize(evaluator, base, derivatives.jacobian, error)
        wanted, longest = -times(basis, derivatives.first[0]), 1 / norms(basis / scale).min()
        move, multipliers = subproblem.solve(linear, basis, wanted, longest)
        step, negligible = Step(derivatives, linear, basis, move, multipliers), math.inf
        weights = _weights(weights, step, worsenings)
        if central:
            negligible = optimality.negligible_gain(evaluator, derivatives, multipliers)
            promised = dot(move, move) + dot(np.abs(multipliers), np.abs(linear.slack))
            noise = optimality.rounding_error(derivatives, multipliers)
            if not base.excess and promised <= max(eps * negligible, noise):
                break

        trial = yield from line_search(evaluator, step, weights, central)
        if trial:
            end = trial.end
            gain = base.merit(weights) - end.merit(weights)
            short = (np.abs(end.x - base.x) <= eps * np.minimum(scale, 1)).all()
            short_moves = short_moves + 1 if short and gain < negligible else 0
            stagnations += trial.share < constants.STAGNATION_SHARE
            worse = end.violations > base.violations + evaluator.constraints.tolerance
            worsenings = (worsenings + 1) * worse
            base, last = end, step._replace(move=trial.move)
        else:  # start again from the first basis, unless that is what has failed
            failures += constants.MOST_FAILURES if central and not last else 1
            last = None
        if (
            failures >= constants.MOST_FAILURES
            or short_moves == constants.MOST_SHORT_MOVES
            or stagnations == most_stagnations
        ):
            base = yield from subproblem.restore(evaluator, base, derivatives)
            break
    return End(base, stagnations == most_stagnations)


def axis_basis(evaluator: Evaluator, derivatives: Derivatives, step: float) -> Vector:
    """Give a basis along the free axes, in which the move against the gradient is `step` long."""
    length = math.sqrt(step / derivatives.function_scales()[0])
    return np.diag(length * derivatives.scale)[evaluator.free]


def _basis_from_curvatures(evaluator: Evaluator, derivatives: Derivatives) -> Vector:
    """Give a basis along the free axes, from the diagonal of the Lagrangian's Hessian.

    It is cautious enough to keep the first move short. It is no more cautious than f's own changes
    ask, as a narrow valley bends every axis sharply and yet has a long way to go.
    """
    multipliers, residual = optimality.stationarity(evaluator, derivatives)
    most = (derivatives.changes()[0].sum() or 1) / constants.FIRST_CENTRAL_MOVE
    least = max(residual / constants.FIRST_CENTRAL_MOVE, constants.LEAST_CURVATURE * most)
    curvatures = np.clip(optimality.lagrangian_curvatures(derivatives, multipliers), least, most)
    return np.diag(derivatives.scale / np.sqrt(curvatures))[evaluator.free]


def _weights(weights: Vector, step: Step, worsenings: Vector) -> Vector:
    """Update the merit function's weights.

    That of a violation that keeps worsening grows, even without a multiplier, or x could run away.
    """
    scales = step.derivatives.function_scales()
    usual = subproblem.merit_weights(weights, step.multipliers)
    grown = constants.PENALTY_FACTOR * np.where(usual == 0, scales[0] / scales[1:], weights)
    return np.where(worsenings >= constants.MOST_WORSENINGS, np.maximum(usual, grown), usual)


def _bfgs_update(last: Step, derivatives: Derivatives) -> Vector:
    """Update the basis by BFGS, with Powell's damping, as a Lagrangian may curve downwards.

    With the move s and the change y of the Lagrangian's gradient, both in the basis's coordinates:

        y ← y + θ·(s − y),  with the least θ ≥ 0 that makes sᵀy ≥ POWELL_DAMPING·sᵀs
        B ← (I + v·sᵀ)·B,   where  v = s / √(sᵀy·sᵀs) − y / sᵀy
    """
    basis, move = last.basis, last.move
    difference = derivatives.first - last.derivatives.first
    change = times(basis, times(difference.T, np.r_[1, -last.multipliers]))
    length_squared, curvature = dot(move, move), dot(move, change)
    if not (length_squared > 0 and math.isfinite(curvature)):
        return basis
    if 0 < curvature < length_squared:  # flatter than expected here is usually flatter everywhere
        growth = min(math.sqrt(length_squared / curvature), constants.LARGEST_BASIS_GROWTH)
        basis, move, change = basis * growth, move / growth, change * growth
        length_squared = dot(move, move)
    if curvature < (least := constants.POWELL_DAMPING * length_squared):
        change = change + (least - curvature) / (length_squared - curvature) * (move - change)
        curvature = least
    v = move / np.sqrt(curvature) / np.sqrt(length_squared) - change / curvature
    return basis + v[:, None] * times(basis.T, move)
