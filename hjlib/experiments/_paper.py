"""The paper's experiment, on its own function or on another, and from other starts."""

import dataclasses
import itertools
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._inputs.checks import Vector
from hjlib._methods import METHODS, Run, check_settings
from hjlib._problems import (
    Problem,
    load_problems,
    paper_function,
)
from hjlib._solver import minimize
from hjlib._usercode.loading import name_of, no_exit

BOTH = ("hjmds", "mhjmds")
MAP_MAXFEV = 10_000


def one_problem(problem: Any, x0: Any = None) -> Problem:
    """Make one problem of a name, a `Problem` or a plain function, from `x0` if that is given.

    It is for following the paper's steps, which know no constraints, so those are refused. In a
    notebook, a call of `sys.exit()` in f becomes an error, which papermill would not see.
    """
    if callable(problem):
        if x0 is None:
            raise ValueError("problem is a function, which has no start of its own: set x0")
        problem = Problem(name_of(problem).replace("<lambda>", "your function"), problem, x0)
    chosen, *others = load_problems(problem)
    if others:
        raise ValueError(
            f"problem takes one, and {problem} holds {len(others) + 1}: name one of them, or "
            "give it a variable of its own in your file"
        )
    if chosen.constraints:
        raise ValueError(
            f"{chosen.name!r} has constraints, and the paper's steps know none: notebook 07 draws "
            "a search under constraints, and notebook 02 sweeps one"
        )
    if chosen.vectorized and not chosen._built_in:
        chosen = dataclasses.replace(chosen, fun=chosen._on_points, vectorized=False)
    if "ipykernel" in sys.modules and not chosen._built_in:
        chosen = dataclasses.replace(chosen, fun=no_exit(chosen.name)(chosen.fun))
    if x0 is None:
        return chosen
    if np.size(x0) != chosen.n:
        raise ValueError(f"x0 has {np.size(x0)} numbers, and {chosen.name!r} {chosen.n} variables")
    return dataclasses.replace(chosen, x0=x0)


def traces(fun: Any, x0: Any, methods: Iterable[Any] = BOTH, **options: Any) -> pd.DataFrame:
    """Each method's trace. `uphill` marks the pattern points that are no lower than the base."""
    found = (minimize(fun, x0, method, trace=True, **options).trace for method in methods)
    return pd.concat((trace.to_table(trace.method) for trace in found), ignore_index=True)


def crawl(starts: int = 150, maxfev: int = 2000) -> pd.DataFrame:
    """HJMDS on (x₁ − 1)² + (x₂ − 2)², with and without the guard against rounding.

    Where a run was cut off at `maxfev`, the most evaluations are not known, and are left empty.
    """

    def evaluations(x0: Vector, guard: bool) -> int:
        settings = check_settings(x0, None, delta=0.2, alpha=1, m=1, eps=1e-4)
        run = Run(METHODS["hjmds"].steps(settings, guard=guard), maxfev)
        while run.status is None:
            a, b = (run.request[0] - (1, 2)).tolist()
            run.advance(a * a + b * b)
        return run.nfev

    points, rows = np.random.default_rng(0).uniform(0, 4, (starts, 2)), []
    for guard in (False, True):
        counts = np.array([evaluations(x0, guard) for x0 in points])
        cut_off = (counts == maxfev).sum()
        rows.append((guard, starts, cut_off, None if cut_off else counts.max()))
    table = pd.DataFrame(rows, columns=["guard", "starts", "cut off", "most evaluations"])
    return table.astype({"most evaluations": "Int64"})


def start_map(starts: int, eps_grid: Iterable[float]) -> pd.DataFrame:
    """Both methods at the paper's settings on its function, from a square grid on [0, 4]²."""
    centres, rows = (np.arange(starts) + 0.5) * 4 / starts, []
    for eps, x1, x2 in itertools.product(eps_grid, centres, centres):
        row = {"eps": eps, "x1": x1, "x2": x2}
        for method in BOTH:
            end = minimize(paper_function, [x1, x2], method, delta=0.2, eps=eps, maxfev=MAP_MAXFEV)
            row |= {f"nfev_{method}": end.nfev, f"fun_{method}": end.fun}
        rows.append(row)
    return pd.DataFrame(rows)
