"""The paper's experiment, on its own function or on another, and from other starts."""

import dataclasses
import itertools
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import hjlib  # which loads SciPy's optimizers with `minimize`, so that a sweep need not wait
from hjlib._analysis.paper import BOTH, SETTINGS
from hjlib._formats.text import listing
from hjlib._methods import METHODS, Iteration, Run, check_settings
from hjlib._problems import Problem, load_problems, own_start, paper_function
from hjlib._usercode.loading import name_of, names_a_file, no_exit

MAP_MAXFEV = 10_000
MOST_NAMED = 20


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
        names = [repr(each.name) for each in (chosen, *others[:MOST_NAMED])]
        in_file = isinstance(problem, str) and names_a_file(problem)
        example = f"{problem}:{chosen.name}" if in_file else chosen.name
        raise ValueError(
            f"problem takes one, and this has {len(others) + 1}, among them {listing(names)}: "
            f"choose one, as in {example!r}"
        )
    if chosen.constraints:
        raise ValueError(
            f"{chosen.name!r} has constraints, and the paper's steps know none: notebook 07 draws "
            "a search under constraints, and notebook 02 sweeps one"
        )
    own = own_start(chosen)
    if not own.built_in:
        fun = no_exit(chosen.name)(own.objective) if "ipykernel" in sys.modules else own.objective
        chosen = dataclasses.replace(chosen, fun=fun, vectorized=False)
    if x0 is None:
        return chosen
    if np.size(x0) != chosen.n:
        raise ValueError(f"x0 has {np.size(x0)} numbers, and {chosen.name!r} {chosen.n} variables")
    return dataclasses.replace(chosen, x0=x0)


def traces(fun: Any, x0: Any, methods: Iterable[Any] = BOTH, **options: Any) -> pd.DataFrame:
    """Each method's trace. `uphill` marks the pattern points that are no lower than the base."""
    found = (hjlib.minimize(fun, x0, method, trace=True, **options).trace for method in methods)
    return pd.concat((trace.to_table(trace.method) for trace in found), ignore_index=True)


def start_map(starts: int, eps_grid: Iterable[float]) -> pd.DataFrame:
    """Run both methods at the paper's settings on its function, from a square grid on [0, 4]²."""
    centres, eps_grid = (np.arange(starts) + 0.5) * 4 / starts, list(eps_grid)
    points = list(itertools.product(centres, centres))
    table = pd.DataFrame([(eps, *x0) for eps in eps_grid for x0 in points])
    table.columns = ["eps", "x1", "x2"]
    for method in BOTH:
        ends = zip(*(_ends(x0, method, eps_grid) for x0 in points), strict=True)
        table[[f"nfev_{method}", f"fun_{method}"]] = pd.DataFrame(itertools.chain(*ends))
    return table


def _ends(x0: Any, method: str, eps_grid: list[float]) -> list[tuple[int, float]]:
    """Give the evaluations and f at each ε, from one search: a larger ε only ends it sooner."""
    first = SETTINGS["delta"]
    given_up: dict[float, tuple[int, float]] = {}  # the state when each step found nothing lower

    def note(iteration: Iteration) -> None:
        if iteration.delta < first:
            given_up.setdefault(2 * iteration.delta, (run.nfev, run.fun))

    settings = check_settings(x0, None, delta=first, eps=min(eps_grid))
    run = Run(METHODS[method].steps(settings), MAP_MAXFEV, note)
    while run.status is None:
        run.advance(float(paper_function(run.request[0])))
    given_up[0] = run.nfev, run.fun
    return [given_up[max(step for step in given_up if step <= eps)] for eps in eps_grid]
