"""A table of runs, scored at an accuracy τ and within a budget."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hjlib._scoring import ACCURACIES

SCORES = ["evals", "kappa", "solved", "log_cost"]
SHORT_BUDGET, SHORT_TAU = 10, 1e-3  # a short run, about as long as the paper's
LONG_BUDGET, LONG_TAU = 100, 1e-5  # a long run, by default


def at_accuracy(runs: pd.DataFrame, tau: Any) -> pd.DataFrame:
    """Score the runs at an accuracy, or each at its own."""
    runs = runs.assign(tau=tau)
    columns = {value: name for name, value in ACCURACIES.items() if name in runs}
    evals = np.full(len(runs), math.nan)
    for each in runs["tau"].unique():
        if each not in columns:
            raise ValueError(f"these runs have no column of evaluations for τ = {each}")
        evals = np.where(runs["tau"] == each, runs[columns[each]].astype(float), evals)
    return runs.assign(evals=evals, kappa=evals / (runs["n"] + 1), solved=~np.isnan(evals))


def budget_of(runs: pd.DataFrame) -> float:
    """Give the smallest budget among the runs, or inf if nothing shows what they had."""
    if "budget" in runs:
        return runs["budget"].min()
    if "status" in runs:
        cut_off = runs[runs["status"] == "maxfev"]
        if len(cut_off):
            return (cut_off["nfev"] / (cut_off["n"] + 1)).min()
    return runs.attrs.get("budget", math.inf)


def within(runs: pd.DataFrame, budget: float) -> pd.DataFrame:
    """Give the runs as if a smaller budget had ended them. Their f at that point is not known."""
    runs = runs.copy()
    runs.attrs["budget"] = min(budget, budget_of(runs))
    limit = np.round(budget * (runs["n"] + 1)).astype(int)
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


def as_short(runs: pd.DataFrame) -> pd.DataFrame:
    """Score the runs as short runs."""
    return within(at_accuracy(runs, SHORT_TAU), SHORT_BUDGET)


def tau_of(runs: pd.DataFrame) -> dict[str, float]:
    """Give the accuracy as a column for a table, if the runs have one alone."""
    return {"tau": runs["tau"].iloc[0]} if "tau" in runs and runs["tau"].nunique() == 1 else {}
