"""Which values to take: first Δ, and then the baseline's, unless others are shown to be better.

The gain is the tunability of Probst, Boulesteix and Bischl (2019): that over a default, on data
that had no part in the choice. docs/methods.md states the rule.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.chance import LEVEL, p_value, units_of
from hjlib._analysis.cost import (
    NEAR_CHEAPEST,
    PAPER,
    at_good_steps,
    cheapest,
    range_around,
    summary,
    with_costs,
)
from hjlib._analysis.pooling import on_equal_terms
from hjlib._analysis.settings import (
    check_names,
    described,
    nearest,
    numbered,
    table_of,
    used_by,
    values_in,
)

WORTHWHILE = 0.9  # a change must bring the cost down to this share
RESULTS = ["delta_from", "delta_to", "cost", "baseline_solves", "tuned_solves", "of", "ratio", "p"]
Row = dict[str, Any]


def tuning(runs: pd.DataFrame, baseline: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Say for each method which values to take: those of `baseline`, unless others are better.

    It goes by the *cost*: the geometric mean of the evaluations needed, in units of n + 1, with an
    unsolved run charged two budgets. A Δ is *good* if it costs at most 15% more than the cheapest,
    at the baseline. Other values are compared with the baseline's on the good Δ alone. The *units*
    are the starts if there are six or more, and else the functions if there are six or more.

    Parameters
    ----------
    runs
        What `sweep`, `gather` or `scored` gives. They must include the baseline.
    baseline
        Values of any columns: by default the paper's m = 4 and α = 1. A method that does not use
        one ignores it. A parameter that it does not name, but for Δ, is averaged.

    Returns
    -------
    pandas.DataFrame
        A row a `method`, with the values to take, `delta` among them. Any Δ from `delta_from` to
        `delta_to` is within 15% of that one. `cost` and `tuned_solves`, the problems solved out
        `of` all, are at those values, and `baseline_solves` is at the baseline's cheapest Δ.
        `ratio` is the cost over the baseline's, with each unit at the values that cost least on
        the others. `p` is from flipping the signs of whole units, and allows for the number of
        settings tried. The `verdict` is "change" if p < 0.05 and the ratio is at most 0.9, and
        else "keep". Without six units it is "too few", and only Δ is chosen.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", "hjmds", alpha=[0.25, 1, 8], delta=[0.07, 0.3])
    >>> tuning(runs)[["method", "alpha", "of", "verdict"]]
      method  alpha  of verdict
    0  hjmds    1.0  12    keep
    """
    runs = with_costs(runs)
    if baseline is None:
        baseline = PAPER
    elif isinstance(baseline, Mapping):
        check_names(runs, baseline)
    else:
        raise TypeError(f'baseline must be a dict such as {{"alpha": 1}}, got {baseline!r}')
    rows = []
    for method, own in runs.groupby("method", sort=False):
        wanted = {name: baseline[name] for name in used_by(own, baseline)}
        if nearest(own, baseline)[1] != wanted:
            raise ValueError(
                f"{method} has no runs at the baseline, {described(wanted)}: sweep that too, or "
                "give another `baseline`"
            )
        rows.append(tune(own, baseline)[0])
    columns = dict.fromkeys(["method", *baseline, "delta", *RESULTS, "verdict"])
    return table_of(rows, list(columns), as_given=list(baseline))


def tune(runs: pd.DataFrame, baseline: Mapping[str, Any] = PAPER) -> tuple[Row, pd.DataFrame]:
    """Give one method's row of `tuning`, and its runs at the values to take.

    Runs that lack the baseline are held against the values nearest to it.
    """
    keys, step = used_by(runs, baseline), used_by(runs, ["delta"])
    tried = at_good_steps(on_equal_terms(runs, keys), baseline)
    tried = tried.assign(choice=numbered(tried, keys))
    untuned = taken = nearest(tried, baseline)[0]
    units = units_of(tried)
    row: Row = {"verdict": "too few" if units is None else "keep"}
    if units is not None and len(untuned) < len(tried):
        changes = _changes(tried.assign(unit=units), untuned["choice"].iloc[0])
        row |= {"ratio": _held_out_ratio(changes, tried), "p": _p_of_the_best(changes)}
        if row["p"] < LEVEL and row["ratio"] <= WORTHWHILE:
            taken = tried[tried["choice"] == changes.sum().round(9).idxmin()]
            row["verdict"] = "change"
    values = values_in(taken, keys)
    advised, before = cheapest(taken, step), cheapest(untuned, step)
    [total] = summary(advised, "method").itertuples()
    row |= {"method": total.Index, "cost": total.cost, "tuned_solves": total.solves, "of": total.of}
    row["baseline_solves"] = summary(before, "method")["solves"].item()
    if step and total.solves:
        row |= _steps_around(advised["delta"].iloc[0], nearest(runs, values)[0])
    return row | values, advised


def _changes(runs: pd.DataFrame, baseline: int) -> pd.DataFrame:
    """Give what each choice (a column) adds to the baseline's cost, on each unit (a row).

    A problem has the weight 1, which its starts share. The baseline is first, and so wins a tie.
    """
    costs = runs.groupby(["unit", "problem", "choice"])["log_cost"].mean().unstack("choice")
    changes = costs.sub(costs[baseline], axis=0).fillna(0)
    changes = changes.div(costs[baseline].groupby("problem").transform("size"), axis=0)
    return changes.groupby("unit").sum()[[baseline, *changes.columns.drop(baseline)]]


def _held_out_ratio(changes: pd.DataFrame, runs: pd.DataFrame) -> float:
    """Give the ratio of costs, with each unit at the choice that costs least on all the others."""
    chosen = (changes.sum() - changes).round(9).idxmin(axis=1)
    return math.exp(sum(changes.at[each] for each in chosen.items()) / runs["problem"].nunique())


def _p_of_the_best(changes: pd.DataFrame) -> float:
    """Test whether any choice lowers the cost, by the lowest of their standardized sums."""
    lengths = np.linalg.norm(changes, axis=0)
    standardized = changes.to_numpy() / np.where(lengths > 1e-9, lengths, math.inf)
    return p_value(lambda signs: (signs @ standardized).min(axis=-1), len(changes), "less")


def _steps_around(delta: float, runs: pd.DataFrame) -> Row:
    costs = summary(runs, "delta")["cost"]
    first, last = range_around(costs.index.get_loc(delta), costs <= NEAR_CHEAPEST * costs[delta])
    return {"delta": delta, "delta_from": first, "delta_to": last}
