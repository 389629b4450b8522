"""Making a sweep's runs: what the store lacks is divided into batches, for the workers."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from hjlib._problems import Start
from hjlib._sweeps.arrays import for_arrays
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.cache import sharing_points
from hjlib._sweeps.in_pool import run_in_pool
from hjlib._sweeps.outcome import BatchOfRuns, Finished, Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.progress import Progress
from hjlib._sweeps.stacks import warn_of
from hjlib._sweeps.store.store import Store
from hjlib._workers.cluster import cluster_pool
from hjlib._workers.processes import Processes

LARGEST_BATCH = 256  # larger stacks gain no speed, and a crash loses the batches under way
LARGEST_ARRAY = 60_000  # coordinates in a stack of array code, on a built-in problem


def run_all(
    wanted: dict[Start, list[Setting]],
    methods: Methods,
    store: Store | None,
    workers: int,
    scheduler: str | None,
) -> Iterator[tuple[Start, Outcomes]]:
    """Yield each start with its runs, as soon as they are all there."""
    pending = store.load(wanted) if store else {start: {} for start in wanted}
    missing = {start: [s for s in wanted[start] if s not in pending[start]] for start in wanted}
    for start in wanted:
        if not missing[start]:
            yield start, pending.pop(start)
    stack_faults: dict[str, str] = {}
    total = sum(map(len, wanted.values()))
    done = total - sum(map(len, missing.values()))
    with (
        _pool(workers, scheduler) as pool,
        contextlib.closing(Progress(len({s.problem for s in wanted}), total, done)) as progress,
    ):
        batches = _batches(missing, methods, pool)
        if pool:
            ended = run_in_pool(batches, methods, pool, progress.show)
        else:
            ended = _run_here(batches, methods, progress)
        for start, finished in ended:
            if store:
                store.save(start, finished)
            if finished.stack_fault:
                stack_faults.setdefault(start.problem.name, finished.stack_fault)
            progress.done += len(finished.outcomes)
            pending[start] |= finished.outcomes
            if len(pending[start]) == len(wanted[start]):
                yield start, pending.pop(start)
    if stack_faults:
        warn_of(stack_faults)


def _pool(workers: int, scheduler: str | None) -> contextlib.AbstractContextManager[Any]:
    """Open a Dask cluster or local processes, or give None for this process."""
    if scheduler:
        return cluster_pool(scheduler)
    if workers != 1:
        return contextlib.closing(Processes(workers))
    return contextlib.nullcontext()


def _run_here(
    batches: list[BatchOfRuns], methods: Methods, progress: Progress
) -> Iterator[tuple[Start, Finished]]:
    for start, settings in batches:
        yield start, run_batch(start, methods, settings, progress.show)
        progress.show()


def _batches(missing: dict[Start, list[Setting]], methods: Methods, pool: Any) -> list[BatchOfRuns]:
    """Divide the runs into batches.

    With a cache, the runs with one Δ go together. Otherwise those that can share an array call do,
    if that leaves no worker idle. The others go one by one, unless a job costs the pool so much
    that each worker should get only a few.
    """
    share = math.ceil(sum(map(len, missing.values())) / (pool.size if pool else 1))
    apart = math.ceil(share / pool.jobs_a_worker) if pool and pool.jobs_a_worker else 1
    ours = {name for name, method in methods.items() if method.stepped}
    batches = []
    for start, settings in missing.items():
        if start.cache:
            batches += [(start, group) for group in sharing_points(settings)]
            continue
        stacked = ours if start.stacks else set()
        # A user's f may be slow, or need much memory for a stack, so its batches stay small.
        in_arrays = for_arrays(start, methods, settings) if start.built_in else []
        taken = set(in_arrays)
        together = [s for s in settings if s.method in stacked and s not in taken]
        others = [setting for setting in settings if setting.method not in stacked]
        for group, size in (
            (in_arrays, min(share, max(LARGEST_BATCH, LARGEST_ARRAY // max(start.x0.size, 12)))),
            (together, min(share, LARGEST_BATCH)),
            (others, min(apart, LARGEST_BATCH)),
        ):
            count = math.ceil(len(group) / size) if group else 0
            batches += [(start, group[i::count]) for i in range(count)]
    return batches
