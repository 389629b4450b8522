"""SQP's two line searches, which contract a move until the ℓ₁ merit function falls.

A trial may fail only as it has left a curved constraint (the Maratos effect). A second-order
correction then leads back to it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import dot
from hjlib._methods.constrained import constants, subproblem
from hjlib._methods.constrained.differences import Derivatives
from hjlib._methods.constrained.evaluator import Evaluator, Sample, Test, times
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


def quick_search(arc: "Arc", forward_step: float) -> Steps[Trial | None]:
    """Search after forward differences: correct only the full move, and the one that is taken."""
    for share in arc.shares(constants.FORWARD_TRIALS, shortest=forward_step):
        trial = yield from arc.at(share)
        if share == 1:
            most = constants.FORWARD_CORRECTIONS
            trial = yield from arc.bend(trial, most, lambda end: end.excess > 0)
        if trial.merit < arc.first_merit:
            # A correction costs one evaluation, and an iteration n.
            closer = (yield from arc.corrected(trial)) if trial.end.excess else None
            return closer if closer and closer.merit < trial.merit else trial
    return None


def thorough_search(arc: "Arc", forward_step: float) -> Steps[Trial | None]:
    """Search after central differences: contract much further, and correct any trial."""
    base, multipliers = arc.step.derivatives.at, arc.step.multipliers

    def lagrangian_fell(end: Sample) -> bool:
        """Tell whether the Lagrangian fell, or rose by less than the base's slacks explain."""
        allowance = dot(2 * np.abs(multipliers), np.abs(base.slack))
        return end.f - base.f < dot(multipliers, end.slack - base.slack) + allowance

    for share in arc.shares(constants.CENTRAL_TRIALS, forward_step * constants.CENTRAL_STEP):
        trial = yield from arc.at(share)
        trial = yield from arc.bend(trial, constants.CENTRAL_CORRECTIONS, lagrangian_fell)
        if trial.merit < arc.first_merit:
            return trial
    return None


class Arc:
    """The path of the trials: t·move + t²·correction, with the last correction that was made."""

    def __init__(self, evaluator: Evaluator, step: Step, weights: Vector) -> None:
        self._evaluator, self.step, self._weights = evaluator, step, weights
        self._base, scales = step.derivatives.at, step.derivatives.function_scales()
        # An inactive constraint has no weight yet, but must not be overrun by far.
        self._most = np.abs(self._base.slack) + scales[1:] + evaluator.constraints.tolerance
        self.first_merit = self._merit(self._base)
        self._move = step.move * min(1, constants.LONGEST_MOVE / self._length(step.move))
        self._correction = 0 * self._move

    def shares(self, contractions: int, shortest: float) -> Iterator[float]:
        """Yield ever smaller shares t, until one gives a move below `shortest` scales."""
        if not 0 < self._length(self.step.move) < math.inf:
            return
        for count in range(1 + contractions):
            yield (share := constants.CONTRACTION**-count)
            if share * self._length(self._move) < shortest:
                return

    def at(self, share: float) -> Steps[Trial]:
        """Try the point at this share."""
        move = share * (self._move + share * self._correction)
        return self._try(move, share, share * self._length(self._move))

    def bend(self, trial: Trial, most: int, is_promising: Test) -> Steps[Trial]:
        """Correct a trial while it fails but is promising, and let later trials follow that."""
        for _ in range(most):
            if not (self.first_merit <= trial.merit < math.inf and is_promising(trial.end)):
                break
            if not (closer := (yield from self.corrected(trial))):
                break
            trial = closer
            self._correction = (trial.move - trial.share * self._move) / trial.share**2
        return trial

    def corrected(self, trial: Trial) -> Steps[Trial | None]:
        """Try one second-order correction, unless the corrections have stopped shrinking."""
        straight = trial.share * self._move
        more = _second_order_correction(self._evaluator, self.step, straight, trial.end)
        if not 0 < (length := self._length(more)) < trial.last_length:
            return None
        return (yield from self._try(trial.move + more, trial.share, length))

    def _try(self, move: Vector, share: float, last_length: float) -> Steps[Trial]:
        """Evaluate the point that a move leads to."""
        x = self._base.x + times(self.step.basis.T, move)
        end = yield from self._evaluator.at(x, "pattern" if share == 1 else "contract")
        return Trial(end, self._merit(end), move, share, last_length)

    def _merit(self, sample: Sample) -> float:
        """Give the merit function, or inf where a constraint is overrun."""
        overrun = (self._evaluator.constraints.violations(sample.slack) > self._most).any()
        return math.inf if overrun else self._evaluator.merit(sample, self._weights)

    def _length(self, move: Vector) -> float:
        """Give a move's largest change of a variable, in scales."""
        return np.abs(times(self.step.basis.T, move) / self.step.derivatives.scale).max()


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
