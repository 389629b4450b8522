"""The checks that a point must pass before a constrained search calls it a minimum."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods import adaptive
from hjlib._methods.adaptive import CHECK_STEP, PERTURBATIONS, ROUNDING, SMOOTH_GROWTH, normal
from hjlib._methods.constrained import constants, differences, optimality
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.multipliers import checked_multipliers
from hjlib._methods.constrained.samples import Derivatives, Sample, Test, times
from hjlib._methods.constrained.sqp import End
from hjlib._methods.protocol import Finding, Status, Steps

LocalSearch = Callable[[Sample, Test], Steps[End]]  # from a point, until the test holds


def confirm(
    evaluator: Evaluator, local_search: LocalSearch, base: Sample, smooth: bool = True
) -> Steps[Status | None]:
    """Check a feasible point: is it `smooth`, on no plateau, and does the search come back to it?

    A confirmed one is announced, with its multipliers if it is smooth. Returns None if the checks
    have found a lower point.
    """
    derivatives = yield from differences.central(evaluator, base)
    multipliers, residual = optimality.stationarity(evaluator, derivatives)
    negligible = optimality.negligible_gain(evaluator, derivatives, multipliers, smooth)
    stationary = True
    if smooth:
        near, far = yield from _remainders(evaluator, derivatives)
        if not _is_smooth(derivatives, near, far):
            return Status.UNCONFIRMED
        stationary = optimality.is_stationary(derivatives, multipliers, residual, far, negligible)
    evaluator.charge_violations(multipliers, base)
    value, scales = evaluator.charged(base), derivatives.function_scales()
    merit = partial(Sample.merit, weights=2 * np.abs(multipliers) + scales[0] / scales[1:])

    def is_beaten() -> bool:
        """Tell whether a clearly lower feasible point has turned up."""
        return evaluator.charged(evaluator.best) < value - negligible

    point = adaptive.Point(base.x, merit(base))
    plateaus = adaptive.cross_plateaus(point, evaluator.scales)
    _, flat, jumps = yield from evaluator.minimize(plateaus, merit)
    yield (found := Finding(rough=not smooth, flat=[j for j in flat if evaluator.free[j]]))

    # Perturb x and search again, to both sides: a saddle falls away to either, and a ledge to one.
    passed, scale = not jumps.any(), evaluator.scale(base.x)
    direction = scale * normal(evaluator.random, 1, base.x.size)[0]
    for sign in (1, -1):
        if not passed or is_beaten():
            break
        for step in PERTURBATIONS:
            x = evaluator.reflected(base.x, sign * step * direction)
            start = yield from evaluator.at(x, "check")
            if abs(merit(start) - base.f) <= max(abs(base.f), derivatives.changes()[0].sum()):
                break

        def is_back(sample: Sample, step: float = step) -> bool:
            """Tell whether little is left of the perturbation."""
            return np.abs((sample.x - base.x) / scale).max() < constants.RETURN_SHARE * step

        end, stagnated = yield from local_search(start, is_back)
        as_low = end.usable and end.f <= value + constants.SAME_VALUE * negligible
        passed = is_back(end) or (as_low and not stagnated)  # it may be creeping off a saddle
    if is_beaten():
        return None
    if not (passed and stationary):
        return Status.UNCONFIRMED
    answer = evaluator.lowest
    if evaluator.best.f - answer.f > negligible:  # it owes to the tolerance
        answer = evaluator.best
        found = found._replace(x=answer.x, f=answer.given)
    if smooth:
        found = found._replace(multipliers=checked_multipliers(evaluator, derivatives, answer, far))
    yield found
    return Status.CONVERGED


def _remainders(evaluator: Evaluator, derivatives: Derivatives) -> Steps[tuple[Vector, Vector]]:
    """Give what the linearization misses along random directions, at one check step and at two."""
    base = derivatives.at
    directions = normal(evaluator.random, constants.SMOOTHNESS_DIRECTIONS, base.x.size)
    steps = 2 * CHECK_STEP * derivatives.scale * directions
    steps = evaluator.reflected(base.x, np.vstack([steps, -steps])) - base.x
    points = (base.x + share * step for step in steps for share in (0.5, 1))
    samples = yield from evaluator.at_all((x, "check", None) for x in points)
    remainders = [s.values - base.values - times(derivatives.first, s.x - base.x) for s in samples]
    return np.array(remainders[::2]), np.array(remainders[1::2])


def _is_smooth(derivatives: Derivatives, near: Vector, far: Vector) -> bool:
    """Test whether f and the nearly active constraints follow their gradients.

    When a step doubles, the remainder grows 4 to 16 times if they do, and twice at a kink.
    """
    base = derivatives.at
    change = CHECK_STEP * derivatives.function_scales()
    slight = np.abs(far) <= constants.SLIGHT_REMAINDER * change + ROUNDING * np.abs(base.values)
    curved = (far / near > SMOOTH_GROWTH[0]) & (far / near < SMOOTH_GROWTH[1])
    idle = np.r_[False, base.slack > constants.IDLE_DISTANCE * change[1:]]
    return bool((slight | curved | idle).all())
