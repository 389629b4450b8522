"""Running batches: in this process, or in a pool of local processes or Dask workers."""

import math
import queue
from collections.abc import Iterator
from typing import Any

from hjlib._extensions.changes.compare import Witness
from hjlib._extensions.workers.payload import pack
from hjlib._extensions.workers.processes import check_same_f, gives
from hjlib._problems import Problem
from hjlib._sweeps.batch import Finished, Methods, Outcome, Setting, run_batch
from hjlib._usercode import no_exit

Batch = tuple[Problem, list[Setting]]
DIED = Outcome(0, math.nan, "error: the run killed its process, twice")


def run_batches(
    batches: list[Batch], methods: Methods, pool: Any
) -> Iterator[tuple[Problem, Finished]]:
    """Each batch as it finishes. `pool` is None, or `Processes` or a `Cluster`."""
    if pool is None:
        for problem, settings in batches:
            yield problem, _run((problem, methods), settings, vouch=False)[0]
        return
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    parcels: dict[Problem, bytes] = {}
    waiting, suspects = {}, list[Any]()

    def submit(problem: Problem, settings: list[Setting], vouch: bool, again: bool = False) -> None:
        job = pool.submit(parcels[problem], _run, settings, vouch)
        waiting[job] = problem, settings, vouch, again
        job.add_done_callback(done.put)

    for problem, settings in batches:
        if first := problem not in parcels:
            parcels[problem] = pack((problem, methods), f"problem {problem.name!r} or a method")
        submit(problem, settings, vouch=first)
    while waiting or suspects:
        if not waiting:  # alone, as it may have died of a neighbour, or of a lack of memory
            problem, settings, vouch = suspects.pop()
            submit(problem, settings, vouch, again=True)
        try:
            problem, settings, vouch, again = waiting.pop(job := done.get(timeout=1))
            finished, steady = job.result()
        except queue.Empty:
            pool.watch()
        except pool.died:
            if again:
                yield problem, Finished({settings[0]: DIED}, [])
            elif len(settings) == 1:
                suspects.append((problem, settings, vouch))
            else:  # halve it, to find the run
                submit(problem, settings[::2], vouch)
                submit(problem, settings[1::2], vouch)
        else:
            check_same_f(f"f of problem {problem.name!r}", problem._objective, steady, lambda: True)
            yield problem, finished


def _run(
    work: tuple[Problem, Methods], settings: list[Setting], vouch: bool
) -> tuple[Finished, list[Witness]]:
    """With `vouch`, also the start and the best point, unless f is noisy there."""
    problem, methods = work
    with no_exit(f"a run on problem {problem.name!r}"):
        finished = run_batch(problem, methods, settings)
    shown = finished.witnesses[:2] if vouch else []
    return finished, shown if gives(problem._objective, 2 * shown) else []
