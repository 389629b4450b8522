"""Data profiles (Moré and Wild) and performance profiles (Dolan and Moré), as step functions.

A suite's problems all count for every method: one that it was not run on is unsolved.
"""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.cost import cheapest, with_costs
from hjlib._analysis.pooling import on_equal_terms, ready
from hjlib._analysis.scores import SHORT_BUDGET, SHORT_TAU, at_accuracy, tau_of
from hjlib._analysis.settings import described, instance_of, numbered, setting_of, values_in


def at_best_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Give both kinds of profile of each suite, with each method at its cheapest setting.

    `share` is the share of problems solved within x·(n + 1) evaluations, or within x times those
    of the best method on the problem.
    """
    runs, parts = with_costs(runs), []
    last = _longest(runs)
    runs = pd.concat(_at_best(own) for _, own in runs.groupby("method", sort=False))
    for _, suite in runs.groupby("suite", sort=False):
        instances = numbered(suite, instance_of(suite))
        if suite.groupby(instances)["method"].nunique().min() < suite["method"].nunique():
            instances = numbered(suite, ["problem"])  # the methods do not share their repeats
        ratios = (suite["kappa"] / suite["kappa"].groupby(instances).transform("min")).round(12)
        ends = [1, np.fmax(2, 1.2 * ratios.max())]
        parts.append(_steps(suite, suite["kappa"], [1, last]).assign(profile="data"))
        parts.append(_steps(suite, ratios, ends).assign(profile="performance"))
    return pd.concat(parts, ignore_index=True)


def at_accuracies(runs: pd.DataFrame, taus: list[float]) -> pd.DataFrame:
    """Give each suite's data profile at each τ, as a mean over a method's settings.

    `marks` names the runs, short or long, that have this τ.
    """
    parts = []
    for _, suite in runs.groupby("suite", sort=False):
        suite = ready(suite).reset_index(drop=True)
        last = _longest(suite)
        for tau in taus:
            scores = at_accuracy(suite, tau)
            marks = [run for run, at in (("short", SHORT_TAU), ("long", taus[-1])) if tau == at]
            curves = _steps(scores, scores["kappa"], [1, min(SHORT_BUDGET, last), last])
            parts.append(curves.assign(profile="data", marks=" ".join(marks) or "none"))
    return pd.concat(parts, ignore_index=True)


def _at_best(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep one method's cheapest setting, and name it if there was a choice and a solved run."""
    keys = setting_of(runs)[1:]
    settings = pd.Series(numbered(runs, keys))
    if settings.groupby(numbered(runs, instance_of(runs))).nunique().max() == 1:
        return runs
    best = cheapest(on_equal_terms(runs, keys), keys)
    if not best["solved"].any():
        return best
    return best.assign(
        method=f"{best['method'].iloc[0]} (best: {described(values_in(best, keys))})"
    )


def _steps(suite: pd.DataFrame, needed: pd.Series, also_at: list[Any]) -> pd.DataFrame:
    """Give each method's share of the suite's problems against what its runs `needed`."""
    problems, parts = suite["problem"].nunique(), []
    for method, own in suite.groupby("method", sort=False):
        if own["problem"].nunique() < problems:
            warnings.warn("problems that a method was not run on count as unsolved", stacklevel=4)
        weights = 1 / own.groupby("problem")["problem"].transform("size")
        gains = weights.groupby(needed[own.index]).sum()
        solved = gains.reindex(gains.index.union(np.unique(also_at)), fill_value=0).cumsum()
        labels = {"suite": own["suite"].iloc[0], "method": method, **tau_of(own)}
        parts.append(pd.DataFrame(labels | {"x": solved.index, "share": solved / problems}))
    return pd.concat(parts)


def _longest(runs: pd.DataFrame) -> int:
    """Give the smallest whole budget that holds every run, also where all failed at once."""
    return max(1, math.ceil((runs["nfev"] / (runs["n"] + 1)).max()))
