"""Making a sweep's runs: what the store lacks is divided into batches, for the workers."""

import contextlib
import math
import sys
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from hjlib._methods import Method
from hjlib._problems import Problem
from hjlib._sweeps.arrays import for_arrays
from hjlib._sweeps.batch import run_batch, uses_cache
from hjlib._sweeps.cache import sharing_points
from hjlib._sweeps.in_pool import run_in_pool
from hjlib._sweeps.outcome import BatchOfRuns, Finished, Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.stacks import warn_of
from hjlib._sweeps.store.store import Store
from hjlib._workers.cluster import cluster_pool
from hjlib._workers.processes import Processes

LARGEST_BATCH = 256  # larger stacks gain no speed, and a crash loses the batches under way
LARGEST_ARRAY = 60_000  # coordinates in a stack of array code, on a built-in problem
WATCHED_SECONDS = 1  # between updates of the progress bar; papermill saves every one
LOG_SECONDS = 30  # the same, where they cannot overwrite each other


def run_all(
    problems: list[Problem], chosen: Methods, by_size: dict[int, list[Setting]], p: SimpleNamespace
) -> Iterator[tuple[Problem, Outcomes]]:
    """Yield each problem as it is finished, with its runs in order.

    `by_size` has the settings for each n, and `p` the sweep's arguments.
    """
    saved = None
    if p.store is not None:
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
    stack_faults: dict[str, str] = {}
    total = sum(len(by_size[problem.n]) for problem in problems)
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
            if finished.stack_fault:
                stack_faults.setdefault(problem.name, finished.stack_fault)
            bar.update(len(finished.outcomes))
            yield from if_finished(problem)
    if stack_faults:
        warn_of(stack_faults)


def _pool(workers: int, scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    """Open a Dask cluster or local processes, or give None for this process."""
    if scheduler:
        return cluster_pool(scheduler)
    if workers != 1:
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
        if uses_cache(problem, cache):
            batches += [(problem, group) for group in sharing_points(settings)]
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
