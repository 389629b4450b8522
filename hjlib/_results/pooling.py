"""Pooling runs that may come from several sweeps, on equal terms."""

import warnings

import pandas as pd

from hjlib import parameters
from hjlib._methods import SWEPT
from hjlib._problems.suites import origin
from hjlib._scoring import (
    SCORES,
    SHORT_BUDGET,
    SHORT_TAU,
    at_accuracy,
    budget_of,
    check_best_values,
    within,
)
from hjlib._sweeps import COLUMNS

PARAMETERS = list(SWEPT)
SETTING = ["method", *PARAMETERS]


def scored(runs: pd.DataFrame, tau: float = 1e-5) -> pd.DataFrame:
    """Give the runs, with their scores at accuracy τ. The other functions add those at τ = 10⁻⁵.

    `evals` is the evaluations needed, `kappa` the same in units of n + 1, and `solved` whether it
    was reached. `suite` and `function` say where the problem comes from. Tests count the problems
    of one function as one; a column `function` that the runs already have is kept. Runs of several
    budgets are scored within the smallest, and a run that stands twice counts once.
    """
    names = runs["problem"].unique()
    suites, functions = (
        runs["problem"].map({name: origin(name)[i] for name in names}) for i in (0, 1)
    )
    if "function" in runs:
        functions = runs["function"].astype(object).where(runs["function"].notna(), functions)
    runs = runs.assign(suite=suites, function=functions)
    return ready(at_accuracy(runs, parameters.read(tau=tau).tau))


def ready(runs: pd.DataFrame) -> pd.DataFrame:
    """Score the runs unless they are, and check that they can be pooled."""
    if "solved" not in runs:
        return scored(runs)
    if not {"nfev", "fun", "status", "f_best"} <= set(runs):
        return runs  # a table of scores alone has nothing to check
    check_best_values(runs)
    budget, outcome = budget_of(runs), ["nfev", "fun"]
    if (runs["nfev"] / (runs["n"] + 1)).max() > budget:
        warnings.warn(
            f"these runs differ in `budget`, so all are scored within the smallest, {budget:g}. "
            "To use a larger one, take its runs alone",
            stacklevel=3,
        )
        runs, outcome = within(runs, budget), ["evals"]
    keys = ["problem", *setting_of(runs), *own_columns(runs)]
    runs = runs.drop_duplicates([*keys, *outcome])
    if "source" in runs and len(twice := runs[runs.duplicated(keys)]):
        raise ValueError(
            f"one setting on {twice['problem'].iloc[0]!r} ends differently from one `source` to "
            "another: f is noisy, or f or the method has changed. Take each source on its own"
        )
    return runs


def setting_of(runs: pd.DataFrame) -> list[str]:
    """Name the columns that tell a method's settings apart."""
    return [name for name in (*SETTING, "eps") if name in runs]


def own_columns(runs: pd.DataFrame) -> list[str]:
    """Name the further columns. Any of them, such as a seed, tells runs apart."""
    results = {*COLUMNS, *SCORES, *parameters.READERS, "source"} - {"seed"}
    return [name for name in runs if name not in results]


def on_equal_terms(runs: pd.DataFrame, compared: list[str], grid: list[str]) -> pd.DataFrame:
    """Keep those of one method's runs on which all values of the `compared` columns were tried.

    That is with the same problem and the same values of the rest of the `grid`, or failing that the
    same problem. If some runs are left out, or none could be kept, a warning says so.
    """
    values = runs.groupby(compared, dropna=False).ngroup()
    others = [name for name in grid if name in runs and name not in compared]
    for keys in (["problem", *others], ["problem"]):
        tried = values.groupby([runs[key] for key in keys], dropna=False).transform("nunique")
        if (shared := tried == values.nunique()).any():
            break
    if shared.all() and keys == ["problem", *others]:
        return runs
    what = f"the values of {', '.join(compared)} for {runs['method'].iloc[0]}"
    if not shared.any():
        message, shared = "share no problem, so their shares cannot be compared fairly", ~shared
    elif keys != ["problem", *others]:
        message = (
            f"were tried with different values of {', '.join(others)}, which blurs their effect"
        )
    else:
        kept = runs.loc[shared, "problem"].nunique()
        message = f"are compared on the {shared.sum()} runs that they share, on {kept} of "
        message += f"{runs['problem'].nunique()} problems"
    warnings.warn(f"{what} {message}", stacklevel=4)
    return runs[shared]


def short_and_long(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Score runs as short runs, and give them beside the long runs that they are."""
    short = at_accuracy(runs := ready(runs), SHORT_TAU)
    return {"short": short.assign(solved=short["kappa"] <= SHORT_BUDGET), "long": runs}
