"""What undermines a study's answer."""

from typing import Any

import pandas as pd

from hjlib._analysis.summaries import goals

LOOSE = 0.1  # the test is weak if an f this share above the best value still counts as solved
NEGLIGIBLE = 1e-9  # a best value of this share of the gap is 0, and so gives no scale


def failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs that an error ended."""
    return runs[_status(runs).str.startswith("error")]


def runaways(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs in which f fell without bound."""
    return runs[_status(runs) == "unbounded"]


def never_solved(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs on problems that no run solves, if those are most of the problems."""
    solved = runs.groupby("problem")["solved"].any()
    return runs[~runs["problem"].map(solved) & (solved.mean() < 0.5)]


def weak_goals(runs: pd.DataFrame, problems: Any) -> pd.DataFrame:
    """Give the `goals` that a huge f at the start has made loose, the loosest first."""
    table = goals(runs, problems)
    size = table["f_best"].abs()
    size = size.where(size > NEGLIGIBLE * (table["f_start"] - table["f_best"]))
    looseness = ((table["f_goal"] - table["f_best"]) / size).sort_values(ascending=False)
    huge = table["f_start"] - table["f_best"] > 1000 * size
    return table.loc[looseness.index[(looseness > LOOSE) & huge[looseness.index]]]


def _status(runs: pd.DataFrame) -> pd.Series:
    return runs["status"] if "status" in runs else pd.Series("", runs.index)
