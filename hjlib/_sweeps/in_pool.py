"""Running a sweep's batches in a pool of local processes or Dask workers."""

import contextlib
import math
import queue
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hjlib._inputs.checks import Evaluated
from hjlib._problems import Start
from hjlib._scoring import Outcome
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import BatchOfRuns, Finished, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._usercode.modules import own_modules
from hjlib._workers.payload import pack
from hjlib._workers.processes import check_same_f, gives

DIED = Outcome(0, math.nan, "error: the run killed its process, twice")


class Job(NamedTuple):
    start: Start
    settings: list[Setting]
    verify: bool  # that the worker has the caller's f
    again: bool = False


def run_in_pool(
    batches: list[BatchOfRuns], methods: Methods, pool: Any, show: Callable[[float], None]
) -> Iterator[tuple[Start, Finished]]:
    """Yield each batch as it finishes. `pool` is `Processes` or a `Cluster`.

    A job notes its progress in a file, and `show` is given the runs' worth that is under way.
    """
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    payloads: dict[Start, bytes] = {}
    waiting: dict[Any, tuple[Job, Path]] = {}
    suspects: list[Job] = []
    modules = own_modules()

    def submit(job: Job) -> None:
        note = Path(folder, uuid.uuid4().hex)
        future = pool.submit(payloads[job.start], _run, job.settings, job.verify, str(note))
        waiting[future] = job, note
        future.add_done_callback(done.put)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for start, settings in batches:
            first = start not in payloads
            if first:
                name = f"problem {start.problem.name!r} or a method"
                payloads[start] = pack((start, methods), name, modules)
            submit(Job(start, settings, verify=first))
        while waiting or suspects:
            if not waiting:  # alone, as it may have died of a neighbour, or of a lack of memory
                submit(suspects.pop()._replace(again=True))
            try:
                future = done.get(timeout=1)
                job, note = waiting.pop(future)
                note.unlink(missing_ok=True)
                finished, steady = future.result()
            except queue.Empty:
                pool.watch()
            except pool.died:
                if job.again:
                    yield job.start, Finished({job.settings[0]: DIED}, [])
                elif len(job.settings) == 1:
                    suspects.append(job)
                else:  # halve it, to find the run
                    submit(job._replace(settings=job.settings[::2]))
                    submit(job._replace(settings=job.settings[1::2]))
            else:
                name = f"f of problem {job.start.problem.name!r}"
                check_same_f(name, job.start.objective, steady, lambda: True)
                yield job.start, finished
            show(sum(float(note.read_text() or 0) for note in Path(folder).iterdir()))


def _run(
    work: tuple[Start, Methods], settings: list[Setting], verify: bool, note: str
) -> tuple[Finished, list[Evaluated]]:
    """Run a batch. With `verify`, also give the start and the best point, unless f is noisy."""

    def report(runs: float) -> None:
        with contextlib.suppress(OSError):  # another machine has no such folder
            Path(note).write_text(str(runs))

    start, methods = work
    finished = run_batch(start, methods, settings, report)
    shown = finished.references[:2] if verify else []
    return finished, shown if gives(start.objective, 2 * shown) else []
