"""The feasibility phase of every method: minimize the violation alone, whatever f is."""

import math
from functools import partial

from hjlib._extensions import adaptive
from hjlib._extensions.constrained.evaluator import Evaluator, Sample, finite
from hjlib._extensions.constrained.scaling import Scaling
from hjlib._extensions.constrained.subproblem import restore
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Finding, Steps


def find_feasible(evaluator: Evaluator, scaling: Scaling) -> Steps[None]:
    """Run the unconstrained `adaptive` until some point is feasible and has a finite f.

    It takes the norm of the violations first, as that leads into the interior. Then it takes their
    squares, which are smooth at an equality.
    """
    search = partial(adaptive.search, parts=adaptive.Parts())
    for power in (0.5, 1):
        start = evaluator.best
        derivatives = yield from scaling.forward(start)
        merit = partial(_violation, evaluator, derivatives.function_scales()[1:], power)
        steps = scaling.scales.first_step * scaling.full(start.x)
        settings = evaluator.settings._replace(x0=start.x, delta=steps)
        method = adaptive.on_free_variables(search, settings)
        yield from evaluator.minimize(method, merit, start, until=lambda best: best.usable)
        evaluator.finding = Finding()  # that was of the violation, and not of f
        if not evaluator.best.usable:
            derivatives = yield from scaling.forward(evaluator.best)
            yield from restore(evaluator, derivatives.at, derivatives)
        if evaluator.best.usable:
            break


def _violation(evaluator: Evaluator, scales: Vector, power: float, sample: Sample) -> float:
    """Give a power of the sum of the squared, scaled violations."""
    violations = evaluator.constraints.violations(sample.slack) / scales
    if (violations != finite(violations)).any():
        return math.inf
    return adaptive.dot(violations, violations) ** power
