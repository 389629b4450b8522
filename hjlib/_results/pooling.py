"""Pooling runs that may come from several sweeps, on equal terms."""

import warnings

import pandas as pd

from hjlib import parameters
from hjlib._methods import SWEPT
from hjlib._problems import origin
from hjlib._scoring import SCORES, at_accuracy, budget_of, check_best_values, within
from hjlib._sweeps import COLUMNS

PARAMETERS = list(SWEPT)
SETTING = ["method", *PARAMETERS]


def scored(runs: pd.DataFrame, tau: float = 1e-5) -> pd.DataFrame:
    """The runs, with their scores at accuracy τ. The other functions add those at τ = 10⁻⁵.

    `evals` is the evaluations needed, `kappa` the same in units of n + 1, and `solved` whether it
    was reached. `suite` and `function` say where the problem comes from. Runs of several budgets
    are scored within the smallest, and a run that stands twice counts once.
    """
    origins = runs["problem"].map(origin)
    runs = runs.assign(suite=origins.str[0], function=origins.str[1])
    return ready(at_accuracy(runs, parameters.read(tau=tau).tau))


def ready(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs that are scored, and fit to be pooled."""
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


def setting_of(runs: pd.DataFrame) -> list[str]:
    """The columns that tell a method's settings apart."""
    return [name for name in (*SETTING, "eps") if name in runs]
