"""Where batches run: in this process, in joblib's processes, or on a Dask cluster."""

import asyncio
import functools
import pickle
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cloudpickle
import joblib

from hjlib._common import require
from hjlib._problems import Problem
from hjlib._sweeps.batch import Outcome, Setting, run_batch

Batch = tuple[Problem, list[Setting]]
Finished = tuple[str, dict[Setting, Outcome]]  # the problem's name, and the outcomes
CONNECT_SECONDS = 5
WORKER_SECONDS = 30


def run_locally(batches: list[Batch], workers: int) -> Generator[Finished, None, None]:
    if workers == 1:
        for problem, settings in batches:
            yield problem.name, run_batch(problem, settings)
    elif batches:
        # No batching of batches: each is saved as soon as it is done.
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from parallel(joblib.delayed(_run_packed)(*batch) for batch in _packed(batches))


def connect(scheduler: str) -> Any:
    """A Dask client for a scheduler that answers and has a worker."""
    require("distributed", "dask")
    import distributed

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already has an event loop
            thread.submit(asyncio.run, _greet(scheduler)).result()
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answered at {scheduler!r}; start one with `dask scheduler`"
        ) from error
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise ConnectionError(
            f"the scheduler at {scheduler!r} has no workers; start one with `dask worker`"
        ) from None
    return client


async def _greet(scheduler: str) -> None:
    """Dask's client would wait for ever on an address that accepts a call and says nothing."""
    import distributed

    security = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS):
        await (await distributed.comm.core.connect(scheduler, **security)).close()


def run_on_cluster(batches: list[Batch], client: Any) -> Generator[Finished, None, None]:
    import distributed

    futures = (client.submit(_run_packed, *batch, pure=False) for batch in _packed(batches))
    for future in distributed.as_completed(futures, loop=client.loop):
        yield future.result()


def _packed(batches: list[Batch]) -> list[tuple[bytes, list[Setting]]]:
    @functools.cache
    def pack(problem: Problem) -> bytes:
        try:
            return bytes(cloudpickle.dumps(problem))
        except Exception as error:
            raise TypeError(
                f"problem {problem.name!r} cannot be sent to workers ({error}); use workers=1"
            ) from error

    return [(pack(problem), settings) for problem, settings in batches]


def _run_packed(packed: bytes, settings: list[Setting]) -> Finished:
    problem = pickle.loads(packed)
    return problem.name, run_batch(problem, settings)
