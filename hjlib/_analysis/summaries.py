"""Tables with a row a problem, or a row a method."""

import contextlib
import math
from typing import Any

import pandas as pd

from hjlib._analysis.cost import summary, with_costs
from hjlib._analysis.pooling import ready, with_scores
from hjlib._analysis.tuning import tune
from hjlib._inputs.checks import value_at
from hjlib._methods.constrained import ConstraintSet
from hjlib._problems import load_problems, own_start
from hjlib._scoring import gap


def by_problem(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the evaluations that each method needs on each problem, at the values of `tuning`.

    Of several starts it is the median, or the upper of two. It is NA if that run is unsolved.
    """
    runs = with_costs(runs)
    table = runs[["problem", "n"]].drop_duplicates(ignore_index=True)
    for method, own in runs.groupby("method", sort=False):
        advised = tune(own)[1].sort_values("evals")
        medians = advised.groupby("problem")["evals"].agg(lambda each: each.iloc[len(each) // 2])
        table[method] = table["problem"].map(medians).astype("Int64")
    return table


def goals(runs: pd.DataFrame, problems: Any) -> pd.DataFrame:
    """Give for each problem f at its start, its best value, and the highest f that solves it.

    That is `f_goal`. It evaluates each problem's own start, and has no goal if that fails.
    """
    runs, rows = ready(runs), []
    best, tau = runs.groupby("problem")["f_best"].min(), runs["tau"].iloc[0]
    for problem in load_problems(problems):
        if problem.name not in best:
            continue
        f_start, f_best, feasible = math.nan, best[problem.name], True
        with contextlib.suppress(Exception):  # the sweep has reported it, or f needs the cluster
            own = own_start(problem)
            f_start = value_at(own.objective, problem.x0)
            feasible = not (own.sides and ConstraintSet(own.sides).rank(f_start)[0])
        goal = f_best + tau * gap(f_start, f_best, feasible)
        rows.append((problem.name, float(f_start), f_best, goal))
    table = pd.DataFrame(rows, columns=["problem", "f_start", "f_best", "f_goal"])
    return table.replace(math.inf, math.nan)


def costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each method's cost, and in brackets the problems that it solves: a column a suite.

    Both are means over a method's settings. The cheapest on the first suite comes first.
    """
    columns = {}
    for suite, part in with_scores(runs).groupby("suite", sort=False):
        totals = summary(with_costs(part), "method").sort_values("cost", kind="stable")
        cells = [f"{row.cost:.1f} ({round(row.solves, 1):g})" for row in totals.itertuples()]
        columns[f"{suite} ({part['problem'].nunique()})"] = pd.Series(cells, totals.index)
    return pd.concat(columns, axis=1, sort=False).rename_axis("method").reset_index()
