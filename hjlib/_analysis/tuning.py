"""Which values to take: the baseline's, unless others are shown to be better.

The gain is the tunability of Probst, Boulesteix and Bischl (2019): that over a default, on data
that had no part in the choice. docs/methods.md states the rule.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from hjlib._analysis.effects import range_around
from hjlib._analysis.pooling import cost_of, on_equal_terms, ready
from hjlib._analysis.settings import (
    among,
    described,
    nearest,
    numbered,
    setting_of,
    table_of,
    unit_of,
    used_by,
    values_in,
    without_rounding,
)
from hjlib._inputs.checks import Vector, unknown
from hjlib._scoring import LEVEL, LONG_BUDGET, budget_of

PAPER = {"m": 4, "alpha": 1}
WORTHWHILE = 0.9  # a change must bring the evaluations down to this share
NEAR_CHEAPEST = 1.15  # a Δ to take costs at most this many times what the cheapest does
RESULTS = ["delta_from", "delta_to", "baseline_solves", "tuned_solves", "of", "ratio", "p"]


def tuning(runs: pd.DataFrame, baseline: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Say for each method which values to take: those of `baseline`, unless others are better.

    A run's cost is the logarithm of its evaluations, with an unsolved run charged two budgets. It
    is averaged over Δ, and over any other parameter that `baseline` does not name. The *units* are
    the starts if there are six or more, and else the functions if there are six or more. Each unit
    is scored at the values that cost least on all the others.

    Parameters
    ----------
    runs
        What `sweep`, `gather` or `scored` gives. They must include the baseline.
    baseline
        Values of any columns: by default the paper's m = 4 and α = 1. A method that does not use
        one ignores it.

    Returns
    -------
    pandas.DataFrame
        A row a `method`, with the values to take. With them, every Δ from `delta_from` to
        `delta_to` is within 15% of the cheapest. `baseline_solves` and `tuned_solves` count the
        problems solved at the baseline and at the values chosen on other units, out `of` all.
        `ratio` is the evaluations at those values over the baseline's, as a geometric mean.
        `p` is from flipping the signs of whole units, and allows for the number of settings tried.
        The `verdict` is "change" if p < 0.05 and the ratio is at most 0.9, and else "keep".
        Without six units it is "too few", and nothing is tuned.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", "hjmds", alpha=[0.25, 1, 8], delta=[0.07, 0.3])
    >>> tuning(runs)[["method", "alpha", "of", "verdict"]]
      method  alpha  of verdict
    0  hjmds    1.0  12    keep
    """
    runs = with_costs(runs)
    baseline = _checked(baseline, runs)
    rows = [tune(own, baseline)[0] for _, own in runs.groupby("method", sort=False)]
    return table_of(rows, ["method", *baseline, *RESULTS, "verdict"], list(baseline))


def tuned_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs that `tuning` counts as tuned, or the baseline's where it has too few units."""
    runs = with_costs(runs)
    parts = [tune(own, PAPER)[1] for _, own in runs.groupby("method", sort=False)]
    return pd.concat(parts, ignore_index=True).drop(columns=["log_kappa", "choice"])


def with_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Make the runs ready, and add each one's cost as `log_kappa`."""
    runs = ready(runs)
    if runs.empty:
        raise ValueError("there are no runs to tune on")
    if math.isnan(budget := budget_of(runs)):  # no run was cut off, so any larger one is as good
        longest = runs["nfev"] / (runs["n"] + 1) if "nfev" in runs else runs["kappa"]
        budget = np.fmax(LONG_BUDGET, longest.max())
    costs = cost_of(runs.assign(kappa=runs["kappa"].where(runs["solved"])), budget)
    return without_rounding(runs, setting_of(runs)).assign(log_kappa=costs).reset_index(drop=True)


def _checked(baseline: Any, runs: pd.DataFrame) -> Mapping[str, Any]:
    if baseline is None:
        return PAPER
    if not isinstance(baseline, Mapping):
        raise TypeError(f'baseline must be a dict such as {{"alpha": 1}}, got {baseline!r}')
    for name in (name for name in baseline if name not in runs):
        raise ValueError(unknown("column", name, map(str, runs)))
    return baseline


def tune(runs: pd.DataFrame, baseline: Mapping[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    """Give one method's row of the table, and its runs at the values chosen on other units."""
    method, keys = runs["method"].iloc[0], used_by(runs, baseline)
    runs = on_equal_terms(runs, keys, setting_of(runs)[1:])
    runs = runs.assign(choice=numbered(runs, keys))
    taken, held = nearest(runs, baseline)
    if held != (wanted := {key: baseline[key] for key in keys}):
        raise ValueError(
            f"{method} has no runs at the baseline, {described(wanted)}: sweep that too, or give "
            "another `baseline`"
        )
    problems, tuned = runs["problem"].nunique(), taken
    row = {"method": method, "baseline_solves": solves(taken), "of": problems, "verdict": "too few"}
    if unit := unit_of(runs):
        changes = _changes(runs, unit, taken["choice"].iloc[0])
        chosen = (changes.sum() - changes).round(9).idxmin(axis=1)  # for each unit, on the others
        tuned = runs[runs["choice"] == runs[unit].map(chosen)]
        ratio = math.exp(sum(changes.at[each] for each in chosen.items()) / problems)
        p = _p_of_the_best(changes.to_numpy())
        row |= {"tuned_solves": solves(tuned), "ratio": ratio, "p": p, "verdict": "keep"}
        if p < LEVEL and ratio <= WORTHWHILE:
            taken = runs[runs["choice"] == changes.sum().round(9).idxmin()]
            row["verdict"] = "change"
    return row | values_in(taken, runs, keys) | _range_of_delta(taken), tuned


def solves(runs: pd.DataFrame) -> float:
    """Count the problems solved, each with the share of its runs that solve it."""
    return runs.groupby("problem")["solved"].mean().sum()


def _changes(runs: pd.DataFrame, unit: str, baseline: int) -> pd.DataFrame:
    """Give what each choice (a column) adds to the baseline's cost, on each unit (a row).

    A problem has the weight 1, which its starts share. The baseline is first, and so wins a tie.
    """
    keys = among(runs, [unit, "problem"])
    costs = runs.groupby([*keys, "choice"])["log_kappa"].mean().unstack("choice")
    changes = costs.sub(costs[baseline], axis=0).fillna(0)
    changes = changes.div(costs[baseline].groupby("problem").transform("size"), axis=0)
    return changes.groupby(unit).sum()[[baseline, *changes.columns.drop(baseline)]]


def _p_of_the_best(changes: Vector) -> float:
    """Test whether any choice lowers the cost, by the lowest of their standardized sums."""
    lengths = np.linalg.norm(changes, axis=0)
    standardized = changes / np.where(lengths > 1e-9, lengths, math.inf)

    def lowest(signs: Vector, axis: int) -> Vector:
        return (signs @ standardized).min(axis=-1)

    options: Any = {"permutation_type": "samples", "alternative": "less", "rng": 0}
    return float(scipy.stats.permutation_test([np.ones(len(changes))], lowest, **options).pvalue)


def _range_of_delta(runs: pd.DataFrame) -> dict[str, float]:
    """Give the values of Δ around the cheapest that cost little more."""
    if not used_by(runs, ["delta"]) or not runs["solved"].any():
        return {}
    costs = runs.groupby(["delta", "problem"])["log_kappa"].mean().groupby("delta").mean()
    poor = np.flatnonzero(costs > costs.min() + math.log(NEAR_CHEAPEST))
    first, last = range_around(int(costs.argmin()), poor, len(costs))
    return {"delta_from": costs.index[first], "delta_to": costs.index[last]}
