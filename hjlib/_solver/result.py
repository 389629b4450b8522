"""A run's state as SciPy's kind of result, with a message that says what was seen."""

import math
from typing import Any

from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import Value, Vector
from hjlib._methods import CLEARLY, Finding, Run, Status
from hjlib._methods.constrained import ConstrainedRun

MESSAGES = {
    Status.UNFINISHED: "The search has not finished.",
    Status.CONVERGED: "Converged: the step has shrunk to eps.",
    Status.MAXFEV: "The budget of maxfev evaluations ran out.",
    Status.MAXITER: "The limit of maxiter iterations was reached.",
    Status.NEVER_FINITE: "f was never finite: every evaluation gave NaN or +inf.",
    Status.UNBOUNDED: "f appears unbounded below, or has no minimum: it fell until x ran away.",
    Status.STEP_TOO_SMALL: "delta is too small to change x in float64; use a larger delta.",
    Status.MAXTIME: "The limit of maxtime seconds was reached.",
    Status.INFEASIBLE: "No feasible point was found.",
    Status.UNCONFIRMED: "x is feasible, but could not be confirmed as a minimum.",
    Status.CALLBACK: "`callback` raised `StopIteration`.",
}
MINUS_INFINITY = "f is -inf at x: it is unbounded below."
STILL_FALLING = " f was still falling steadily: it needs a larger maxfev, or is unbounded below."
NO_GAIN = "Converged: a whole further search gained nothing."
NOISY = " f is noisy, with a standard deviation of about {:.2g}: x is the {}."
ROUGH = " {} is not smooth near x: it has a kink, a wall, a plateau or rounding there."
PENALTY = " If that comes from a penalty, give the constraints as `constraints=` instead."
VIOLATED = " x is the point that violates least, and {} is violated most there, by {:.3g}."
FLAT = " f did not respond to {}: it stays level to one side or both, as far as was tried."


def result_of(
    run: Run, early: list[tuple[Vector, float]], nit: int, milestones: list[float]
) -> OptimizeResult:
    """Build the result. `early` are evaluations that the run has not yet been given."""
    status = Status.UNFINISHED if run.status is None else run.status
    found, constrained = run.finding or Finding(), isinstance(run, ConstrainedRun)
    message = MINUS_INFINITY if run.fun == -math.inf else MESSAGES[status]
    # A bounded f must level off; this one fell as far in the last half as the quarter before.
    earlier, later = milestones[0] - milestones[1], milestones[1] - run.fun
    noticeable = 1e-6 * abs(run.fun) + CLEARLY * found.noise
    if status is Status.MAXFEV and later >= 0.9 * earlier and later > noticeable:
        message += STILL_FALLING
    if (found.noise or found.rough) and status is Status.CONVERGED:
        message = NO_GAIN
    if found.noise:
        answer = "lowest seen" if constrained else "best point on average"
        message += NOISY.format(found.noise, answer)
    elif found.rough and constrained:
        message += ROUGH.format("f or a constraint")
    elif found.rough:
        message += ROUGH.format("f") + PENALTY
    if found.flat:
        message += FLAT.format(", ".join(f"x[{j}]" for j in found.flat))
    x, fun = run.x, run.fun
    if early:
        x, fun = min([(x, fun), *early], key=lambda pair: run.rank(pair[1]))
    if found.x is not None and fun > -math.inf:
        x, fun = found.x, found.f
    more: dict[str, Any] = {"noise": found.noise} if run.finding else {}
    if isinstance(run, ConstrainedRun):
        more |= {"maxcv": math.nan, "multipliers": None}
        if found.multipliers is not None and status is Status.CONVERGED:
            more["multipliers"] = run.constraints.by_constraint(found.multipliers)
        if isinstance(fun, Value):  # so there has been an evaluation
            more["maxcv"] = run.constraints.maxcv(fun)
            if violation := run.rank(fun)[0]:
                message = MESSAGES[status] + VIOLATED.format(run.constraints.worst(fun), violation)
                message += f" {MESSAGES[Status.MAXFEV]}" if run.nfev >= run.maxfev else ""
    return OptimizeResult(
        x=x.copy(),
        fun=float(fun),
        nfev=run.nfev + len(early),
        nit=nit,
        success=status is Status.CONVERGED,
        status=status,
        message=message,
        flat=list(found.flat),
        **more,
    )
