"""The best value of a problem that has no known one, and the runs that ran away from it."""

import math
import warnings

from hjlib._methods import DEFAULTS, METHODS
from hjlib._problems import Start
from hjlib._scoring import ACCURACIES, SLACK, Outcome, gap_of
from hjlib._sweeps.outcome import Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.runaways import FAR, depth, descend, is_at_rest, is_doubtful, runs_away

ADAPTIVE = METHODS["adaptive"]
REFERENCE_EPS, REFERENCE_BUDGET = 1e-6, 1000  # the defaults of `minimize`
CLEARLY = 0.1  # of the gap: so far below every settled run, another is on its way down


def reference_setting(methods: Methods, n: int) -> Setting:
    """Give the run of `adaptive` that a best value is taken from. A user's may have that name."""
    name = "adaptive" if methods.get("adaptive", ADAPTIVE) == ADAPTIVE else "hjlib.adaptive"
    return Setting(name, None, None, DEFAULTS["delta"], REFERENCE_EPS, REFERENCE_BUDGET * (n + 1))


def best_value(outcomes: dict[Start, Outcomes], methods: Methods) -> float:
    """Find the best value of starts that share a minimum, and mark the runs that ran away.

    It is the lowest reference, or the estimate that was given, unless a run is clearly lower. It
    is NaN, which none reaches, if no run improved, or if f falls without bound and none settled.
    """
    first = next(iter(outcomes))
    if first.known_best is not None:
        return first.known_best
    given = [start.problem.f_best for start in outcomes if start.problem.f_best is not None]
    reference = reference_setting(methods, first.x0.size)
    runs = {
        (start, setting): run
        for start in outcomes
        for setting, run in outcomes[start].items()
        if run.counts and run.counts[-1]  # it has a finite and feasible value
    }
    own = outcomes[first].get(reference)
    if own and own.status.startswith("error") and own.nfev:  # 0 if it killed its process
        again, _ = descend(first, reference)  # past the points where f raises
        if again.counts and again.counts[-1]:
            runs[first, reference] = again
    floor, limit = _floor_and_limit(runs, methods, reference, given)
    for (start, setting), run in list(runs.items()):
        if run.status == "unbounded" or run.values[-1] < limit:
            outcomes[start][setting] = Outcome(run.nfev, run.fun, "unbounded")
            del runs[start, setting]
    # After a start where f is not finite, the first finite value is an improvement too.
    improved = [run for run in runs.values() if run.counts[-1] > 1]
    if not improved or math.isnan(floor):
        return min(given, default=math.nan)
    lowest = min(run.values[-1] for run in runs.values())
    references = [run.values[-1] for (_, setting), run in runs.items() if setting == reference]
    estimate = min(given + references, default=math.inf)
    # An estimate that a run beats by a mere hair stands, so that batches can be pooled.
    hair = SLACK * min(ACCURACIES.values()) * gap_of(improved[0], lowest)
    return estimate if estimate - lowest <= hair else lowest


def _floor_and_limit(
    runs: dict[tuple[Start, Setting], Outcome],
    methods: Methods,
    reference: Setting,
    given: list[float],
) -> tuple[float, float]:
    """Give the lowest value at which a run came to rest, or NaN, and the value below which a run
    has run away. Both are −inf unless f falls without bound."""
    if not runs:
        return -math.inf, -math.inf
    (start, setting), lowest = min(runs.items(), key=lambda item: item[1].values[-1])
    references = [run for (_, setting), run in runs.items() if setting == reference]
    sound = given + [run.values[-1] for run in references if not is_doubtful(run)]
    f_start = lowest.values[0]
    level = min(sound, default=f_start)
    deepest = FAR if lowest.status == "converged" else 1
    suspect = depth(lowest, level) > deepest or any(map(is_doubtful, references))
    if not (suspect and runs_away(start, methods, setting, lowest, reference)):
        return -math.inf, -math.inf
    warnings.warn(
        f"f of problem {start.problem.name!r} falls without bound, so give it `bounds`. The runs "
        "that ran away have the status 'unbounded', and count as unsolved",
        stacklevel=6,
    )
    settled = list(sound)
    for run in filter(is_at_rest, runs.values()):
        deepest = FAR if sound and run.status == "converged" else 1
        if depth(run, level) <= deepest:
            settled.append(run.values[-1])
    if not settled:
        return math.nan, f_start - abs(f_start)
    return min(settled), min(settled) - CLEARLY * abs(f_start - min(settled))
