"""What counts as solved, after Moré and Wild (2009): f ≤ f_best + τ·gap, within a budget.

Workers import this file, so it takes tables of runs without loading pandas itself.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from hjlib._problems import Problem

if TYPE_CHECKING:
    from pandas import DataFrame

ACCURACIES = {"evals_1e-1": 1e-1, "evals_1e-3": 1e-3, "evals_1e-5": 1e-5, "evals_1e-7": 1e-7}
SCORES = ["evals", "kappa", "solved"]
SHORT_BUDGET, SHORT_TAU = 10, 1e-3  # a short run, about as long as the paper's
LONG_BUDGET, LONG_TAU = 100, 1e-5  # a long run, by default
LEVEL = 0.05  # of every test
FEWEST_FUNCTIONS = 6  # with fewer, no test by function could give p < 0.05
SLACK = 0.01  # two best values count as one if they differ by this share of the accuracy


class Records(Protocol):
    """A run's best value fell to `values[i]` at evaluation `counts[i]`.

    With constraints only feasible points count, and f at an infeasible start has the count 0.
    """

    @property
    def counts(self) -> Sequence[int]: ...
    @property
    def values(self) -> Sequence[float]: ...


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


def _gap_of(run: Records, f_best: float) -> float:
    """Where f(x0) is not finite, the first finite value stands in for it."""
    return gap(run.values[0], f_best, feasible=run.counts[0] > 0)


def goals(f_best: float, gap: float) -> list[float]:
    """For each τ, the highest value that solves the problem."""
    return [f_best + tau * gap for tau in ACCURACIES.values()]


def first_reaching(run: Records, f_best: float) -> list[int | None]:
    """For each τ, the index of the record that solves the problem."""
    if not run.values:
        return [None] * len(ACCURACIES)
    highest = goals(f_best, _gap_of(run, f_best))
    results = [(i, f) for i, f in enumerate(run.values) if run.counts[i]]
    return [next((i for i, f in results if f <= goal), None) for goal in highest]


def scoring_rule() -> list[list[int | None]]:
    """Score some made-up runs, so that a store can tell when the rule above has been changed."""
    shares, scores = [0.9**k for k in range(350)], []
    for first, f_best, gap in itertools.product((0, 1), (-300.0, 0.0, 0.02, 7.0), (0.003, 50.0)):
        values = [f_best + gap * share for share in shares]
        run = SimpleNamespace(counts=range(first, first + len(values)), values=values)
        scores.append(first_reaching(run, f_best))
    return scores


def best_value(problem: Problem, runs: Iterable[Records]) -> float:
    """The known one, or else the lowest reached. NaN, which none reaches, if no run improved."""
    if problem._known_best is not None:
        return problem._known_best
    # After a start where f is not finite, the first finite value is an improvement too.
    runs = list(runs)
    improved = [run for run in runs if run.counts and run.counts[-1] > 1]
    # One of several starts may itself be the lowest point.
    last = (record for run in runs for record in zip(run.counts[-2:], run.values[-2:], strict=True))
    lowest = min(
        (f for count, f in last if improved and count and math.isfinite(f)), default=math.nan
    )
    if problem.f_best is None:
        return lowest
    if not lowest < problem.f_best:
        return problem.f_best
    # An estimate that a run beats by a mere hair stands, so that batches can be pooled.
    hair = SLACK * min(ACCURACIES.values()) * _gap_of(improved[0], lowest)
    return problem.f_best if problem.f_best - lowest <= hair else lowest


def at_accuracy(runs: "DataFrame", tau: Any) -> "DataFrame":
    """Score the runs at an accuracy, or each at its own."""
    runs, evals = runs.assign(tau=tau), np.full(len(runs), math.nan)
    for each in runs["tau"].unique():
        column = next((name for name, value in ACCURACIES.items() if value == each), None)
        if column not in runs:
            lacking = f"have no column {column}" if column else "hold only τ = 0.1 to 1e-07"
            raise ValueError(f"these runs {lacking}, so they cannot be scored at τ = {each}")
        evals = np.where(runs["tau"] == each, runs[column].astype(float), evals)
    scores = {"evals": evals, "kappa": evals / (runs["n"] + 1), "solved": ~np.isnan(evals)}
    return runs.assign(**scores)


def budget_of(runs: "DataFrame") -> float:
    """The smallest budget among the runs, or NaN if none shows what it had."""
    if "budget" in runs:
        return runs["budget"].min()
    if "status" not in runs:
        return math.nan
    cut_off = runs[runs["status"] == "maxfev"]
    return (cut_off["nfev"] / (cut_off["n"] + 1)).min()


def within(runs: "DataFrame", budget: float) -> "DataFrame":
    """The runs as if a smaller budget had ended them. Their f at that point is not known."""
    runs, limit = runs.copy(), np.round(budget * (runs["n"] + 1)).astype(int)
    if "status" in runs:  # which a table of scores alone lacks
        cut = runs["nfev"] > limit
        runs.loc[cut, ["fun", "status"]] = math.nan, "maxfev"
        runs["nfev"] = runs["nfev"].mask(cut, limit)
    if "budget" in runs:
        runs["budget"] = runs["budget"].clip(upper=budget)
    for column in {*ACCURACIES, "evals"} & set(runs):
        runs[column] = runs[column].where(runs[column] <= limit)
    if "solved" in runs:
        runs["solved"] &= runs["evals"].notna()
        runs["kappa"] = runs["evals"] / (runs["n"] + 1)
    return runs


def check_best_values(runs: "DataFrame") -> None:
    """A run that was solved against a higher best value than the lowest must stay so, for sure."""
    problem = runs["problem"].to_numpy()
    lowest = runs["f_best"].groupby(problem).transform("min")
    # The table lacks f(x0), but a run that met τ shows that its gap was at least this wide.
    met = [runs[name].notna() / tau for name, tau in ACCURACIES.items() if name in runs]
    least_gap = ((runs["fun"] - runs["f_best"]) * np.max(met, axis=0).clip(1)).replace(math.inf, 0)
    slack = SLACK * runs["tau"] * least_gap.groupby(problem).transform("max").clip(0)
    if (flattered := runs["solved"] & (runs["f_best"] - lowest > slack)).any():
        run, best = runs[flattered].iloc[0], lowest[flattered].iloc[0]
        raise ValueError(
            f"problem {run['problem']!r} has both {run['f_best']} and {best} as its `f_best`, so "
            f"these runs cannot be pooled. Give its Problem f_best={best}, and sweep again"
        )
