"""Sequential quadratic programming (SQP) on finite differences: `adaptive` where all is smooth.

It is the method of Han and Powell: a damped BFGS update of the Lagrangian's Hessian, a quadratic
subproblem, and a line search on an ℓ₁ merit function with second-order corrections. As without
constraints, the search basis is a factor of the inverse Hessian.
"""

import math
from typing import NamedTuple

import numpy as np

from hjlib._extensions.adaptive import dot
from hjlib._extensions.constrained import constants, optimality, subproblem
from hjlib._extensions.constrained.differences import Derivatives
from hjlib._extensions.constrained.evaluator import Evaluator, Sample, Test, norms, times
from hjlib._extensions.constrained.scaling import Scaling
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Iteration, Steps


class End(NamedTuple):
    """Where a local search ended, and whether it gave up there as its moves stayed short."""

    sample: Sample
    stagnated: bool = False


class Step(NamedTuple):
    """One iteration's derivatives, and the solution of its subproblem."""

    derivatives: Derivatives
    linear: subproblem.Linearization
    basis: Vector
    move: Vector
    multipliers: Vector


def local_search(evaluator: Evaluator, scaling: Scaling, base: Sample, arrived: Test) -> Steps[End]:
    """Descend on forward differences, which are cheap, and then on central ones, which are exact
    enough for steep terms, thin wedges and narrow valleys."""
    end = yield from descend(evaluator, scaling, base, arrived, scaling.forward_step)
    return (yield from descend(evaluator, scaling, end.sample, arrived, None))


def descend(
    evaluator: Evaluator, scaling: Scaling, base: Sample, arrived: Test, forward_step: float | None
) -> Steps[End]:
    """Iterate until x has `arrived` or settled, or the line search fails or stagnates.

    Without a `forward_step` the differences are central.
    """
    central, eps = forward_step is None, evaluator.settings.eps
    error = constants.CENTRAL_ERROR if central else constants.FORWARD_ERROR
    most_stagnations = constants.MOST_STAGNATIONS + central * base.x.size
    weights, failures, short_moves, stagnations = np.zeros(base.slack.size), 0, 0, 0
    violations, worsenings = evaluator.constraints.violations, np.zeros(base.slack.size)
    last: Step | None = None
    while not arrived(base):
        scale, probe = scaling.at(base.x), forward_step or constants.CENTRAL_STEP
        yield Iteration(base.x, base.f, base.x, base.f, probe * float(scale.max()))
        derivatives = yield from scaling.central(base) if central else scaling.forward(base, probe)
        if not derivatives.are_finite:
            break
        if last:
            basis = _bfgs_update(last, derivatives)
        elif central:
            basis = _basis_from_curvatures(evaluator, derivatives)
        else:
            length = constants.FIRST_MOVE * scaling.scales.first_step
            basis = axis_basis(evaluator, derivatives, length)

        linear = subproblem.linearize(evaluator, base, derivatives.jacobian, error)
        wanted, longest = -times(basis, derivatives.gradient), 1 / norms(basis / scale).min()
        move, multipliers = subproblem.solve(linear, basis, wanted, longest)
        step, negligible = Step(derivatives, linear, basis, move, multipliers), math.inf
        weights = _weights(weights, step, worsenings)
        if central:
            negligible = optimality.negligible_gain(evaluator, derivatives, multipliers)
            promised = dot(move, move) + dot(np.abs(multipliers), np.abs(linear.slack))
            noise = optimality.rounding_error(derivatives, multipliers)
            if not base.excess and promised <= max(eps * negligible, noise):
                break

        end, move, share = yield from _line_search(evaluator, scaling, step, weights, central)
        if end is base:
            last, failures = None, failures + (1 if last or not central else 2)
        else:
            gain = evaluator.merit(base, weights) - evaluator.merit(end, weights)
            short = (np.abs(end.x - base.x) <= eps * np.minimum(scale, 1)).all()
            short_moves = short_moves + 1 if short and gain < negligible else 0
            stagnations += share < constants.STAGNATION_SHARE
            worse = violations(end.slack) > violations(base.slack) + evaluator.constraints.tolerance
            worsenings = (worsenings + 1) * worse
            base, last = end, step._replace(move=move)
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
    scales, usual = (
        step.derivatives.function_scales(),
        subproblem.merit_weights(weights, step.multipliers),
    )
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


def _line_search(
    evaluator: Evaluator, scaling: Scaling, step: Step, weights: Vector, central: bool
) -> Steps[tuple[Sample, Vector, float]]:
    """Contract the move until the merit function falls.

    Returns that point or else the base, the move that led there, and its share of the first.
    """
    derivatives, basis, base = step.derivatives, step.basis, step.derivatives.at
    constraints = evaluator.constraints
    # An inactive constraint has no weight yet, but must not be overrun by far.
    most = np.abs(base.slack) + derivatives.function_scales()[1:] + constraints.tolerance

    def merit(sample: Sample) -> float:
        """Give the merit function, or inf where a constraint is overrun."""
        overrun = (constraints.violations(sample.slack) > most).any()
        return math.inf if overrun else evaluator.merit(sample, weights)

    def length(move: Vector) -> float:
        """Give a move's largest change of a variable, in scales."""
        return np.abs(times(basis.T, move) / derivatives.scale).max()

    if not 0 < length(step.move) < math.inf:
        return base, step.move, 0.0
    move = step.move * min(1, constants.LONGEST_MOVE / length(step.move))
    bar, share, correction = merit(base), 1.0, 0 * move
    shortest = scaling.forward_step * (constants.CENTRAL_STEP if central else 1)
    for trial in range(1 + (constants.CENTRAL_TRIALS if central else constants.FORWARD_TRIALS)):
        # Along a curved constraint the trials follow an arc, whose bend is the last correction.
        share = constants.CONTRACTION**-trial
        taken, role = share * (move + share * correction), "contract" if trial else "pattern"
        end = yield from evaluator.at(base.x + times(basis.T, taken), role)
        last_length = share * length(move)
        forward_corrections = 0 if trial else constants.FORWARD_CORRECTIONS
        for _ in range(constants.CENTRAL_CORRECTIONS if central else forward_corrections):
            if not (bar <= merit(end) < math.inf and _is_worth_correcting(step, end, central)):
                break
            more = _second_order_correction(evaluator, step, share * move, end)
            if not 0 < length(more) < last_length:
                break
            taken, last_length = taken + more, length(more)
            correction = (taken - share * move) / share**2
            end = yield from evaluator.at(base.x + times(basis.T, taken), role)
        if merit(end) < bar:
            if end.excess and not central:  # a correction costs one evaluation, and an iteration n
                more = _second_order_correction(evaluator, step, share * move, end)
                if 0 < length(more) < last_length:
                    closer = yield from evaluator.at(base.x + times(basis.T, taken + more), role)
                    if merit(closer) < merit(end):
                        return closer, taken + more, share
            return end, taken, share
        if share * length(move) < shortest:
            break
    return base, move, share


def _is_worth_correcting(step: Step, end: Sample, central: bool) -> bool:
    """Tell whether a trial may have failed only as it left the constraints (the Maratos effect)."""
    if not central:
        return end.excess > 0
    base = step.derivatives.at
    return end.f - base.f < dot(step.multipliers, end.slack - base.slack) + dot(
        2 * np.abs(step.multipliers), np.abs(base.slack)
    )


def _second_order_correction(evaluator: Evaluator, step: Step, move: Vector, end: Sample) -> Vector:
    """Find the least further move that gives the active constraints their predicted slacks."""
    linear, active = step.linear, step.linear.equal | (step.multipliers > 0)
    predicted = linear.slack + times(linear.jacobian, times(step.basis.T, move))
    there = subproblem.linearize(evaluator, end, linear.jacobian, linear.error)
    held = ((there.below == 0) & (linear.below == 0)) | ((there.above == 0) & (linear.above == 0))
    there = there._replace(
        slack=there.slack - np.where(active, predicted, np.minimum(predicted, 0)),
        equal=active,
        below=np.where(held, 0, there.below),
        above=np.where(held, 0, there.above),
    )
    return subproblem.solve(there, step.basis, 0 * move)[0]
