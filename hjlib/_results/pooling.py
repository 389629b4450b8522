"""Scoring a table of runs, which may be joined from several sweeps, on equal terms."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hjlib import parameters
from hjlib._problems import ACCURACIES, origin
from hjlib._sweeps import COLUMNS

PARAMETERS = ["m", "alpha", "delta"]
SETTING = ["method", *PARAMETERS]
SLACK = 0.01  # two best values count as one if they differ by this share of the accuracy
SCORES = ["evals", "kappa", "solved"]


def scored(runs: pd.DataFrame, tau: float = 1e-5) -> pd.DataFrame:
    """The runs, with their scores at accuracy τ. The other functions add those at τ = 10⁻⁵.

    `evals` is the evaluations needed, `kappa` the same in units of n + 1, and `solved` whether it
    was reached. `suite` and `function` say where the problem comes from. Runs of several budgets
    are scored within the smallest, and a run that stands twice counts once.
    """
    tau = parameters.read(tau=tau).tau
    column = {value: name for name, value in ACCURACIES.items()}[tau]
    origins = runs["problem"].map(origin)
    evals = runs[column].astype(float)
    scores = {"evals": evals, "kappa": evals / (runs["n"] + 1), "solved": evals.notna()}
    about = {"suite": origins.str[0], "function": origins.str[1]}
    return ready(runs.assign(**about, **scores, tau=tau))


def ready(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs that are scored, and fit to be pooled."""
    if "solved" not in runs:
        return scored(runs)
    if not {"nfev", "fun", "status", "f_best"} <= set(runs):
        return runs  # a table of scores alone has nothing to check
    _check_best_values(runs)
    spent, outcome = runs["nfev"] / (runs["n"] + 1), ["nfev", "fun"]
    budget = runs["budget"].min() if "budget" in runs else spent[runs["status"] == "maxfev"].min()
    if spent.max() > budget:
        warnings.warn(
            f"these runs differ in `budget`, so all are scored within the smallest, {budget:g}. "
            "To use a larger one, take its runs alone",
            stacklevel=3,
        )
        runs, outcome = within(runs, budget), ["evals"]
    # Any column of the user's own, such as a seed, tells runs apart.
    results = {*COLUMNS, *SCORES, *parameters.READERS, "source"} - {"seed"}
    keys = ["problem", *setting_of(runs), *(name for name in runs if name not in results)]
    runs = runs.drop_duplicates([*keys, *outcome])
    if "source" in runs and len(twice := runs[runs.duplicated(keys)]):
        raise ValueError(
            f"one setting on {twice['problem'].iloc[0]!r} ends differently from one `source` to "
            "another: f is noisy, or f or the method has changed. Take each source on its own"
        )
    return runs


def judged(test: Any) -> str:
    """A row of `claim.paired` in a word. Under six functions, no result could give p < 0.05."""
    if test["functions"] < 6:
        return "too few functions"
    if test["p"] >= 0.05:
        return "tie"
    return "lead" if test["gain"] > 0 else "behind"


def setting_of(runs: pd.DataFrame) -> list[str]:
    return SETTING + ["eps"] * ("eps" in runs)


def within(runs: pd.DataFrame, budget: float) -> pd.DataFrame:
    """The runs as if a smaller budget had ended them. Their f at that point is not known."""
    runs, limit = runs.copy(), np.round(budget * (runs["n"] + 1)).astype(int)
    cut = runs["nfev"] > limit
    runs.loc[cut, ["fun", "status"]] = math.nan, "maxfev"
    runs["nfev"] = runs["nfev"].mask(cut, limit)
    for column in {*ACCURACIES, "evals"} & set(runs):
        runs[column] = runs[column].where(runs[column] <= limit)
    if "solved" in runs:
        runs["solved"] &= runs["evals"].notna()
        runs["kappa"] = runs["evals"] / (runs["n"] + 1)
    return runs


def _check_best_values(runs: pd.DataFrame) -> None:
    """A run that was solved against a higher best value than the lowest must stay so, for sure."""
    problem = runs["problem"].to_numpy()
    lowest = runs["f_best"].groupby(problem).transform("min")
    # The table lacks f(x0), but a run that met τ shows that its gap was at least this wide.
    met = [runs[name].notna() / tau for name, tau in ACCURACIES.items() if name in runs]
    gap = ((runs["fun"] - runs["f_best"]) * np.max(met, axis=0).clip(1)).replace(math.inf, 0)
    slack = SLACK * runs["tau"] * gap.groupby(problem).transform("max").clip(0)
    if (flattered := runs["solved"] & (runs["f_best"] - lowest > slack)).any():
        run, best = runs[flattered].iloc[0], lowest[flattered].iloc[0]
        raise ValueError(
            f"problem {run['problem']!r} has both {run['f_best']} and {best} as its `f_best`, so "
            f"these runs cannot be pooled. Give its Problem f_best={best}, and sweep again"
        )
