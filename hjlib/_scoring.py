"""What counts as solved, after Moré and Wild (2009): f ≤ f_best + τ·gap, within a budget.

With a known best value, a store keeps only the records that this rule needs. So a change to the
rule must also change the names of those folders, in `Store._folder`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

ACCURACIES = {"evals_1e-1": 1e-1, "evals_1e-3": 1e-3, "evals_1e-5": 1e-5, "evals_1e-7": 1e-7}
SLACK = 0.01  # two best values count as one if they differ by this share of the accuracy


class Outcome(NamedTuple):
    """How a run ended. Its best value fell to `values[i]` at evaluation `counts[i]`.

    With constraints only feasible points count, and f at an infeasible start has the count 0.
    """

    nfev: int
    fun: float
    status: str
    counts: Sequence[int] = ()
    values: Sequence[float] = ()


def accuracy(name: str, value: Any) -> float:
    if value not in ACCURACIES.values():
        raise ValueError(f"{name} must be 1e-1, 1e-3, 1e-5 or 1e-7, got {value!r}")
    return float(value)


def gap(f_start: float, f_best: float, feasible: bool = True) -> float:
    """What τ is a share of. From an infeasible start f may even have to rise, so there it is the
    size of the best value. As that may be 0, it is at least |f(x0)| or 1, whichever is less."""
    if feasible:
        return max(f_start - f_best, 0.0)
    return max(abs(f_best), min(1.0, abs(f_start) or 1.0))


def gap_of(run: Outcome, f_best: float) -> float:
    """Where f(x0) is not finite, the first finite value stands in for it."""
    return gap(run.values[0], f_best, feasible=run.counts[0] > 0)


def goals(f_best: float, gap: float) -> list[float]:
    """For each τ, the highest value that solves the problem."""
    return [f_best + tau * gap for tau in ACCURACIES.values()]


def first_reaching(run: Outcome, f_best: float) -> list[int | None]:
    """For each τ, the index of the record that solves the problem."""
    if not run.values:
        return [None] * len(ACCURACIES)
    highest = goals(f_best, gap_of(run, f_best))
    results = [(i, f) for i, f in enumerate(run.values) if run.counts[i]]
    return [next((i for i, f in results if f <= goal), None) for goal in highest]
