"""SQP's line search, which contracts a move until the ℓ₁ merit function falls.

A trial may fail only as it has left a curved constraint (the Maratos effect). A second-order
correction then leads back to it.
"""

import math
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import dot
from hjlib._methods.constrained import constants, subproblem
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample, times
from hjlib._methods.protocol import Steps


class Step(NamedTuple):
    """One iteration's derivatives, and the solution of its subproblem."""

    derivatives: Derivatives
    linear: subproblem.Linearization
    basis: Vector
    move: Vector
    multipliers: Vector


class Trial(NamedTuple):
    """A point that a line search has tried."""

    end: Sample
    merit: float
    move: Vector  # that led there, with its corrections
    share: float  # of the full move
    last_length: float  # of the move or its last correction; the next must be shorter


def line_search(
    evaluator: Evaluator, step: Step, weights: Vector, thorough: bool
) -> Steps[Trial | None]:
    """Try t·move + t²·correction, with the last correction that was made, for ever smaller t.

    A quick search, after forward differences, corrects only the full move and the one that is
    taken. A `thorough` one contracts much further, and corrects any trial.
    """
    derivatives, _, basis, full, multipliers = step
    base = derivatives.at
    # An inactive constraint has no weight yet, but must not be overrun by far.
    most = np.abs(base.slack) + derivatives.function_scales()[1:] + evaluator.constraints.tolerance

    def length(move: Vector) -> float:
        """Give a move's largest change of a variable, in scales."""
        return np.abs(times(basis.T, move) / derivatives.scale).max()

    def attempt(move: Vector, share: float, last_length: float) -> Steps[Trial]:
        """Evaluate the point that a move leads to."""
        role = "pattern" if share == 1 else "contract"
        end = yield from evaluator.at(base.x + times(basis.T, move), role)
        merit = math.inf if (end.violations > most).any() else end.merit(weights)
        return Trial(end, merit, move, share, last_length)

    def corrected(trial: Trial) -> Steps[Trial | None]:
        """Try one second-order correction, unless the corrections have stopped shrinking."""
        more = _second_order_correction(evaluator, step, trial.share * full, trial.end)
        if not 0 < length(more) < trial.last_length:
            return None
        return (yield from attempt(trial.move + more, trial.share, length(more)))

    def lagrangian_fell(end: Sample) -> bool:
        """Tell whether the Lagrangian fell, or rose by less than the base's slacks explain."""
        allowance = dot(2 * np.abs(multipliers), np.abs(base.slack))
        return end.f - base.f < dot(multipliers, end.slack - base.slack) + allowance

    if not 0 < length(full) < math.inf:
        return None
    full = full * min(1, constants.LONGEST_MOVE / length(full))
    correction, first_merit = 0 * full, base.merit(weights)
    contractions, corrections = constants.FORWARD_TRIALS, constants.FORWARD_CORRECTIONS
    shortest = evaluator.forward_step
    if thorough:
        contractions, corrections = constants.CENTRAL_TRIALS, constants.CENTRAL_CORRECTIONS
        shortest *= constants.CENTRAL_STEP

    for count in range(1 + contractions):
        share = constants.CONTRACTION**-count
        trial = yield from attempt(share * (full + share * correction), share, share * length(full))
        for _ in range(corrections):
            if not first_merit <= trial.merit < math.inf:
                break
            promising = lagrangian_fell(trial.end) if thorough else share == 1 and trial.end.excess
            closer = (yield from corrected(trial)) if promising else None
            if not closer:
                break
            trial, correction = closer, (closer.move - share * full) / share**2
        if trial.merit < first_merit:
            # A correction costs one evaluation, and an iteration n.
            closer = (yield from corrected(trial)) if trial.end.excess and not thorough else None
            return closer if closer and closer.merit < trial.merit else trial
        if share * length(full) < shortest:
            break
    return None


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
