"""The feasibility phase of every method: minimize the violation alone, whatever f is."""

import itertools
import math
from functools import partial

import numpy as np
from numpy.random import RandomState

from hjlib._inputs.checks import Vector
from hjlib._methods import adaptive
from hjlib._methods.constrained import constants, differences
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Sample
from hjlib._methods.constrained.subproblem import restore
from hjlib._methods.protocol import Finding, Steps


def find_feasible(evaluator: Evaluator) -> Steps[None]:
    """Run the unconstrained `adaptive` until some point is feasible and has a finite f.

    It takes the norm of the violations first, as that leads into the interior. Then it takes their
    squares, which are smooth at an equality. An attempt that goes on for long may be stuck in a
    narrow valley, so it is cut off, and the next begins a step away.
    """
    search = partial(adaptive.search, parts=adaptive.Parts())
    random, n, ended = RandomState(0), evaluator.best.x.size, 0
    for attempt in itertools.count():
        start, power = evaluator.best, 1 if attempt % 2 else 0.5
        steps = evaluator.scales.first_step * evaluator.scale(start.x)
        if attempt and not ended:
            away = evaluator.reflected(start.x, steps * adaptive.normal(random, 1, n)[0])
            start = yield from evaluator.at(away, "sample")
        derivatives = yield from differences.forward(evaluator, start)
        merit = partial(_violation, derivatives.function_scales()[1:], power)
        settings = evaluator.settings._replace(x0=start.x, delta=steps)
        method = adaptive.on_free_variables(search, settings)
        most = constants.FEASIBILITY_EVALUATIONS * (n + 1) * 2 ** (attempt // 2)
        status = yield from evaluator.minimize(method, merit, start, most, lambda best: best.usable)
        ended = 0 if status is None else ended + 1  # attempts in a row that were not cut off
        evaluator.finding = Finding()  # that was of the violation, and not of f
        if not evaluator.best.usable:
            derivatives = yield from differences.forward(evaluator, evaluator.best)
            yield from restore(evaluator, derivatives.at, derivatives)
        if evaluator.best.usable or ended == 2:
            break


def _violation(scales: Vector, power: float, sample: Sample) -> float:
    """Give a power of the sum of the squared, scaled violations."""
    violations = sample.violations / scales
    if not np.isfinite(violations).all():
        return math.inf
    return adaptive.dot(violations, violations) ** power
