"""The one measure of a method, and the first steps that are good by it.

The *cost* is the geometric mean of the evaluations needed, in units of n + 1. An unsolved run is
charged two budgets. Each problem has the same weight, which its runs share.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.pooling import on_equal_terms, ready
from hjlib._analysis.scores import LONG_BUDGET, budget_of
from hjlib._analysis.settings import nearest, numbered, setting_of, used_by, without_rounding

PAPER = {"m": 4, "alpha": 1}
PENALTY = 2
NEAR_CHEAPEST = 1.15  # a good Δ costs at most this many times what the cheapest does


def with_costs(runs: pd.DataFrame, apart: str | None = None) -> pd.DataFrame:
    """Make the runs ready, and add the logarithm of each one's cost as `log_cost`."""
    runs = ready(runs, apart).reset_index(drop=True)
    if runs.empty:
        raise ValueError("there are no runs")
    budget = runs["budget"] if apart == "budget" else budget_of(runs)
    if np.all(budget == math.inf):  # no run was cut off, so any larger one is as good
        budget = np.fmax(LONG_BUDGET, runs["kappa"].max())
    costs = runs["kappa"].where(runs["solved"], PENALTY * budget)
    return without_rounding(runs, setting_of(runs)).assign(log_cost=np.log(costs))


def summary(runs: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """Give each group's `cost`, and what it `solves` `of` its problems, also as a `share`."""
    means = runs.groupby([groups, runs["problem"]])[["log_cost", "solved"]].mean().groupby(level=0)
    solved = means["solved"]
    cost = np.exp(means["log_cost"].mean().round(9))  # so that rounding decides no tie
    return solved.agg(share="mean", solves="sum", of="size").assign(cost=cost)


def cheapest(runs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Keep one method's runs at the cheapest values of these columns; in a tie, the smallest."""
    choices = numbered(runs, names)
    return runs[choices == summary(runs, choices)["cost"].idxmin()]


def at_good_steps(runs: pd.DataFrame, held: Mapping[str, Any]) -> pd.DataFrame:
    """Keep one method's runs at the values of Δ that are good with the `held` parameters."""
    if "delta" in held or not used_by(runs, ["delta"]):
        return runs
    if "relative" in runs and runs["relative"].eq(True).nunique() > 1:
        raise ValueError(
            "Δ is relative in some of these runs and absolute in others: take one kind, as in "
            "runs[runs.relative == True]"
        )
    baseline = on_equal_terms(nearest(runs, held)[0], ["delta"])
    costs = summary(baseline, baseline["delta"])["cost"]
    return runs[runs["delta"].isin(costs.index[costs <= NEAR_CHEAPEST * costs.min()])]


def range_around(best: int, good: pd.Series) -> pd.Index:
    """Give the labels at both ends of the unbroken row of good values around the place `best`."""
    poor = np.flatnonzero(~good)
    first = poor[poor < best].max(initial=-1) + 1
    last = poor[poor > best].min(initial=len(good)) - 1
    return good.index[[first, last]]
