"""Reference values for problems whose best f is not known."""

from typing import Any

import pandas as pd

from hjlib._inputs.typed import read_names
from hjlib._problems import Estimated, Problem, load_problems, own_start
from hjlib._problems.sharing import sharing_a_minimum
from hjlib._sweeps.best import REFERENCE_BUDGET, REFERENCE_EPS
from hjlib._sweeps.sweep import sweep


def with_best(problems: Any, runs: pd.DataFrame | None = None, **where: Any) -> list[Problem]:
    """Load the problems, with an estimate wherever `f_best` is unknown.

    It is the one that `sweep` would find, from `adaptive` at its default options, and a line says
    what that is. Later sweeps then need not find it again, though one that gets clearly lower is
    scored against its own lowest value. Give its `runs` here to pass that on. `where` is any of
    `sweep`'s `repeats`, `seed`, `relative`, `cache`, `workers`, `store` and `scheduler`.
    """
    loaded = load_problems(read_names("problems", problems))
    if runs is None:
        missing = [problem for problem in loaded if problem.f_best is None]
        if not missing:
            return loaded
        runs = sweep(missing, "adaptive", eps=REFERENCE_EPS, budget=REFERENCE_BUDGET, **where)
        _print_references(runs)
    reached, estimated = runs.groupby("problem")["f_best"].min().dropna(), {}
    for group in sharing_a_minimum(own for own in map(own_start, loaded) if own.known_best is None):
        values = [reached[q.name] for q in group if q.name in reached]
        lowest = min(values + [q.f_best for q in group if q.f_best is not None], default=None)
        for q in (q for q in group if q.f_best != lowest):
            given = {"bounds": q.bounds, "constraints": q.constraints, "vectorized": q.vectorized}
            estimated[q] = Estimated(q.name, q.fun, q.x0, lowest, **given)
    return [estimated.get(problem, problem) for problem in loaded]


def _print_references(runs: pd.DataFrame) -> None:
    """Print a line on the problems that got a reference, and one on those that got none."""
    for failed, part in runs.groupby(runs["f_best"].isna()):
        name, more = part["problem"].iloc[0], part["problem"].nunique() - 1
        own = part[part["problem"] == name]
        if failed:
            finding = f"gets no reference from adaptive, which ended with {own['status'].iloc[0]}"
        else:
            finding = f"takes f = {own['f_best'].iloc[0]:.12g} from adaptive, "
            finding += f"in {own['nfev'].sum():,} evaluations"
        others = f", like {more} more," if more else ""
        print(f"With no known best value, {name}{others} {finding}.")
