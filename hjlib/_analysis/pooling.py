"""Scoring runs that may come from several sweeps, and pooling them on equal terms."""

import math
import warnings

import numpy as np
import pandas as pd

from hjlib._analysis.scores import LONG_TAU, SHORT_TAU, as_short, at_accuracy, budget_of, within
from hjlib._analysis.settings import among, instance_of, numbered, setting_of
from hjlib._inputs.typed import read_scalar
from hjlib._problems.suites import origin
from hjlib._scoring import ACCURACIES, SLACK, accuracy

FLOATS = [*ACCURACIES, "evals", "kappa", "fun", "f_best", "tau"]
PLAIN_TYPES = {"n": int, "nfev": int, "solved": bool} | dict.fromkeys(FLOATS, float)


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
        return as_short(ready(with_scores(runs, SHORT_TAU)))
    if tau is None and "solved" in runs:
        tau = LONG_TAU
    return ready(with_scores(runs, tau), apart="tau")


def with_scores(runs: pd.DataFrame, tau: float | str | None = None) -> pd.DataFrame:
    """Score each run on its own. Without `tau`, any scores that they have stay."""
    if tau is None and "solved" in runs:
        return _with_plain_types(runs)
    missing = [name for name in ("problem", "n", "method") if name not in runs]
    if missing:
        raise ValueError(f"runs need the columns problem, n and method, and these lack {missing}")
    runs = _with_plain_types(runs)
    origins = {name: origin(name) for name in runs["problem"].unique()}
    for i, column in enumerate(["suite", "function"]):
        known = runs["problem"].map({name: origins[name][i] for name in origins})
        runs[column] = known.where(runs[column].isna(), runs[column]) if column in runs else known
    if "relative" in runs.attrs and "relative" not in runs:
        runs["relative"] = runs.attrs["relative"]
    if tau is not None:
        return at_accuracy(runs, read_scalar(accuracy, "tau", tau))
    return at_accuracy(runs, runs["tau"].fillna(LONG_TAU) if "tau" in runs else LONG_TAU)


def _with_plain_types(runs: pd.DataFrame) -> pd.DataFrame:
    """Undo categories, which make empty groups, and `convert_dtypes`, which NumPy cannot use."""
    runs = runs.copy()
    for name in runs.select_dtypes("category"):
        runs[name] = np.asarray(runs[name])
    for name in among(runs, PLAIN_TYPES):
        if not isinstance(runs[name].dtype, np.dtype):
            runs[name] = runs[name].astype(PLAIN_TYPES[name])
    # A sweep without repeats has no such column, and its runs are from the problems' own starts.
    if "start" in runs and pd.api.types.is_numeric_dtype(runs["start"]):
        runs["start"] = runs["start"].fillna(0)
    return runs


def ready(runs: pd.DataFrame, apart: str | None = None) -> pd.DataFrame:
    """Score the runs unless they are, and pool them. A `tau` or `budget` may be kept `apart`."""
    runs = with_scores(runs)
    if runs.empty or not {"nfev", "fun", "status", "f_best"} <= set(runs):
        return runs  # a table of scores alone has nothing to check
    if apart != "tau" and runs.groupby(["suite", "problem"])["tau"].nunique().max() > 1:
        warnings.warn(
            f"these runs differ in `tau`, so all are scored at the finest, {runs['tau'].min():g}. "
            "For another, give it to `profiles.scored`",
            stacklevel=3,
        )
        runs = at_accuracy(runs, runs["tau"].min())
    _check_best_values(runs)
    budget, outcome = budget_of(runs), ["nfev", "fun"]
    if apart != "budget" and (runs["nfev"] / (runs["n"] + 1)).max() > budget:
        warnings.warn(
            f"these runs differ in `budget`, so all are scored within the smallest, {budget:g}. "
            "To use a larger one, take its runs alone. To compare them, give the runs as they "
            'were gathered to `profiles.effects(runs, ["budget"])`',
            stacklevel=3,
        )
        runs, outcome = within(runs, budget), ["evals"]
    return _each_once(runs, [*setting_of(runs), *among(runs, ["tau", apart or "tau"])], outcome)


def _each_once(runs: pd.DataFrame, setting: list[str], outcome: list[str]) -> pd.DataFrame:
    """Drop the copies of a run. A problem's own start is the same at every seed."""
    if {"start", "seed"} <= set(runs):
        own = (runs["start"] == 0).to_numpy()
        seeds = pd.Series(numbered(runs, ["seed"]))
        first = seeds.groupby(numbered(runs, ["suite", "problem", "start", *setting]))
        runs = runs.assign(seed=runs["seed"].mask(own, runs["seed"].iloc[0]))
        runs = runs[~own | (seeds == first.transform("min")).to_numpy()]
    results = runs[outcome].assign(run=numbered(runs, [*instance_of(runs), *setting]))
    distinct = ~results.duplicated().to_numpy()
    twice = runs[distinct & results["run"].duplicated().to_numpy()]
    if "source" in runs and len(twice):
        raise ValueError(
            f"one setting on {twice['problem'].iloc[0]!r} ends differently from one `source` to "
            "another: f is noisy, or f or the method has changed. Take each source on its own"
        )
    return runs[distinct]


def _check_best_values(runs: pd.DataFrame) -> None:
    """Refuse a run that was solved against a higher best value, unless it surely stays solved."""
    problem = runs["problem"].to_numpy()
    lowest = runs["f_best"].groupby(problem).transform("min")
    # The table lacks f(x0), but a run that met τ shows that its gap was at least this wide.
    met = [runs[name].notna() / tau for name, tau in ACCURACIES.items() if name in runs]
    least_gap = ((runs["fun"] - runs["f_best"]) * np.max(met, axis=0).clip(1)).replace(math.inf, 0)
    slack = SLACK * runs["tau"] * least_gap.groupby(problem).transform("max").clip(0)
    flattered = runs["solved"] & (runs["f_best"] - lowest > slack)
    if flattered.any():
        run, best = runs[flattered].iloc[0], lowest[flattered].iloc[0]
        raise ValueError(
            f"problem {run['problem']!r} has both {run['f_best']} and {best} as its `f_best`, so "
            f"these runs cannot be pooled. Give its Problem f_best={best}, and sweep again"
        )


def on_equal_terms(runs: pd.DataFrame, compared: list[str]) -> pd.DataFrame:
    """Keep those of one method's runs on which all values of the `compared` columns were tried.

    That is on the same problem with the same rest of the setting, and from the same start if there
    is one. A warning says if some runs are left out.
    """
    if set(compared) <= {"n", "suite", "function", "problem"}:  # which differ by their nature
        return runs
    values, setting = pd.Series(numbered(runs, compared)), setting_of(runs)
    what = f"the values of {', '.join(compared)} for {runs['method'].iloc[0]}"
    for instance in (instance_of(runs), ["problem"]):
        keys = [name for name in [*instance, *setting] if name not in compared]
        tried = values.groupby(numbered(runs, keys)).transform("nunique")
        shared = runs[(tried == values.nunique()).to_numpy()]
        if len(shared):
            break
    else:
        raise ValueError(
            f"{what} cannot be compared, as they were not tried on one problem with the other "
            "parameters the same"
        )
    if len(shared) < len(runs):
        problems = f"{shared['problem'].nunique()} of {runs['problem'].nunique()} problems"
        message = f"are compared on the {len(shared)} runs that they share, on {problems}"
        warnings.warn(f"{what} {message}", stacklevel=4)
    return shared
