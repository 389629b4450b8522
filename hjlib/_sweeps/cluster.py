"""A Dask cluster as a pool of workers."""

import asyncio
import contextlib
import functools
import pickle
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any

from hjlib import __version__
from hjlib._inputs.checks import require
from hjlib._usercode.processes import Processes

CONNECT_SECONDS = 5
WORKER_SECONDS = 30
_processes: dict[str, Processes] = {}  # on a worker, by sweep


@contextlib.contextmanager
def cluster_pool(scheduler: str) -> Iterator[Any]:
    """What stands in for local `Processes`."""
    require("distributed", "dask")
    from distributed import Client

    if not _answers(scheduler):
        raise ConnectionError(
            f"no Dask scheduler answered at {scheduler!r}; start one with `dask scheduler`"
        )
    client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    sweep, version = uuid.uuid4().hex, __version__

    def task(parcel: bytes, job: bytes) -> Any:
        # A nested function travels whole, so it runs whatever hjlib the worker has.
        import distributed

        import hjlib

        if hjlib.__version__ != version:
            raise RuntimeError(
                f"the Dask worker {distributed.get_worker().address} has hjlib "
                f"{hjlib.__version__}, and this is hjlib {version}; install the same on both"
            )
        return pickle.loads(job)(parcel)

    # A task of its own: each worker then holds one copy, and a lost one is made again.
    share = functools.cache(lambda parcel: client.submit(bytes, parcel, pure=False))
    # It fetches each answer at once. One left on a worker that dies would be waited for unwatched.
    executor = client.get_executor(pure=False)

    def submit(parcel: bytes, *job: Any) -> Any:
        run = functools.partial(_run, sweep, job)
        return executor.submit(task, share(parcel), pickle.dumps(run))

    def watch() -> None:
        if not client.nthreads():
            message = (
                f"the Dask cluster has lost its last worker; waiting {WORKER_SECONDS} s for one"
            )
            warnings.warn(message, stacklevel=4)
            _wait_for_a_worker(client, scheduler)

    with contextlib.closing(client):
        _wait_for_a_worker(client, scheduler)
        try:
            yield SimpleNamespace(size=sum(client.nthreads().values()), submit=submit, watch=watch)
        except Exception as error:
            if isinstance(error, CancelledError) or not _answers(scheduler):
                raise ConnectionError(
                    f"the Dask scheduler at {scheduler!r} was lost or restarted during the sweep"
                ) from error
            raise
        finally:
            with contextlib.suppress(Exception):  # the cluster may be gone
                client.run(_close, sweep, on_error="ignore", callback_timeout=CONNECT_SECONDS)


def _run(sweep: str, job: tuple[Any, ...], parcel: bytes) -> Any:
    """On a worker, in a child process: a run that kills its own then leaves the worker alive."""
    import distributed

    size = distributed.get_worker().state.nthreads
    return _processes.setdefault(sweep, Processes(size)).submit(parcel, *job).result()


def _close(sweep: str) -> None:
    if sweep in _processes:
        _processes.pop(sweep).close()


def _wait_for_a_worker(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise ConnectionError(
            f"the scheduler at {scheduler!r} has had no workers for {WORKER_SECONDS} s; "
            "start one with `dask worker`"
        ) from None


def _answers(scheduler: str) -> bool:
    """Dask's client would wait for ever on an address that accepts a call and says nothing."""
    import distributed

    async def greet() -> None:
        security = distributed.Security().get_connection_args("client")
        async with asyncio.timeout(CONNECT_SECONDS):
            await (await distributed.comm.core.connect(scheduler, **security)).close()

    with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already has an event loop
        return thread.submit(asyncio.run, greet()).exception() is None
