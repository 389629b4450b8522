"""`sweep`: every setting of some methods on some problems, as a tidy table."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from hjlib._inputs.checks import refuse_maximizing, unknown
from hjlib._inputs.typed import read_names
from hjlib._methods import DEFAULTS, SWEPT
from hjlib._problems import Problem, Start, load_problems, own_start
from hjlib._problems.sharing import sharing_a_minimum
from hjlib._problems.starts import starts_of
from hjlib._sweeps.best import ADAPTIVE, best_value, reference_setting
from hjlib._sweeps.grid import ARGUMENTS, check_constrained, check_sizes, repeats_for, union_of
from hjlib._sweeps.outcome import Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.schedule import run_all
from hjlib._sweeps.store.store import Store
from hjlib._sweeps.table import joined, table_of, with_shared_functions
from hjlib._usercode.reach import reach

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
    repeats: int | None = 1,
    seed: int = 0,
    relative: bool = False,
    cache: bool | None = False,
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
        None is 8 starts for fewer than 20 problems, and else 1.
    relative
        Whether `delta` and `eps` are shares of each variable's size, which is `Problem.sizes`.
    cache
        Whether runs with one `delta` share their calls to f, unless it shows noise. The rows stay
        the same, ``nfev`` included. It takes up to 100 MB in each process. None turns it on for
        your own f, unless that is vectorized.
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
        An `f_best` that is not given comes from a long run of `adaptive` from each start, which
        is no row, or from a row that is clearly lower. A run that has run away, where f falls
        without bound, has the status ``unbounded``, is unsolved and sets no best value.
        If problems share one `fun`, a column ``function`` says so, and tests count them as one.
        With repeats, a column ``start`` numbers the starts from 0. ``attrs`` holds `relative`
        and `budget`.

    Examples
    --------
    >>> sweep("paper", delta=0.2, eps=0.1)[["method", "nfev"]]
       method  nfev
    0   hjmds    38
    1  mhjmds    24
    """
    return sweep_grids({"": {}}, **locals()).drop(columns="grid")


def sweep_grids(
    changes: Mapping[str, Mapping[str, Any]], others: dict[str, Any], **given: Any
) -> "pd.DataFrame":
    """Run the grids that some `changes` make of `sweep`'s arguments, and name each run's grid."""
    refuse_maximizing(others)
    problems = load_problems(read_names("problems", given.pop("problems")))
    arguments = _read(given | others, ARGUMENTS)
    arguments["repeats"] = repeats_for(len(problems), arguments["repeats"])
    p = SimpleNamespace(**arguments)
    grids = {name: arguments | _read(each, ["methods", *SWEPT]) for name, each in changes.items()}
    methods, settings = union_of(grids, len(problems))
    check_constrained(problems, methods)
    check_sizes(problems, methods, p.repeats)
    reach([problems, methods])  # which refuses files that would get each other's neighbours
    rows = {
        n: [setting._replace(maxfev=p.budget * (n + 1)) for setting in settings]
        for n in {problem.n for problem in problems}
    }
    methods = {**methods, reference_setting(methods, 1).method: ADAPTIVE}
    own = [own_start(problem, p.cache) for problem in problems]
    # The store comes first, as it must see f's data before any call can change it.
    with Store(p.store, methods, own) if p.store else contextlib.nullcontext() as store:
        starts = {each.problem: starts_of(each, p.repeats, p.seed, p.relative) for each in own}
        wanted: dict[Start, list[Setting]] = {}
        for problem in problems:
            needed = rows[problem.n]
            if problem.f_best is None:
                needed = list(dict.fromkeys([*needed, reference_setting(methods, problem.n)]))
            wanted |= dict.fromkeys(starts[problem], needed)
        finished = run_all(wanted, methods, store, p.workers, p.scheduler)
        tables = dict(_scored(finished, sharing_a_minimum(own), starts, methods, rows))
    runs = with_shared_functions(joined(tables[problem] for problem in problems), problems)
    runs.attrs = {"relative": p.relative, "budget": p.budget}
    return runs.assign(grid=list(settings.values()) * (len(problems) * p.repeats))


def _read(given: Mapping[str, Any], valid: Collection[str]) -> dict[str, Any]:
    for name in (name for name in given if name not in valid):
        raise TypeError(unknown("argument", name, valid))
    return {name: ARGUMENTS[name](name, value) for name, value in given.items()}


def _scored(
    finished: Iterable[tuple[Start, Outcomes]],
    groups: list[list[Problem]],
    starts: dict[Problem, list[Start]],
    methods: Methods,
    rows: dict[int, list[Setting]],
) -> Iterator[tuple[Problem, "pd.DataFrame"]]:
    """Yield each problem's table, and let its records go, as soon as its group is complete."""
    group_of = {problem: group for group in groups for problem in group}
    waiting: dict[Problem, dict[Start, Outcomes]] = defaultdict(dict)  # by a group's first
    for start, outcomes in finished:
        group = group_of[start.problem]
        waiting[group[0]][start] = outcomes
        if len(waiting[group[0]]) < len(group) * len(starts[group[0]]):
            continue
        runs = waiting.pop(group[0])
        f_best = best_value({each: runs[each] for q in group for each in starts[q]}, methods)
        for problem in group:
            by_start = [runs[each] for each in starts[problem]]
            yield problem, table_of(problem, by_start, rows[problem.n], f_best)
