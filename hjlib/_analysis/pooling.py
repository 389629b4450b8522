"""Scoring runs that may come from several sweeps, and pooling them on equal terms."""

import warnings

import numpy as np
import pandas as pd

from hjlib._analysis.settings import among, instance_of, numbered, setting_of
from hjlib._inputs.typed import read_scalar
from hjlib._problems.suites import origin
from hjlib._scoring import (
    ACCURACIES,
    LONG_TAU,
    SHORT_BUDGET,
    SHORT_TAU,
    accuracy,
    at_accuracy,
    budget_of,
    check_best_values,
    within,
)

PENALTY = 2  # an unsolved run is charged this many budgets
PLAIN_TYPES = dict.fromkeys([*ACCURACIES, "evals", "kappa", "fun", "f_best", "tau"], float)
PLAIN_TYPES |= {"n": int, "nfev": int, "solved": bool}  # type: ignore[dict-item]


def scored(runs: pd.DataFrame, tau: float | str | None = None) -> pd.DataFrame:
    """Give the runs, with their scores at the accuracy τ. The other functions call this themselves.

    τ is by default 10⁻⁵, or for gathered runs that of their own folder. With "short" they are
    scored as short runs: at τ = 10⁻³, within 10·(n + 1) evaluations.

    `evals` is the evaluations needed, `kappa` the same in units of n + 1, and `solved` whether it
    was reached. `suite` and `function` say where the problem comes from. Tests count the problems
    of one function as one; a column `function` that the runs already have is kept. Runs of several
    budgets are scored within the smallest, and a run that stands twice counts once.
    """
    if isinstance(tau, str) and tau == "short":
        return as_short(ready(runs if "solved" in runs else _with_scores(runs, SHORT_TAU)))
    return ready(_with_scores(runs, tau), apart="tau")


def _with_scores(runs: pd.DataFrame, tau: float | str | None) -> pd.DataFrame:
    if missing := [name for name in ("problem", "n", "method") if name not in runs]:
        raise ValueError(f"runs need the columns problem, n and method, and these lack {missing}")
    runs = _with_plain_types(runs)
    names = runs["problem"].unique()
    suites, functions = (
        runs["problem"].map({name: origin(name)[i] for name in names}) for i in (0, 1)
    )
    if "function" in runs:
        functions = runs["function"].astype(object).where(runs["function"].notna(), functions)
    runs = runs.assign(suite=suites, function=functions)
    if tau is None and "tau" in runs and "solved" not in runs:
        return at_accuracy(runs, runs["tau"].fillna(LONG_TAU))
    return at_accuracy(runs, LONG_TAU if tau is None else read_scalar(accuracy, "tau", tau))


def _with_plain_types(runs: pd.DataFrame) -> pd.DataFrame:
    """Undo `convert_dtypes`, whose missing values NumPy cannot compute with."""
    types = runs.dtypes[among(runs, PLAIN_TYPES)]
    runs = runs.astype(
        {n: PLAIN_TYPES[n] for n in types.index if not isinstance(types[n], np.dtype)}
    )
    # A sweep without repeats has no such column, and its runs are from the problems' own starts.
    if "start" in runs and pd.api.types.is_numeric_dtype(runs["start"]):
        runs["start"] = runs["start"].fillna(0)
    return runs


def as_short(runs: pd.DataFrame) -> pd.DataFrame:
    """Score runs that are ready as short runs."""
    return within(at_accuracy(runs, SHORT_TAU), SHORT_BUDGET)


def ready(runs: pd.DataFrame, apart: str | None = None) -> pd.DataFrame:
    """Score the runs unless they are, and pool them. A `tau` or `budget` may be kept `apart`."""
    runs = _with_plain_types(runs) if "solved" in runs else _with_scores(runs, None)
    if runs.empty or not {"nfev", "fun", "status", "f_best"} <= set(runs):
        return runs  # a table of scores alone has nothing to check
    if apart != "tau" and runs["tau"].nunique() > 1:
        runs = _at_one_accuracy(runs)
    check_best_values(runs)
    budget, outcome = budget_of(runs), ["nfev", "fun"]
    if apart != "budget" and (runs["nfev"] / (runs["n"] + 1)).max() > budget:
        warnings.warn(
            f"these runs differ in `budget`, so all are scored within the smallest, {budget:g}. "
            "To use a larger one, take its runs alone. To compare them, give the runs as they "
            'were gathered to `profiles.effects(runs, ["budget"])`',
            stacklevel=3,
        )
        runs, outcome = within(runs, budget), ["evals"]
    keys = [*instance_of(runs), *setting_of(runs), *among(runs, ["tau", apart or "tau"])]
    results = runs[outcome].assign(run=numbered(runs, keys))
    first = ~results.duplicated().to_numpy()
    runs, results = runs[first], results[first]
    if "source" in runs and len(twice := runs[results["run"].duplicated().to_numpy()]):
        raise ValueError(
            f"one setting on {twice['problem'].iloc[0]!r} ends differently from one `source` to "
            "another: f is noisy, or f or the method has changed. Take each source on its own"
        )
    return runs


def _at_one_accuracy(runs: pd.DataFrame) -> pd.DataFrame:
    """Score all at the finest τ, if the runs on one problem differ in it."""
    if runs.groupby(among(runs, ["suite", "problem"]))["tau"].nunique().max() == 1:
        return runs
    warnings.warn(
        f"these runs differ in `tau`, so all are scored at the finest, {runs['tau'].min():g}. "
        "For another, give it to `profiles.scored`",
        stacklevel=4,
    )
    return at_accuracy(runs, runs["tau"].min())


def cost_of(runs: pd.DataFrame, budget: float) -> pd.Series:
    """Give the logarithm of each run's evaluations / (n + 1), with a penalty if it is unsolved."""
    return np.log(runs["kappa"].where(runs["kappa"] <= budget, PENALTY * budget))


def on_equal_terms(runs: pd.DataFrame, compared: list[str], grid: list[str]) -> pd.DataFrame:
    """Keep those of one method's runs on which all values of the `compared` columns were tried.

    That is with the same problem and the same values of the rest of the `grid`, or failing that the
    same problem. If some runs are left out, or none could be kept, a warning says so.
    """
    values = pd.Series(numbered(runs, compared))
    instance = [name for name in instance_of(runs) if name not in compared]
    others = [name for name in among(runs, grid) if name not in compared]
    for keys in ([*instance, *others], instance, ["problem"]):
        tried = values.groupby(numbered(runs, keys)).transform("nunique")
        if (shared := (tried == values.nunique()).to_numpy()).any():
            break
    if shared.all() and keys == [*instance, *others]:
        return runs
    what = f"the values of {', '.join(compared)} for {runs['method'].iloc[0]}"
    if not shared.any():
        message, shared = "share no problem, so their shares cannot be compared fairly", ~shared
    elif keys != [*instance, *others]:
        differing = ", ".join(name for name in [*instance, *others] if name not in [*keys, "suite"])
        message = f"were tried with different values of {differing}, which blurs their effect"
    else:
        kept = runs.loc[shared, "problem"].nunique()
        message = f"are compared on the {shared.sum()} runs that they share, on {kept} of "
        message += f"{runs['problem'].nunique()} problems"
    warnings.warn(f"{what} {message}", stacklevel=4)
    return runs[shared]
