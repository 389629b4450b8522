"""`sweep`: every setting of some methods on some problems, as a tidy table."""

import contextlib
import math
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from hjlib._inputs.checks import refuse_maximizing, unknown
from hjlib._methods import DEFAULTS, Method
from hjlib._problems import Problem, load_problems, restated, sharing_a_minimum
from hjlib._sweeps.arrays import for_arrays
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.grid import ARGUMENTS, check_constrained, count_runs, load_methods, settings_of
from hjlib._sweeps.outcome import BatchOfRuns, Finished, Methods, Outcomes, Setting
from hjlib._sweeps.table import joined, tables_of, with_shared_functions
from hjlib._usercode import reach

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd

LARGEST_BATCH = 256  # larger stacks gain no speed, and a crash loses the batches under way
LARGEST_ARRAY = 60_000  # coordinates in a stack of array code, on a built-in problem
WATCHED_SECONDS = 1  # between updates of the progress bar; papermill saves every one
LOG_SECONDS = 30  # the same, where they cannot overwrite each other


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
    refuse_maximizing(others)
    for name in others:
        raise TypeError(unknown("argument", name, ARGUMENTS))
    given: dict[str, Any] = {"problems": problems, "methods": methods}
    given |= {"m": m, "alpha": alpha, "delta": delta, "eps": eps, "budget": budget}
    given |= {"repeats": repeats, "seed": seed, "relative": relative, "cache": cache}
    given |= {"workers": workers, "store": store, "scheduler": scheduler}
    p = SimpleNamespace(**{name: read(name, given[name]) for name, read in ARGUMENTS.items()})
    loaded, chosen = load_problems(p.problems), load_methods(p.methods)
    check_constrained(loaded, chosen)
    reach([loaded, chosen])  # which refuses files that would get each other's neighbours
    total = count_runs(len(loaded), chosen, vars(p))
    starts = {problem: restated(problem, p.repeats, p.seed, p.relative) for problem in loaded}
    finished = _run_grid([start for q in loaded for start in starts[q]], chosen, total, p)
    tables = dict(_scored(finished, starts))
    return with_shared_functions(joined(tables[problem] for problem in loaded), loaded)


def _scored(
    finished: Iterable[tuple[Problem, Outcomes]], starts: dict[Problem, list[Problem]]
) -> Iterator[tuple[Problem, "pd.DataFrame"]]:
    """Yield each problem's table, and let its records go, as soon as its best value is settled."""
    groups = {problem: group for group in sharing_a_minimum(starts) for problem in group}
    waiting: dict[Problem, dict[Problem, Outcomes]] = defaultdict(dict)  # by a group's first
    for start, outcomes in finished:
        first, *_ = group = groups[start._original]
        waiting[first][start] = outcomes
        if len(waiting[first]) == len(group) * len(starts[first]):
            runs = waiting.pop(first)
            yield from tables_of({q: [runs.pop(x) for x in starts[q]] for q in group}).items()


def _run_grid(
    problems: list[Problem], chosen: Methods, total: int, p: SimpleNamespace
) -> Iterator[tuple[Problem, Outcomes]]:
    """Yield each problem as it is finished, with its runs in order. `p` has the arguments."""
    by_size = {n: settings_of(chosen, vars(p), p.budget * (n + 1)) for n in {q.n for q in problems}}
    saved = None
    if p.store is not None:
        from hjlib._extensions.store.store import Store

        saved = Store(p.store, chosen)
    pending = {q: saved.load(q, set(by_size[q.n])) if saved else {} for q in problems}
    missing = {q: [s for s in by_size[q.n] if s not in pending[q]] for q in problems}
    if saved:
        saved.report()

    def if_finished(problem: Problem) -> Iterator[tuple[Problem, Outcomes]]:
        if len(pending[problem]) == len(settings := by_size[problem.n]):
            outcomes = pending.pop(problem)
            yield problem, {setting: outcomes[setting] for setting in settings}

    for problem in problems:
        yield from if_finished(problem)
    done = total - sum(map(len, missing.values()))
    with (
        _pool(p.workers, p.scheduler) as pool,
        _bar(len({q.name for q in problems}), total, done) as bar,
    ):
        batches = _batches(missing, chosen, p.cache, pool)
        for problem, finished in _run_batches(batches, chosen, p.cache, pool):
            if saved:
                saved.save(problem, finished)
            pending[problem] |= finished.outcomes
            bar.update(len(finished.outcomes))
            yield from if_finished(problem)


def _pool(workers: int, scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    """Open a Dask cluster or local processes, or give None for this process."""
    if scheduler:
        from hjlib._extensions.dask.cluster import cluster_pool

        return cluster_pool(scheduler)
    if workers != 1:
        from hjlib._extensions.workers.processes import Processes

        return contextlib.closing(Processes(workers))
    return contextlib.nullcontext()


def _bar(problems: int, total: int, done: int) -> Any:
    from tqdm import tqdm

    title = f"Runs on {problems} problem{'s' * (problems > 1)}"
    watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
    pace = dict.fromkeys(["delay", "mininterval"], WATCHED_SECONDS if watched else LOG_SECONDS)
    return tqdm(desc=title, total=total, initial=done, unit="run", maxinterval=math.inf, **pace)


def _run_batches(
    batches: list[BatchOfRuns], methods: Methods, cache: bool, pool: Any
) -> Iterator[tuple[Problem, Finished]]:
    if pool is not None:
        from hjlib._extensions.workers.batches import run_in_pool

        yield from run_in_pool(batches, methods, cache, pool)
        return
    for problem, settings in batches:
        yield problem, run_batch(problem, methods, settings, cache)


def _batches(
    missing: dict[Problem, list[Setting]], methods: Methods, cache: bool, pool: Any
) -> list[BatchOfRuns]:
    """Divide the runs into batches.

    With a cache, the runs with one Δ go together. Otherwise those that can share an array call do,
    if that leaves no worker idle. The others go one by one, unless a job costs the pool so much
    that each worker should get only a few.
    """
    share = math.ceil(sum(map(len, missing.values())) / (pool.size if pool else 1))
    apart = math.ceil(share / pool.jobs_a_worker) if pool and pool.jobs_a_worker else 1
    ours = {name for name, method in methods.items() if isinstance(method, Method)}
    batches = []
    for problem, settings in missing.items():
        if cache and not problem._built_in:
            batches += [(problem, group) for group in _sharing_points(settings)]
            continue
        stacked = ours if problem._stacks else set()
        # A user's f may be slow, or need much memory for a stack, so its batches stay small.
        in_arrays = for_arrays(problem, methods, settings) if problem._built_in else []
        taken = set(in_arrays)
        together = [s for s in settings if s.method in stacked and s not in taken]
        others = [setting for setting in settings if setting.method not in stacked]
        for group, size in (
            (in_arrays, min(share, max(LARGEST_BATCH, LARGEST_ARRAY // max(problem.n, 12)))),
            (together, min(share, LARGEST_BATCH)),
            (others, min(apart, LARGEST_BATCH)),
        ):
            count = math.ceil(len(group) / size) if group else 0
            batches += [(problem, group[i::count]) for i in range(count)]
    return batches


def _sharing_points(settings: list[Setting]) -> list[list[Setting]]:
    """Group the runs by their Δ, as they walk one lattice. A solver that has none goes alone."""
    groups = defaultdict(list)
    for setting in settings:
        groups[setting.delta or setting.method].append(setting)
    return list(groups.values())
