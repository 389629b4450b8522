"""A run's state as SciPy's kind of result, with a message that says what was seen."""

import math
from typing import Any

from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import Vector
from hjlib._methods import CLEARLY, Finding, Run, Status

MESSAGES = {
    Status.UNFINISHED: "The search has not finished.",
    Status.CONVERGED: "Converged: the step has shrunk to eps.",
    Status.MAXFEV: "The budget of maxfev evaluations ran out.",
    Status.MAXITER: "The limit of maxiter iterations was reached.",
    Status.NEVER_FINITE: "f was never finite: every evaluation gave NaN or +inf.",
    Status.UNBOUNDED: "f appears unbounded below: it fell without bound until x neared overflow.",
    Status.STEP_TOO_SMALL: "delta is too small to change x in float64; use a larger delta.",
    Status.MAXTIME: "The limit of maxtime seconds was reached.",
    Status.CALLBACK: "`callback` raised `StopIteration`.",
}
MINUS_INFINITY = "f is -inf at x: it is unbounded below."
STILL_FALLING = " f was still falling steadily: it needs a larger maxfev, or is unbounded below."
NO_GAIN = "Converged: a whole further search gained nothing."
NOISY = " f is noisy, with a standard deviation of about {:.2g}: x is the best point on average."
ROUGH = " f is not smooth near x: it has a kink, a wall, a plateau or rounding there."
FLAT = " f did not respond to {}: it stays level to one side or both, as far as was tried."


def result_of(
    run: Run, early: list[tuple[Vector, float]], nit: int, milestones: list[float]
) -> OptimizeResult:
    """`early` are evaluations that the run has not yet been given."""
    status = Status.UNFINISHED if run.status is None else run.status
    found = run.finding or Finding()
    message = MINUS_INFINITY if run.fun == -math.inf else MESSAGES[status]
    # A bounded f must level off; this one fell as far in the last half as the quarter before.
    earlier, later = milestones[0] - milestones[1], milestones[1] - run.fun
    noticeable = 1e-6 * abs(run.fun) + CLEARLY * found.noise
    if status is Status.MAXFEV and later >= 0.9 * earlier and later > noticeable:
        message += STILL_FALLING
    if found.noise or found.rough:
        message = NO_GAIN if status is Status.CONVERGED else message
        message += NOISY.format(found.noise) if found.noise else ROUGH
    if found.flat:
        message += FLAT.format(", ".join(f"x[{j}]" for j in found.flat))
    x, fun = best_of([(run.x, run.fun), *early])
    if found.x is not None and fun > -math.inf:
        x, fun = found.x, found.f
    return OptimizeResult(
        x=x.copy(),
        fun=fun,
        nfev=run.nfev + len(early),
        nit=nit,
        success=status is Status.CONVERGED,
        status=status,
        message=message,
        flat=list(found.flat),
        **({"noise": found.noise} if run.finding else {}),
    )


def best_of(evaluations: list[tuple[Any, float]]) -> tuple[Any, float]:
    return min(evaluations, key=lambda pair: math.inf if math.isnan(pair[1]) else pair[1])
