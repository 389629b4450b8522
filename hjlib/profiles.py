"""Scores and profiles from what `sweep` or `gather` gives. Unsolved problems always count.

Where a table has one entry a method, a method with several settings is taken at its best, and
its name says which that is.
"""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hjlib._inputs.checks import value_at
from hjlib._names import setting
from hjlib._problems import Problem, load_problems
from hjlib._results.effects import effects, heat, sensitivity, tau_of
from hjlib._results.pooling import SETTING as SETTING
from hjlib._results.pooling import on_equal_terms, ready, scored, setting_of
from hjlib._scoring import gap

__all__ = [
    "at_best",
    "at_stop",
    "by_problem",
    "by_setting",
    "curves",
    "effects",
    "goals",
    "heat",
    "leaders",  # noqa: F822
    "losses",
    "scored",
    "sensitivity",
    "solved_counts",
]


def by_setting(runs: pd.DataFrame, top: int | None = None) -> pd.DataFrame:
    """Rank each method's settings: by the problems solved, then by the mean κ on those, and then
    the smallest values first. Settings are compared on the problems that they share."""
    runs, keys = ready(runs), setting_of(runs)
    parts = [on_equal_terms(part, keys[1:] or keys, keys[1:]) for _, part in runs.groupby("method")]
    groups = pd.concat(parts or [runs]).groupby(keys, dropna=False)
    table = groups.agg(
        solved=("solved", "sum"), of=("solved", "size"), mean_kappa=("kappa", "mean")
    ).reset_index()
    order = {"method": table["method"], "share": -table["solved"] / table["of"]}
    order["cost"] = table["mean_kappa"].round(9)
    table = table.loc[pd.DataFrame(order).sort_values(list(order), kind="stable").index]
    return table.groupby("method").head(top or len(table)).round({"mean_kappa": 1})


def at_best(runs: pd.DataFrame, chosen_on: pd.DataFrame | None = None) -> pd.DataFrame:
    """Keep the runs at each method's best setting, as judged on these runs or on others."""
    runs = ready(runs)
    return runs.merge(by_setting(runs if chosen_on is None else chosen_on, 1)[setting_of(runs)])


def by_problem(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the evaluations that each method needed on each problem, or NA if it is unsolved."""
    sizes = runs[["problem", "n"]].drop_duplicates()
    return sizes.join(_wide(_one_setting(runs), "evals").astype("Int64"), on="problem")


def goals(runs: pd.DataFrame, problems: Any) -> pd.DataFrame:
    """Give for each problem f at its start, its best value, and `f_goal`, the highest f
    that counts as solved. It evaluates each start once, and has no goal where that fails."""
    runs, rows = ready(runs), []
    best, tau = runs.groupby("problem")["f_best"].min(), runs["tau"].iloc[0]
    for problem in (problem for problem in load_problems(problems) if problem.name in best):
        f_start, f_best, feasible = math.nan, best[problem.name], True
        with contextlib.suppress(Exception):  # the sweep has reported it, or f needs the cluster
            f_start = value_at(problem._objective, problem.x0)
            feasible = _is_feasible(problem, f_start)
        goal = f_best + tau * gap(f_start, f_best, feasible)
        rows.append((problem.name, float(f_start), f_best, goal))
    table = pd.DataFrame(rows, columns=["problem", "f_start", "f_best", "f_goal"])
    return table.replace(math.inf, math.nan)


def solved_counts(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Count the problems solved within a quarter of the budget and within all of it, as "a / b"."""
    columns = {}
    for suite, part in _one_setting(runs).groupby("suite", sort=False):
        kappa = _wide(part, "kappa")
        early, late = ((kappa <= limit).sum().astype(str) for limit in (budget / 4, budget))
        columns[f"{suite} ({len(kappa)})"] = early + " / " + late
    return pd.DataFrame(columns).rename_axis("method").reset_index()


def losses(runs: pd.DataFrame, factor: float = 2) -> pd.DataFrame:
    """List the problems that another method solved and `adaptive` did not, or not within `factor`
    times that method's evaluations."""
    runs = at_best(runs)
    others = runs[runs["solved"] & (runs["method"] != "adaptive")]
    best = others.loc[others.groupby("problem", sort=False)["evals"].idxmin()]
    ours = runs[runs["method"] == "adaptive"].set_index("problem")["evals"].rename("adaptive")
    table = best.join(ours, on="problem")
    table = table[~(table["adaptive"] <= factor * table["evals"])]
    table = table[["problem", "suite", "method", "evals", "adaptive"]]
    return table.astype({"evals": int, "adaptive": "Int64"})


def curves(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Give each suite's data and performance profiles, as the corners of their step functions.

    `share` is the share of problems solved within x·(n + 1) evaluations (Moré and Wild), or
    within x times those of the best method on the problem (Dolan and Moré).
    """
    parts = []
    for suite, part in _one_setting(runs).groupby("suite", sort=False):
        kappa = _wide(part, "kappa")
        ratios = kappa.div(kappa.min(axis=1), axis=0)
        widest = np.fmax(2, 1.2 * ratios.max(axis=None))
        kinds = {"data": (kappa, 0, budget), "performance": (ratios.round(12), 1, widest)}
        for profile, (costs, first, last) in kinds.items():
            for method, cost in costs.items():
                x = np.unique([first, *cost.dropna(), last])
                share = np.searchsorted(np.sort(cost), x, side="right") / len(cost)
                labels = {"suite": suite, "profile": profile, "method": method, **tau_of(part)}
                parts.append(pd.DataFrame(labels | {"x": x, "share": share}))
    return pd.concat(parts, ignore_index=True)


def at_stop(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the paper's measure, by `eps` if there is such a column: the evaluations until Δ ≤ ε,
    and how far f then is above the best value. A count that the budget ended has a ">"."""
    keys = ["problem", "eps"] if "eps" in runs else ["problem"]
    runs = runs.assign(f_best=runs.groupby("problem")["f_best"].transform("min"))
    runs = _one_setting(runs.rename(columns={"eps": "ε"})).rename(columns={"ε": "eps"})
    runs = runs.assign(
        evaluations=np.where(runs["status"] == "maxfev", ">", "") + runs["nfev"].astype(str),
        gap=(runs["fun"] - runs["f_best"]).clip(0).map("{:.2g}".format).astype(float),
    )
    table = runs[keys].drop_duplicates()
    for method, part in runs.groupby("method", sort=False):
        names = {"evaluations": f"{method}\nevaluations", "gap": f"{method}\nf − best"}
        table = table.merge(part[[*keys, *names]].rename(columns=names), "left", keys)
    return table


def _is_feasible(problem: Problem, value: float) -> bool:
    if not problem.constraints:
        return True
    from hjlib._extensions.constrained import ConstraintSet

    return not ConstraintSet(problem._sides).rank(value)[0]


def _one_setting(runs: pd.DataFrame) -> pd.DataFrame:
    if not (runs := ready(runs)).duplicated(["suite", "problem", "method"]).any():
        return runs
    ranked = by_setting(runs)
    several = ranked[ranked.duplicated("method", keep=False)].drop_duplicates("method")
    names = {row.method: f"{row.method} (best: {setting(row)})" for _, row in several.iterrows()}
    return at_best(runs).replace({"method": names})


def _wide(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Pivot to a row a problem and a column a method."""
    if runs.duplicated(["problem", "method"]).any():
        raise ValueError("this needs one run of each method on a problem, and these have repeats")
    table = runs.pivot(index="problem", columns="method", values=column)[runs["method"].unique()]
    if table.size > len(runs):
        warnings.warn("problems that a method was not run on count as unsolved", stacklevel=3)
    return table


def __getattr__(name: str) -> Any:
    if name in ("leaders",):  # which only earlier notebooks use
        from hjlib._compat import analysis

        return getattr(analysis, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
