"""Running a sweep's batches in a pool of local processes or Dask workers."""

import math
import queue
from collections.abc import Iterator
from typing import Any

from hjlib._inputs.checks import Evaluated
from hjlib._problems import Problem
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import BatchOfRuns, Finished, Outcome, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._usercode.loading import own_modules
from hjlib._workers.payload import pack
from hjlib._workers.processes import check_same_f, gives

DIED = Outcome(0, math.nan, "error: the run killed its process, twice")


def run_in_pool(
    batches: list[BatchOfRuns], methods: Methods, cache: bool, pool: Any
) -> Iterator[tuple[Problem, Finished]]:
    """Yield each batch as it finishes. `pool` is `Processes` or a `Cluster`."""
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    payloads: dict[Problem, bytes] = {}
    waiting, suspects, modules = {}, list[Any](), own_modules()

    def submit(
        problem: Problem, settings: list[Setting], verify: bool, again: bool = False
    ) -> None:
        job = pool.submit(payloads[problem], _run, settings, verify)
        waiting[job] = problem, settings, verify, again
        job.add_done_callback(done.put)

    for problem, settings in batches:
        if first := problem not in payloads:
            name = f"problem {problem.name!r} or a method"
            payloads[problem] = pack((problem, methods, cache), name, modules)
        submit(problem, settings, verify=first)
    while waiting or suspects:
        if not waiting:  # alone, as it may have died of a neighbour, or of a lack of memory
            problem, settings, verify = suspects.pop()
            submit(problem, settings, verify, again=True)
        try:
            problem, settings, verify, again = waiting.pop(job := done.get(timeout=1))
            finished, steady = job.result()
        except queue.Empty:
            pool.watch()
        except pool.died:
            if again:
                yield problem, Finished({settings[0]: DIED}, [])
            elif len(settings) == 1:
                suspects.append((problem, settings, verify))
            else:  # halve it, to find the run
                submit(problem, settings[::2], verify)
                submit(problem, settings[1::2], verify)
        else:
            check_same_f(f"f of problem {problem.name!r}", problem._objective, steady, lambda: True)
            yield problem, finished


def _run(
    work: tuple[Problem, Methods, bool], settings: list[Setting], verify: bool
) -> tuple[Finished, list[Evaluated]]:
    """Run a batch. With `verify`, also give the start and the best point, unless f is noisy."""
    problem, methods, cache = work
    finished = run_batch(problem, methods, settings, cache)
    shown = finished.references[:2] if verify else []
    return finished, shown if gives(problem._objective, 2 * shown) else []
