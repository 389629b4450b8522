"""`sweep`: every setting of some methods on some problems, as a tidy table."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from hjlib._inputs.checks import refuse_maximizing, unknown
from hjlib._methods import DEFAULTS, SWEPT
from hjlib._problems import Problem, load_problems
from hjlib._problems.sharing import sharing_a_minimum
from hjlib._problems.starts import restated
from hjlib._sweeps.grid import ARGUMENTS, check_constrained, union_of
from hjlib._sweeps.outcome import Outcomes
from hjlib._sweeps.schedule import run_all
from hjlib._sweeps.table import joined, tables_of, with_shared_functions
from hjlib._usercode.loading import reach

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd


def sweep(
    problems: str | Problem | Iterable[str | Problem],
    methods: str | Callable[..., Any] | Iterable[Any] = ("hjmds", "mhjmds"),
    *,
    m: Any = DEFAULTS["m"],
    alpha: Any = DEFAULTS["alpha"],
    delta: Any = DEFAULTS["delta"],
    eps: float = 1e-10,
    budget: int = 100,
    repeats: int = 1,
    seed: int = 0,
    relative: bool = False,
    cache: bool = False,
    workers: int = 1,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    **others: Any,
) -> "pd.DataFrame":
    """Run each method on each problem, for every combination of `m`, `alpha` and `delta`.

    Parameters
    ----------
    problems
        `Problem` objects, or anything that `load_problems` takes.
    methods
        Those of `minimize`, your own `variant` among them; a peer such as "nelder-mead" or
        "cma-es" (docs/sweeps.md lists them); or your own solver: any callable ``(fun, x0, ...)``,
        which is counted and stopped from outside. It is given those of m, alpha, delta, eps,
        bounds, constraints and maxfev that its signature names. "file.py:name" is a move or a
        solver in a file. A parameter that a method does not use adds no runs.
    m, alpha, delta
        A value or a list of values.
    budget
        Evaluations a run, in units of n + 1.
    repeats, seed
        The starts for each problem. The first is its own. The others move each variable by up to
        10% of its size, inside the bounds, and depend only on the seed and the problem's name.
        A variable's size is its absolute value at the problem's own start, or 1 where that is 0.
    relative
        Whether `delta` and `eps` are shares of each variable's size.
    cache
        Whether runs with one `delta` share their calls to f, which must have no noise. The rows
        stay the same, ``nfev`` included. It takes up to 100 MB in each process.
    workers
        Local processes; -1 is one a core.
    store
        A folder that keeps finished runs, so that a rerun does only what is missing.
    scheduler
        The address of a Dask scheduler, to use in place of local workers.

    Returns
    -------
    pandas.DataFrame
        A row a run. The columns ``evals_1e-1`` to ``evals_1e-7`` give the evaluations
        needed to reach f ≤ f_best + τ·(f(x0) − f_best), or NaN if the run never did.
        If problems share one `fun`, a column ``function`` says so, and tests count them as one.
        With repeats, a column ``start`` numbers the starts from 0.

    Examples
    --------
    >>> sweep("paper", delta=0.2, eps=0.1)[["method", "nfev"]]
       method  nfev
    0   hjmds    38
    1  mhjmds    24
    """
    given: dict[str, Any] = {"problems": problems, "methods": methods}
    given |= {"m": m, "alpha": alpha, "delta": delta, "eps": eps, "budget": budget}
    given |= {"repeats": repeats, "seed": seed, "relative": relative, "cache": cache}
    given |= {"workers": workers, "store": store, "scheduler": scheduler}
    return sweep_grids(given | others, {"": {}}).drop(columns="grid")


def sweep_grids(given: dict[str, Any], changes: Mapping[str, Mapping[str, Any]]) -> "pd.DataFrame":
    """Run the grids that some `changes` make of the `given` arguments, and name each run's grid."""
    refuse_maximizing(given)
    arguments = _read(given, ARGUMENTS)
    p = SimpleNamespace(**arguments)
    grids = {name: arguments | _read(each, ["methods", *SWEPT]) for name, each in changes.items()}
    loaded = load_problems(p.problems)
    methods, settings = union_of(grids, len(loaded))
    check_constrained(loaded, methods)
    reach([loaded, methods])  # which refuses files that would get each other's neighbours
    by_size = {
        n: [setting._replace(maxfev=p.budget * (n + 1)) for setting in settings]
        for n in {problem.n for problem in loaded}
    }
    starts = {problem: [problem] for problem in loaded}
    if p.repeats > 1 or p.relative:
        starts = {problem: restated(problem, p.repeats, p.seed, p.relative) for problem in loaded}
    finished = run_all([start for q in loaded for start in starts[q]], methods, by_size, p)
    tables = dict(_scored(finished, starts))
    runs = with_shared_functions(joined(tables[problem] for problem in loaded), loaded)
    return runs.assign(grid=list(settings.values()) * (len(loaded) * p.repeats))


def _read(given: Mapping[str, Any], valid: Collection[str]) -> dict[str, Any]:
    for name in (name for name in given if name not in valid):
        raise TypeError(unknown("argument", name, valid))
    return {name: ARGUMENTS[name](name, value) for name, value in given.items()}


def _scored(
    finished: Iterable[tuple[Problem, Outcomes]], starts: dict[Problem, list[Problem]]
) -> Iterator[tuple[Problem, "pd.DataFrame"]]:
    """Yield each problem's table, and let its records go, as soon as its best value is settled."""
    groups = {problem: [problem] for problem in starts}
    if sum(problem._known_best is None for problem in starts) > 1:
        groups = {problem: group for group in sharing_a_minimum(starts) for problem in group}
    waiting: dict[Problem, dict[Problem, Outcomes]] = defaultdict(dict)  # by a group's first
    for start, outcomes in finished:
        first, *_ = group = groups[start._original]
        waiting[first][start] = outcomes
        if len(waiting[first]) == len(group) * len(starts[first]):
            runs = waiting.pop(first)
            yield from tables_of({q: [runs.pop(x) for x in starts[q]] for q in group}).items()
