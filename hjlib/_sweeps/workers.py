"""Where batches run: in this process, in processes of their own, or on a Dask cluster."""

import contextlib
import math
import pickle
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, NamedTuple

from hjlib._problems import Problem
from hjlib._sweeps.batch import Finished, Methods, Outcome, Setting, run_batch
from hjlib._usercode.processes import pack, start_processes
from hjlib._usercode.witness import Examiner, Verdict, Witness

Batch = tuple[Problem, list[Setting]]
Answer = tuple[Finished, list[Witness]]  # and the values that the worker's f gives every time
DIED = Outcome(0, math.nan, "error: the run killed its process, twice")
OTHER_MACHINE = 1e-9  # of f(x0): how far another CPU's values may lie from the caller's


class Pool(NamedTuple):
    """`submit` takes the arguments of `Processes.run`. `watch` raises if waiting is in vain."""

    size: int
    submit: Callable[[bytes, list[Setting], bool], Any]
    watch: Callable[[], None] = lambda: None


class Processes:
    """A process for each thread that calls `run`, so that one that dies takes no other along."""

    def __init__(self, among: int) -> None:
        self._among, self._closed = among, False
        self._all: list[Any] = []
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(self, packed: bytes, settings: list[Setting], vouch: bool, tries: int = 2) -> Answer:
        if self._closed:
            raise RuntimeError("the sweep has ended")
        try:
            process = self._idle.get_nowait()
        except queue.Empty:
            self._all.append(process := start_processes(1, self._among))
        try:
            answer: Answer = process.submit(_run_packed, packed, settings, vouch).result()
        except BrokenProcessPool:
            if len(settings) == 1:  # once may be bad luck, such as a lack of memory
                last: Answer = Finished({settings[0]: DIED}, []), []
                return self.run(packed, settings, vouch, tries - 1) if tries > 1 else last
            (a, steady), (b, more) = (self.run(packed, settings[i::2], vouch) for i in (0, 1))
            return Finished(a.outcomes | b.outcomes, a.witnesses + b.witnesses), steady or more
        self._idle.put(process)
        return answer

    def close(self) -> None:
        self._closed = True
        for process in self._all:
            process.shutdown(kill_workers=True)


@contextlib.contextmanager
def local_pool(size: int) -> Iterator[Pool]:
    processes, threads = Processes(size), ThreadPoolExecutor(size)
    try:
        yield Pool(size, lambda *job: threads.submit(processes.run, *job))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.close()


def run_batches(
    batches: list[Batch], methods: Methods, pool: Pool | None
) -> Generator[tuple[Problem, Finished], None, None]:
    """Each batch as it finishes."""
    if pool is None:
        yield from ((p, run_batch(p, methods, settings)) for p, settings in batches)
        return
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    packed: dict[Problem, bytes] = {}
    waiting = {}
    for problem, settings in batches:
        if first := problem not in packed:
            packed[problem] = pack((problem, methods), f"problem {problem.name!r} or a method")
        waiting[future := pool.submit(packed[problem], settings, first)] = problem
        future.add_done_callback(done.put)
    while waiting:
        try:
            future = done.get(timeout=1)
        except queue.Empty:
            pool.watch()
            continue
        finished, steady = future.result()
        _check_same_f(problem := waiting.pop(future), steady)
        yield problem, finished


def _run_packed(packed: bytes, settings: list[Setting], vouch: bool) -> Answer:
    problem, methods = pickle.loads(packed)
    try:
        finished = run_batch(problem, methods, settings)
    except SystemExit:
        raise RuntimeError(f"a run on problem {problem.name!r} called sys.exit()") from None
    steady = finished.witnesses[:2] if vouch else []
    with contextlib.suppress(Exception):
        if all(Examiner(problem.fun).verdict(steady) is Verdict.SAME for _ in range(2)):
            return finished, steady
    return finished, []


def _check_same_f(problem: Problem, steady: list[Witness]) -> None:
    """Some of f cannot travel: files, and what was set in an installed or compiled module."""
    size = max((abs(value) for _, value in steady if math.isfinite(value)), default=0)
    try:
        examiners = (Examiner(problem.fun, OTHER_MACHINE * size) for _ in range(2))
        differs = all(examiner.verdict(steady) is Verdict.CHANGED for examiner in examiners)
    except Exception:
        return  # this f runs on the workers alone
    if differs:
        raise RuntimeError(
            f"the workers' f of problem {problem.name!r} gives other values than yours: it depends "
            "on a file or a setting that they do not share. Set it inside f, or use workers=1"
        )
