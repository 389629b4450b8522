"""A proximal bundle method (Kiwiel 1990): `adaptive` where f or a constraint has kinks.

A gradient shows one smooth piece of a function such as the largest of many stresses. So those of
earlier points are kept, as cuts: further linear constraints in the subproblem.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from hjlib._inputs.checks import Mask, Vector
from hjlib._methods.adaptive import normal
from hjlib._methods.constrained import constants, differences, subproblem
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample, Test, norms, times
from hjlib._methods.constrained.sqp import End, axis_basis
from hjlib._methods.protocol import Iteration, Steps


class Cut(NamedTuple):
    """The linearization at x of one function: 0 is f, and the others are the slacks."""

    function: int
    x: Vector
    value: float
    gradient: Vector


class Bundle:
    """The bundle method, which keeps the `multipliers` of its last subproblem."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._random = evaluator, RandomState(0)
        self.multipliers = np.zeros(evaluator.constraints.equal.size)

    def descend(self, base: Sample, arrived: Test) -> Steps[End]:
        """Iterate until x has `arrived`, or the cuts allow no move. One that fails adds a cut."""
        evaluator, n = self._evaluator, base.x.size
        cuts: deque[Cut] = deque(maxlen=constants.CUTS_KEPT * (n + 1))
        proximity, weights = evaluator.scales.first_step, np.zeros(base.slack.size)
        derivatives, stagnated = (yield from self._derivatives_near(base, proximity)), True
        for _ in range(constants.BUNDLE_MOVES + constants.BUNDLE_MOVES_A_VARIABLE * n):
            if arrived(base) or proximity < evaluator.forward_step or not derivatives.are_finite:
                stagnated = not derivatives.are_finite
                break
            scale = evaluator.probe_scale(base.x)
            yield Iteration(base.x, base.f, base.x, base.f, proximity * float(scale.max()))
            step = self._step(base, derivatives, cuts, proximity)
            weights = subproblem.merit_weights(weights, self.multipliers)
            length = np.abs(step / scale).max()
            settled = length < evaluator.forward_step * min(proximity, 1) and not base.excess
            if settled or not 0 < length < math.inf:
                stagnated = False
                break

            step = step * min(1, constants.LONGEST_BUNDLE_MOVE / length)
            end = yield from evaluator.at(base.x + step, "pattern")
            there = yield from self._derivatives_near(end, min(length, 1))
            relevant = np.r_[True, (self.multipliers > 0) | (end.slack < 0)]
            if end.merit(weights) < base.merit(weights):  # a serious step
                base, derivatives, there = end, there, derivatives
                proximity *= constants.PROXIMITY_GROWTH
            else:  # a null step
                proximity /= constants.PROXIMITY_REDUCTION
            cuts += _cuts(there, relevant & np.r_[True, ~evaluator.constraints.equal])
        return End((yield from subproblem.restore(evaluator, base, derivatives)), stagnated)

    def _derivatives_near(self, sample: Sample, moved: float) -> Steps[Derivatives]:
        """Take the derivatives a little off a point, where no two pieces of a function tie."""
        evaluator = self._evaluator
        least = constants.LEAST_TIE_BREAK * evaluator.forward_step
        offset = max(constants.TIE_BREAK_SHARE * moved, least) * evaluator.probe_scale(sample.x)
        x = evaluator.reflected(sample.x, offset * normal(self._random, 1, sample.x.size)[0])
        near = yield from evaluator.at(x, "sample")
        return (yield from differences.forward(evaluator, near))

    def _step(
        self, base: Sample, derivatives: Derivatives, kept: deque[Cut], proximity: float
    ) -> Vector:
        """Solve the subproblem, in x and one more variable that bounds the cuts of f."""
        cuts = [*_cuts(derivatives, np.ones(len(derivatives.first), bool)), *kept]
        functions, points, values, gradients = map(np.array, zip(*cuts, strict=True))
        # A cut may be out by its curvature, and is never allowed to forbid the base for that.
        terms = gradients * (base.x - points)
        errors = np.abs(values + terms.sum(axis=1) - base.values[functions])
        errors = np.maximum(errors - constants.FORWARD_ERROR * np.abs(terms).sum(axis=1), 0)

        linear = subproblem.linearize(self._evaluator, base, derivatives.jacobian)
        of_f, equal = functions == 0, np.r_[False, linear.equal][functions]
        linear = linear._replace(
            slack=np.r_[0, linear.slack][functions] + np.where(equal, 0, errors),
            jacobian=np.c_[np.where(of_f[:, None], -gradients, gradients), of_f],
            equal=equal,
            below=np.r_[linear.below, np.inf],
            above=np.r_[linear.above, np.inf],
        )
        basis = axis_basis(self._evaluator, derivatives, proximity)
        length = math.sqrt(proximity * derivatives.function_scales()[0])
        weight = constants.EPIGRAPH_WEIGHT * length
        extended = np.pad(basis, (0, 1))
        extended[-1, -1] = weight
        longest = min(length, 1 / norms(basis / derivatives.scale).min())
        wanted = np.r_[np.zeros(len(basis)), -weight]
        move, shares = subproblem.solve(linear, extended, wanted, longest)
        self.multipliers = np.bincount(functions, shares)[1:].astype(float)
        return times(basis.T, move[:-1])


def _cuts(derivatives: Derivatives, wanted: Mask) -> list[Cut]:
    """Make a cut of each wanted function whose gradient is known."""
    at, known = derivatives.at, np.isfinite(derivatives.first).all(axis=1)
    functions = np.flatnonzero(wanted & known).tolist()
    return [Cut(i, at.x, at.values[i], derivatives.first[i].copy()) for i in functions]
