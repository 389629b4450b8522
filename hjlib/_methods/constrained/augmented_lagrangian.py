"""Any method under constraints, by the augmented Lagrangian method (Powell, Hestenes, Rockafellar).

The scales of f and of the constraints come from their gradients, so there is no weight to choose.
"""

import math
from collections.abc import Callable

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import PERTURBATIONS, dot, finite
from hjlib._methods.constrained import constants, differences
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample, Test
from hjlib._methods.constrained.sqp import End
from hjlib._methods.constrained.subproblem import restore
from hjlib._methods.protocol import Settings, Status, Steps

Method = Callable[[Settings], Steps[Status]]


class AugmentedLagrangian:
    """The outer iterations around a method, and what passes from each to the next.

    After one, `base` is its lowest point and `floor` the augmented Lagrangian there. If that is a
    minimum, no feasible point close by is below the floor. `residual` is how far the multipliers
    were out.
    """

    def __init__(self, method: Method, evaluator: Evaluator) -> None:
        self._method, self._evaluator = method, evaluator
        self.multipliers = np.zeros(evaluator.constraints.equal.size)
        self.penalty, self.floor, self.settled = constants.FIRST_PENALTY, math.inf, False
        self._first_step = evaluator.scales.first_step

    def start_at(self, base: Sample) -> None:
        """Begin again from another point, with the multipliers and the penalty as they are."""
        self.base, self.residual, self._step = base, math.inf, self._first_step
        self.derivatives: Derivatives | None = None

    def local_search(self, base: Sample, arrived: Test) -> Steps[End]:
        """Make short outer iterations, until x has `arrived` or gets no further."""
        self.start_at(base)
        self._first_step = min(self._first_step, PERTURBATIONS[0])  # later starts are close
        self.penalty = min(self.penalty, constants.LARGEST_RESTART_PENALTY)
        small = constants.SETTLED_RESIDUAL * self._evaluator.settings.eps
        while True:
            end = yield from self.iterate()
            done = self.settled and self.residual < small
            if done or arrived(end) or self.penalty > constants.LARGEST_PENALTY:
                return End(end)

    def iterate(self, short: bool = True) -> Steps[Sample]:
        """Make one outer iteration: minimize, and then update the multipliers and the penalty.

        The method runs to its own end, unless the iteration is `short`. Returns a feasible point
        close to the new base, if it finds one.
        """
        evaluator, base, eps = self._evaluator, self.base, self._evaluator.settings.eps
        secant = constants.NOISY_SECANT_STEP if evaluator.finding.noise else constants.SECANT_STEP
        if self.derivatives is None:
            self.derivatives = yield from differences.forward(evaluator, base, secant)
        scales = self.derivatives._replace(at=base, scale=evaluator.probe_scale(base.x))
        f_scale, slack_scales = np.split(scales.function_scales(), [1])
        penalties = self.penalty * f_scale / slack_scales / slack_scales
        end, status = yield from self._minimize(penalties, short)

        before, after = base.violations / slack_scales, end.violations / slack_scales
        ran_away = (after > np.maximum(constants.RUNAWAY_GROWTH * before, 1)).any()
        if self.floor == math.inf or ran_away:
            self.penalty, self.settled = constants.RUNAWAY_GROWTH * self.penalty, False
            return base
        multipliers = finite(self._updated(end, penalties))
        moved = np.abs((end.x - base.x) / evaluator.scale(base.x)).max()
        changes = (multipliers - self.multipliers) / penalties / slack_scales
        residual = np.abs(changes).max(initial=0)
        if residual > max(self.residual / 2, moved, eps):  # stuck outside, and not on the way
            self.penalty *= constants.PENALTY_GROWTH
            if moved < eps and residual > constants.SECANT_STEP and evaluator.best.usable:
                self.multipliers = 0 * multipliers  # an infeasible local minimum: go back
                self.start_at(evaluator.best)
                return end
        if moved > secant / 2:
            self.derivatives = yield from differences.forward(evaluator, end, secant)
        self.base, self.multipliers, self.residual = end, multipliers, residual
        step = max(moved * constants.NEXT_STEP_SHARE, self._step / constants.LARGEST_STEP_REDUCTION)
        self._step = min(max(step, eps), evaluator.scales.first_step)
        fine = not short or self._step <= constants.SETTLED_STEP * eps
        self.settled = status is not None and fine
        return (yield from restore(evaluator, end, self.derivatives))

    def _updated(self, sample: Sample, penalties: Vector) -> Vector:
        """Give the first-order estimate of the multipliers at a sample."""
        multipliers = self.multipliers - penalties * sample.slack
        return np.where(self._evaluator.constraints.equal, multipliers, np.maximum(multipliers, 0))

    def _minimize(self, penalties: Vector, short: bool) -> Steps[tuple[Sample, Status | None]]:
        """Run the method on the augmented Lagrangian, for its lowest point and how it ended."""
        evaluator, base, eps = self._evaluator, self.base, self._evaluator.settings.eps
        self.floor, end, scale = math.inf, base, evaluator.scale(base.x)

        def augmented(sample: Sample) -> float:
            """Give the augmented Lagrangian, and note the lowest."""
            nonlocal end
            new, old = self._updated(sample, penalties), self.multipliers
            value = sample.f + dot((new - old) / penalties, new + old) / 2
            if value < self.floor:
                self.floor, end = value, sample
            return value if math.isfinite(value) else math.inf

        step, last_step, most = evaluator.scales.first_step, eps, math.inf
        if short:
            step, most = self._step, constants.INNER_EVALUATIONS * (base.x.size + 1)
            last_step = max(step / constants.INNER_STEP_RANGE, eps / 10)
            last_step *= scale[evaluator.free].max()
        settings = evaluator.settings._replace(x0=base.x, delta=step * scale, eps=last_step)
        status = yield from evaluator.minimize(self._method(settings), augmented, base, most)
        if (found := evaluator.finding).x is not None:  # under noise the lowest value is luck
            self.floor, end = found.f, (yield from evaluator.at(found.x, "repeat"))
        return end, status
