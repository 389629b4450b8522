"""Scores and profiles from what `sweep` or `gather` gives. Unsolved problems always count.

Where a table has one entry a method, a method with several settings is taken at its best, and
its name says which that is. Repeats are averaged, or else their median run stands for them.
"""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.effects import tau_of
from hjlib._analysis.pooling import as_short, on_equal_terms, ready, scored
from hjlib._analysis.settings import among, described, instance_of, numbered, setting_of, values_in
from hjlib._inputs.checks import value_at
from hjlib._methods.constrained import ConstraintSet
from hjlib._problems import Problem, load_problems
from hjlib._scoring import gap


def by_setting(runs: pd.DataFrame, top: int | None = None) -> pd.DataFrame:
    """Rank each method's settings: by the problems solved, then by the mean κ on those, and then
    the smallest values first. Settings are compared on the problems that they share."""
    keys = setting_of(runs := ready(runs))
    parts = [on_equal_terms(part, keys, keys) for _, part in runs.groupby("method")]
    runs = pd.concat(parts or [runs], ignore_index=True)
    runs = runs.assign(setting=numbered(runs, keys))
    solved = runs.groupby(["setting", "problem"])["solved"].mean().groupby("setting")
    table = runs.drop_duplicates("setting").set_index("setting")[keys].sort_index()
    table = table.rename_axis(None).assign(solved=solved.sum(), of=solved.size())
    table["mean_kappa"] = runs.groupby("setting")["kappa"].mean()
    order = {"method": table["method"], "share": -table["solved"] / table["of"]}
    order["cost"] = table["mean_kappa"]
    table = table.loc[pd.DataFrame(order).round(9).sort_values(list(order), kind="stable").index]
    if not (table["solved"] % 1).any():
        table = table.astype({"solved": int})
    return table.groupby("method").head(top or len(table)).round({"solved": 1, "mean_kappa": 1})


def at_best(runs: pd.DataFrame, chosen_on: pd.DataFrame | None = None) -> pd.DataFrame:
    """Keep the runs at each method's best setting, as judged on these runs or on others."""
    runs = ready(runs).reset_index(drop=True)
    best = by_setting(runs if chosen_on is None else chosen_on, 1)
    keys = among(best, setting_of(runs))
    settings = numbered(pd.concat([best[keys], runs[keys]]), keys)
    return runs[np.isin(settings[len(best) :], settings[: len(best)])].reset_index(drop=True)


def by_problem(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the evaluations that each method needed on each problem, or NA if it is unsolved."""
    sizes, runs = runs[["problem", "n"]].drop_duplicates(), _median_runs(_one_setting(runs))
    evals = runs.pivot(index="problem", columns="method", values="evals")
    return sizes.join(evals[runs["method"].unique()].astype("Int64"), on="problem")


def goals(runs: pd.DataFrame, problems: Any) -> pd.DataFrame:
    """Give for each problem f at its start, its best value, and `f_goal`, the highest f
    that counts as solved. It evaluates each problem's own start, and has no goal if that fails."""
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


def solved_counts(runs: pd.DataFrame, budget: int | None = None) -> pd.DataFrame:
    """Count the problems solved in a short and in a long run, as "a / b": a column a suite.

    The counts are means over a method's settings, and the method that solves most comes first.
    With a `budget` they are of its best setting, within a quarter of that budget and within all.
    """
    columns, totals = {}, pd.Series(dtype=float)
    runs = runs if "solved" in runs else scored(runs)
    for suite, part in (_one_setting(runs) if budget else runs).groupby("suite", sort=False):
        part = ready(part)
        if budget:
            early, late = part["kappa"] <= budget / 4, part["kappa"] <= budget
        else:
            early, late = as_short(part)["solved"], part["solved"]
        weights = _weights(part)
        counts = [
            (weights * each).groupby(part["method"], sort=False).sum() for each in (early, late)
        ]
        cells = [count.round(1).map("{:g}".format) for count in counts]
        columns[f"{suite} ({part['problem'].nunique()})"] = cells[0] + " / " + cells[1]
        totals = totals.add(counts[1], fill_value=0)
    table = pd.DataFrame(columns)
    if not budget:
        table = table.loc[totals.sort_values(ascending=False, kind="stable").index]
    return table.rename_axis("method").reset_index()


def losses(runs: pd.DataFrame, factor: float = 2) -> pd.DataFrame:
    """List the problems that another method solved and `adaptive` did not, or not within `factor`
    times that method's evaluations."""
    runs = _median_runs(at_best(runs))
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
        weights, problems = _weights(part), part["problem"].nunique()
        instances = numbered(part, instance_of(part))
        if part.groupby(instances)["method"].nunique().min() < part["method"].nunique():
            instances = numbered(part, ["problem"])  # the methods do not share their repeats
        kappa = part["kappa"]
        ratios = kappa / kappa.groupby(instances).transform("min")
        widest = np.fmax(2, 1.2 * ratios.max())
        kinds = {"data": (kappa, 0, budget), "performance": (ratios.round(12), 1, widest)}
        for profile, (costs, first, last) in kinds.items():
            for method, cost in costs.groupby(part["method"], sort=False):
                cost = cost.dropna().sort_values()
                x = np.unique([first, *cost, last])
                solved = np.r_[0, weights[cost.index].cumsum()][cost.searchsorted(x, "right")]
                labels = {"suite": suite, "profile": profile, "method": method, **tau_of(part)}
                parts.append(pd.DataFrame(labels | {"x": x, "share": solved / problems}))
    return pd.concat(parts, ignore_index=True)


def at_stop(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the paper's measure, by `eps` if there is such a column: the evaluations until Δ ≤ ε,
    and how far f then is above the best value. A count that the budget ended has a ">"."""
    keys = ["problem", "eps"] if "eps" in runs else ["problem"]
    runs = runs.assign(f_best=runs.groupby("problem")["f_best"].transform("min"))
    # Each ε stands as a repeat, so that one setting is chosen for them all.
    repeat = numbered(runs, among(runs, ["seed", "eps"]))
    final = dict(zip(repeat, runs.get("eps", repeat), strict=True))
    runs = _one_setting(runs.drop(columns=keys[1:]).assign(seed=repeat))
    runs = _median_runs(runs.assign(eps=runs["seed"].map(final)), "nfev", keys)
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
    return not ConstraintSet(problem._sides).rank(value)[0]


def _one_setting(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep each method's best setting, and name it if there was a choice and a solved run."""
    runs = ready(runs).reset_index(drop=True)
    keys = setting_of(runs)
    settings = pd.Series(numbered(runs, keys))
    if settings.groupby(numbered(runs, [*instance_of(runs), "method"])).nunique().max() <= 1:
        return runs
    best, names = at_best(runs), {}
    for method, own in runs.groupby("method"):
        if settings[own.index].nunique() > 1 and own["solved"].any():
            values = values_in(best[best["method"] == method], own, keys[1:])
            names[method] = f"{method} (best: {described(values)})"
    return best.replace({"method": names})


def _median_runs(runs: pd.DataFrame, by: str = "evals", keys: Any = ("problem",)) -> pd.DataFrame:
    """Keep the median of each method's repeats: the upper of two, with the unsolved ones last."""
    groups = runs.groupby([*keys, "method"])[by]
    place = groups.rank(method="first", na_option="bottom")
    return runs[place == groups.transform("size") // 2 + 1]


def _weights(runs: pd.DataFrame) -> pd.Series:
    """Share out each problem among a method's runs on it."""
    groups = runs.groupby(["problem", "method"])["problem"]
    if groups.ngroups < runs["problem"].nunique() * runs["method"].nunique():
        warnings.warn("problems that a method was not run on count as unsolved", stacklevel=3)
    return 1 / groups.transform("size")
