"""Bring a stored table up to date after a change to some solvers, without running the others.

    python benchmarks/cutest.py adaptive newuoa

runs those two, and keeps the rows of the rest. With no names, a script runs every method.
"""

import dataclasses
import math
import sys

import pandas as pd

import hjlib
from hjlib import profiles
from hjlib._formats.files import read_table
from hjlib._scoring import ACCURACIES, SLACK


def chosen(methods):
    """Give the methods named on the command line, or else all."""
    if unknown := set(sys.argv[1:]) - set(methods):
        sys.exit(f"this script does not run {', '.join(unknown)}; it has {', '.join(methods)}")
    return sys.argv[1:] or list(methods)


def read(path):
    table = read_table(path)
    return table.astype({"m": "Int64"}) if "m" in table else table


def updated(old, new):
    """Give the runs of both, in their order. One that both have is taken from `new`."""
    key = ["problem", "method", "m", "alpha", "delta"]
    both = pd.concat([old, new])
    return both[key].drop_duplicates().merge(both.drop_duplicates(key, keep="last"))[old.columns]


def sweeper(name, p):
    """Give a sweep of any problems and methods at the parameters `p`, with the store of `name`."""

    def sweep(problems, methods):
        options = vars(p) | {"problems": problems, "methods": methods}
        return hjlib.sweep(**options, workers=-1, store=f"store/{name}")

    return sweep


def runs(name, p, problems=None, value=lambda problem, run: run.fun):
    """Give the runs for data/`name` at the parameters `p`: the chosen methods' new, the rest kept.

    A problem with no known best value takes the lowest `value` of any run. After a rerun of some
    methods, the stored one stands unless a new run beats it.
    """
    sweep = sweeper(name, p)
    problems, methods = problems or hjlib.load_problems(p.problems), chosen(p.methods)
    if methods == list(p.methods):
        table = new = sweep(problems, methods)
        best = {}
    else:
        old = read(f"data/{name}/runs.csv")
        best = old.groupby("problem")["f_best"].first().dropna().to_dict()
        new = sweep([with_best(q, best.get(q.name)) for q in problems], methods)
        table = updated(old, new)

    for problem in (q for q in problems if q.f_best is None):
        own = new[(new.problem == problem.name) & new.f_best.notna()]
        if len(own):
            lowest = lowest_value(problem, own, value, best.get(problem.name, math.inf))
            table = rescored(table, with_best(problem, lowest), sweep)
    return table


def with_best(problem, f_best):
    return problem if problem.f_best is not None else dataclasses.replace(problem, f_best=f_best)


def negligible(problem, runs):
    """Give the change of the best value that is too small to matter at the finest accuracy."""
    [goal] = profiles.goals(profiles.scored(runs, max(ACCURACIES.values())), problem).itertuples()
    gap = (goal.f_goal - goal.f_best) / max(ACCURACIES.values())
    return SLACK * min(ACCURACIES.values()) * gap


def lowest_value(problem, runs, value, lowest):
    """Give the lowest `value` of these runs, or `lowest` if none is below it by enough to matter.

    A run's value is never below its `fun`, so most need not be asked for theirs.
    """
    margin = negligible(problem, runs)
    for run in runs.sort_values("fun").itertuples():
        if run.fun < lowest - margin and (found := value(problem, run)) < lowest - margin:
            lowest = run.fun if found <= run.fun + margin else found
    return lowest


def rescored(table, problem, sweep):
    """Give the table with this problem's `f_best`, making again the runs whose scores may change.

    A run that ended a hundred shifts above it meets only accuracies that the shift is lost in.
    """
    own = table[table.problem == problem.name]
    shift = (own.f_best - problem.f_best).abs()
    near = own[(shift > 0) & (own.fun <= problem.f_best + shift + shift / SLACK)]
    if len(near):
        print(f"The best value of {problem.name} is now {problem.f_best!r}")
        table = updated(table, sweep([problem], near.method.unique().tolist()))
    return table.assign(f_best=table.f_best.mask(table.problem == problem.name, problem.f_best))
