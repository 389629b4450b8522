"""`sweep`: every setting of some methods on some problems, as a tidy table."""

import contextlib
import inspect
import math
import os
from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from hjlib._compat import store as stores
from hjlib._extensions.dask.cluster import cluster_pool
from hjlib._extensions.workers.processes import Processes
from hjlib._inputs.checks import refuse_maximizing, unknown
from hjlib._methods import DEFAULTS, Method
from hjlib._problems import Problem, load_problems
from hjlib._sweeps.batch import Methods, Outcome, Setting, array_methods
from hjlib._sweeps.grid import ARGUMENTS, check_constrained, count_runs, load_methods, settings_of
from hjlib._sweeps.table import joined, table_of
from hjlib._sweeps.workers import Batch, run_batches
from hjlib._usercode import reach

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd

LARGEST_BATCH = 256  # larger stacks gain no speed, and a crash loses the batches under way
LARGEST_ARRAY = 60_000  # coordinates in a stack of array code, on a built-in problem


def sweep(
    problems: str | Problem | Iterable[str | Problem],
    methods: str | Callable[..., Any] | Iterable[Any] = ("hjmds", "mhjmds"),
    *,
    eps: float = 1e-10,
    budget: int = 100,
    workers: int = 1,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    **grids: Any,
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

    Examples
    --------
    >>> sweep("paper", delta=0.2, eps=0.1)[["method", "nfev"]]
       method  nfev
    0   hjmds    38
    1  mhjmds    24
    """
    given = DEFAULTS | grids | locals()
    refuse_maximizing(grids)
    for name in grids.keys() - DEFAULTS.keys():
        raise TypeError(unknown("argument", name, ARGUMENTS))
    p = SimpleNamespace(**{name: read(name, given[name]) for name, read in ARGUMENTS.items()})
    loaded = load_problems(p.problems)
    # A problem is scored, and its records let go, as soon as its last run is in.
    tables = {problem: table_of(problem, runs) for problem, runs in _run_grid(loaded, p)}
    return joined(tables[problem] for problem in loaded)


def _with_grids(signature: inspect.Signature) -> inspect.Signature:
    """So that `help` and Jupyter's completion show the swept parameters."""
    problems, methods, *options, _ = signature.parameters.values()
    grids = [
        options[0].replace(name=name, default=DEFAULTS[name], annotation=Any) for name in DEFAULTS
    ]
    return signature.replace(parameters=[problems, methods, *grids, *options])


vars(sweep)["__signature__"] = _with_grids(inspect.signature(sweep))


def _run_grid(
    problems: list[Problem], p: SimpleNamespace
) -> Iterator[tuple[Problem, dict[Setting, Outcome]]]:
    """Each problem as it is finished, with its runs in order. `p` holds `sweep`'s arguments."""
    from tqdm import tqdm

    chosen = load_methods(p.methods)
    check_constrained(problems, chosen)
    reach([problems, chosen])  # which refuses files that would get each other's neighbours
    total = count_runs(len(problems), chosen, vars(p))
    by_size = {n: settings_of(chosen, vars(p), p.budget * (n + 1)) for n in {q.n for q in problems}}
    saved = None if p.store is None else stores.StoreOfAnyRelease(p.store, chosen)
    pending = {q: saved.load(q, set(by_size[q.n])) if saved else {} for q in problems}
    missing = {q: [s for s in by_size[q.n] if s not in pending[q]] for q in problems}
    if saved:
        saved.report()

    def if_finished(problem: Problem) -> Iterator[tuple[Problem, dict[Setting, Outcome]]]:
        if len(pending[problem]) == len(settings := by_size[problem.n]):
            outcomes = pending.pop(problem)
            yield problem, {setting: outcomes[setting] for setting in settings}

    for problem in problems:
        yield from if_finished(problem)
    with contextlib.ExitStack() as stack:
        pool: Any = None
        if p.scheduler:
            pool = stack.enter_context(cluster_pool(p.scheduler))
        elif p.workers != 1:
            pool = stack.enter_context(contextlib.closing(Processes(p.workers)))
        done = total - sum(map(len, missing.values()))
        bar = stack.enter_context(tqdm(total=total, initial=done, unit="run", delay=0.5))
        batches = _batches(missing, chosen, pool)
        for problem, finished in run_batches(batches, chosen, pool):
            if saved:
                saved.save(problem, finished)
            pending[problem] |= finished.outcomes
            bar.update(len(finished.outcomes))
            yield from if_finished(problem)


def _batches(missing: dict[Problem, list[Setting]], methods: Methods, pool: Any) -> list[Batch]:
    """Runs that can share an array call go together, if that leaves no worker idle. The others go
    one by one, unless a job costs the pool so much that each worker should get only a few."""
    share = math.ceil(sum(map(len, missing.values())) / (pool.size if pool else 1))
    apart = math.ceil(share / pool.jobs_a_worker) if pool and pool.jobs_a_worker else 1
    ours = {name for name, method in methods.items() if isinstance(method, Method)}
    batches = []
    for problem, settings in missing.items():
        stacked = ours if problem._stacks else set()
        # A user's f may be slow, or need much memory for a stack, so its batches stay small.
        large = array_methods(problem, methods) if problem._built_in else set()
        in_arrays = [setting for setting in settings if setting.method in large]
        together = [setting for setting in settings if setting.method in stacked - large]
        others = [setting for setting in settings if setting.method not in stacked]
        for group, size in (
            (in_arrays, min(share, max(LARGEST_BATCH, LARGEST_ARRAY // max(problem.n, 12)))),
            (together, min(share, LARGEST_BATCH)),
            (others, min(apart, LARGEST_BATCH)),
        ):
            count = math.ceil(len(group) / size) if group else 0
            batches += [(problem, group[i::count]) for i in range(count)]
    return batches
