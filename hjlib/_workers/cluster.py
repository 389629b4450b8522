"""A Dask cluster as a pool of workers."""

import asyncio
import contextlib
import functools
import pickle
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from hjlib._inputs.checks import require
from hjlib._version import __version__
from hjlib._workers.processes import TICK, Processes

CONNECT_SECONDS = 5
WORKER_SECONDS = 30
LIKELY_SIZE = 16  # of a cluster that has yet to grow


@contextlib.contextmanager
def cluster_pool(scheduler: str) -> Iterator["Cluster"]:
    require("distributed", "dask")
    from distributed import Client

    if not _answers(scheduler):
        raise ConnectionError(
            f"no Dask scheduler answered at {scheduler!r}; start one with `dask scheduler`"
        )
    # Closing the client, or the end of this process, has Dask cancel its tasks.
    client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    with contextlib.closing(client):
        try:
            yield Cluster(client, scheduler)
        except Exception as error:
            if isinstance(error, CancelledError) or not _answers(scheduler):
                raise ConnectionError(
                    f"the Dask scheduler at {scheduler!r} was lost or restarted during the sweep"
                ) from error
            raise


class Cluster:
    """What stands in for local `Processes`."""

    jobs_a_worker = 16  # as each job starts a process

    def __init__(self, client: Any, address: str) -> None:
        from distributed import KilledWorker

        self.died = BrokenProcessPool, KilledWorker
        threads = sum(client.nthreads().values())
        self.size = threads or LIKELY_SIZE
        # One that starts empty is taken to grow with its tasks, however long its queue is.
        self._grows, self._empty_since = not threads, 0.0
        self._client, self._address, self._shared = client, address, dict[bytes, Any]()
        # It fetches each answer at once. One left on a worker that dies would be awaited in vain.
        self._executor = client.get_executor(pure=False)

    def submit(self, payload: bytes, *job: Any) -> Any:
        version = __version__

        def task(payload: bytes, run: bytes) -> Any:
            # A nested function travels whole, so it runs whatever hjlib the worker has.
            import distributed

            import hjlib

            if hjlib.__version__ != version:
                raise RuntimeError(
                    f"the Dask worker {distributed.get_worker().address} has hjlib "
                    f"{hjlib.__version__}, and this is hjlib {version}; install the same on both"
                )
            return pickle.loads(run)(payload)

        # A task of its own: each worker then holds one copy, and a lost one is made again.
        if payload not in self._shared or self._shared[payload].status == "error":
            self._shared[payload] = self._client.submit(bytes, payload, pure=False)
        run = pickle.dumps(functools.partial(_run, job))
        return self._executor.submit(task, self._shared[payload], run)

    def watch(self) -> None:
        """Says so if there is no worker, and raises if none is to be expected."""
        if self._client.nthreads():
            self._empty_since = 0.0
        elif not self._empty_since:
            self._empty_since = time.monotonic()
            message = f"has lost its last worker; waiting {WORKER_SECONDS} s for one"
            if self._grows:
                message = "has no worker; waiting for one, from its job queue or `dask worker`"
            warnings.warn(f"the Dask cluster at {self._address} {message}", stacklevel=5)
        elif not self._grows and time.monotonic() - self._empty_since > WORKER_SECONDS:
            raise ConnectionError(
                f"the scheduler at {self._address!r} has had no workers for {WORKER_SECONDS} s; "
                "start one with `dask worker`"
            )


def _run(job: tuple[Any, ...], payload: bytes) -> Any:
    """On a worker. Dask cannot stop a thread, and a run that crashes would take the worker along,
    so the job gets a process of its own."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with contextlib.closing(Processes(1, cores=1)) as process:
        answer = process.submit(payload, *job)
        while wait([answer], TICK).not_done:
            if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                break
    return answer.result()


def _answers(scheduler: str) -> bool:
    """Dask's client would wait for ever on an address that accepts a call and says nothing."""
    import distributed

    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        async with asyncio.timeout(CONNECT_SECONDS):
            await (await distributed.comm.core.connect(scheduler, **security)).close()

    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already has an event loop
        return thread.submit(asyncio.run, greet()).exception() is None
