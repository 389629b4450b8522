"""A constrained search from start to end (docs/internals.md).

`adaptive` is SQP (sqp.py), with a bundle method for kinks (bundle.py). The paper's methods run on
an augmented Lagrangian. All share the feasibility phase and the checks before a success.
"""

from functools import partial

import numpy as np

from hjlib._inputs.checks import LARGEST_MATRIX, whole
from hjlib._inputs.constraints import check_jacobian_size
from hjlib._methods.adaptive import ROUNDING, resolution
from hjlib._methods.constrained import constants, differences, optimality, scaling, sqp
from hjlib._methods.constrained.augmented_lagrangian import AugmentedLagrangian, Method
from hjlib._methods.constrained.bundle import Bundle
from hjlib._methods.constrained.components import first_points
from hjlib._methods.constrained.confirmation import LocalSearch, confirm
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.feasibility import find_feasible
from hjlib._methods.constrained.samples import Sample, never
from hjlib._methods.protocol import Settings, Status, Steps


def search(method: Method, classic: bool, settings: Settings) -> Steps[Status]:
    """Run a method under constraints, with NumPy's warnings off in our steps but not in f."""
    whole("the number of variables under constraints", settings.x0.size, most=LARGEST_MATRIX)
    steps, reply = _search(method, classic, settings), None
    while True:
        with np.errstate(all="ignore"):
            try:
                said = steps.send(reply)
            except StopIteration as stop:
                return stop.value
        reply = yield said


def _search(method: Method, classic: bool, settings: Settings) -> Steps[Status]:
    """Scale the problem, search, and fall back on other means where that confirms nothing."""
    evaluator = Evaluator(settings)
    x0, *others = first_points(settings.x0, settings.lower, settings.upper)
    start = yield from evaluator.at(x0, "start")
    check_jacobian_size(sum(part.size for part in start.given.parts), x0.size)
    nearby = yield from evaluator.at_all((x, "check", None) for x in others)
    if not evaluator.free.any():
        return Status.CONVERGED
    evaluator.forward_step = differences.step_above_rounding(start, nearby)
    scale = evaluator.scale(x0)
    too_short = evaluator.scales.first_step * scale <= resolution(np.maximum(np.abs(x0), scale))
    if too_short[evaluator.free].any():
        return Status.STEP_TOO_SMALL
    yield from scaling.measure(evaluator, start)

    outer = AugmentedLagrangian(method, evaluator)
    local = outer.local_search if classic else partial(sqp.local_search, evaluator)
    patience = evaluator.count + constants.INFEASIBLE_EVALUATIONS * (x0.size + 1)

    def is_lost(sample: Sample) -> bool:
        """Tell whether it is time for the feasibility phase."""
        return evaluator.count > patience and not evaluator.best.usable

    end, _ = yield from local(start, is_lost)
    if not evaluator.best.usable:
        yield from find_feasible(evaluator)
        if not evaluator.best.usable:
            return Status.INFEASIBLE
        outer.multipliers = 0 * outer.multipliers
        end, _ = yield from local(evaluator.best, never)
    status = yield from _confirm_smooth(evaluator, local, end)
    if status is Status.CONVERGED or classic:
        return status
    return (yield from _rough_search(evaluator, outer))


def _confirm_smooth(evaluator: Evaluator, local: LocalSearch, end: Sample) -> Steps[Status]:
    """Check where a search has ended, and search again from any lower point that turns up."""
    if not end.usable:
        end, _ = yield from local(evaluator.best, never)
    while (end := (yield from _at_other_scales(evaluator, local, end))).usable:
        status = yield from confirm(evaluator, local, end)
        if status is not None:
            return status
        end, _ = yield from local(evaluator.best, never)
    return Status.UNCONFIRMED


def _at_other_scales(evaluator: Evaluator, local: LocalSearch, end: Sample) -> Steps[Sample]:
    """Search again at larger and smaller scales, if those are in doubt, and keep what helps."""
    others = list(scaling.smaller(evaluator, end.x))
    if end.usable:
        others += yield from scaling.larger(evaluator, end)
    kept = evaluator.scales
    for scales in others:
        evaluator.scales = scales
        again, _ = yield from local(end, never)
        bar = end.excess / 2, end.f - evaluator.settings.eps * abs(end.f)
        if (again.excess, again.f) < bar:
            end, kept = again, scales
    evaluator.scales = kept
    scaling.forget_far_start(evaluator, end.x)
    return end


def _rough_search(evaluator: Evaluator, outer: AugmentedLagrangian) -> Steps[Status]:
    """Go on where gradients have proved nothing: past rounding, noise, kinks and walls."""
    yield from sqp.descend(evaluator, evaluator.best, never, constants.FORWARD_STEPS[1])
    base = evaluator.best
    again = yield from evaluator.at(base.x, "repeat")
    if not np.allclose(again.values, base.values, ROUNDING, 0):
        outer.start_at(base)
        for _ in range(constants.ITERATIONS_IN_NOISE):
            yield from outer.iterate()
        outer.penalty = max(outer.penalty, constants.NOISY_PENALTY)
        return (yield from _long_iterations(evaluator, outer))

    bundle, status = Bundle(evaluator), None
    while status is None:
        end, stagnated = yield from bundle.descend(evaluator.best, never)
        status, outer.multipliers = Status.UNCONFIRMED, bundle.multipliers
        if end.usable and not stagnated:
            status = yield from confirm(evaluator, bundle.descend, end, smooth=False)
    if status is Status.CONVERGED:
        return status
    outer.start_at(end)
    outer.penalty = constants.NOISY_PENALTY
    yield from outer.iterate()
    outer.penalty = max(outer.penalty, constants.ROUGH_PENALTY)
    return (yield from _long_iterations(evaluator, outer))


def _long_iterations(evaluator: Evaluator, outer: AugmentedLagrangian) -> Steps[Status]:
    """Iterate until the unconstrained `adaptive` confirms a minimum of the augmented Lagrangian,
    and the best feasible f is no higher than that."""
    while outer.penalty <= constants.LARGEST_PENALTY:
        yield from outer.iterate(short=False)
        yield (found := evaluator.finding._replace(x=None))
        if outer.settled and (best := evaluator.best).usable:
            derivatives = yield from differences.central(evaluator, best)
            close = optimality.negligible_gain(evaluator, derivatives, outer.multipliers, False)
            close *= constants.SAME_VALUE
            if best.f < outer.floor - close - constants.NOISE_DEVIATIONS * found.noise:
                outer.start_at(best)  # that is another minimum's floor
                outer.penalty *= constants.OTHER_MINIMUM_GROWTH
            elif best.f <= outer.floor + close:
                return Status.CONVERGED
    return Status.UNCONFIRMED
