"""Worker processes, for `minimize`, `sweep` and Dask alike, and the check of their f."""

import contextlib
import copyreg
import functools
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from types import FunctionType
from typing import Any

import cloudpickle

from hjlib._inputs.checks import value_at
from hjlib._usercode.changes import Verdict, Witness, examine
from hjlib._usercode.parcel import travels

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
OTHER_MACHINE = 1e-9  # of the size of f: how far another CPU's values may lie from the caller's


class Processes:
    """Up to `size` new processes; -1 is one a core. Old ones would have an old environment.

    Each has a thread that feeds it, so one that dies takes no other job along. None is ever
    replaced while it lives, or a random generator in f would repeat.
    """

    def __init__(self, size: int) -> None:
        from joblib.externals import loky

        self.size = loky.cpu_count() if size == -1 else size
        threads = str(max(loky.cpu_count() // self.size, 1))
        self._limits = {name: os.environ.get(name, threads) for name in THREAD_LIMITS}
        self._threads, self._own = ThreadPoolExecutor(self.size), threading.local()
        self._started: list[Any] = []
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, parcel: bytes, job: Callable[..., Any], *args: Any) -> Future[Any]:
        """Run ``job(thing, *args)``. A process keeps the thing in the parcel for its next job."""
        return self._threads.submit(self._run, parcel, job, args)

    def watch(self) -> None:
        """Raises if waiting for a job is in vain, which only a cluster has cause to do."""

    def close(self) -> None:
        from joblib.externals.loky.backend.utils import kill_process_tree

        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
        for process in filter(lambda process: process.is_alive(), self._started):
            kill_process_tree(process)

    def _run(self, parcel: bytes, job: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        pipe, held = vars(self._own).pop("worker", None) or (self._start(), None)
        try:
            pipe.send((None if parcel == held else parcel, job, args))
            answer = pipe.recv_bytes()
        except (EOFError, OSError):
            raise BrokenProcessPool("a worker process was terminated while it ran f") from None
        self._own.worker = pipe, parcel
        value, failure = pickle.loads(answer)
        if failure:
            raise value from RuntimeError(f"in a worker process:\n{failure}")
        return value

    def _start(self) -> Any:
        from joblib.externals.loky.backend.process import LokyProcess

        multiprocessing.current_process().daemon = False  # or it may have no children
        ours, theirs = multiprocessing.Pipe()
        process = LokyProcess(target=_serve, args=(theirs,), daemon=True, env=self._limits)
        with self._starting, theirs:
            if not self._closed:
                process.start()
                self._started.append(process)
        return ours


def _serve(pipe: Any) -> None:
    """A worker's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends it
    multiprocessing.current_process().daemon = False  # f may have children
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):  # the caller has gone
        while True:
            parcel, job, args = pipe.recv()
            if parcel:
                opened = functools.cache(functools.partial(pickle.loads, parcel))
            try:
                answer = job(opened(), *args), ""
            except BaseException as error:
                answer = _portable(error), traceback.format_exc()
            pipe.send_bytes(cloudpickle.dumps(answer))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def value_or_error(fun: Callable[..., Any], x: Any) -> Any:
    try:
        return value_at(fun, x)
    except Exception as error:  # raised in a map, it would take the finished values with it
        return _portable(error)


def _portable(error: BaseException) -> BaseException:
    """Lets it be pickled. By default its class is called with its message, whatever that takes."""
    if isinstance(type(error).__init__, FunctionType) or not travels(error):
        copyreg.pickle(type(error), _take_apart)
    return error


def _take_apart(error: Any) -> Any:
    args = (OSError if isinstance(error, OSError) else BaseException).__reduce__(error)[1]
    attributes = {name: value for name, value in vars(error).items() if travels(value)}
    return _put_together, (type(error), args if travels(args) else (str(error),), attributes)


def _put_together(kind: Any, args: tuple[Any, ...], attributes: dict[str, Any]) -> Any:
    base = next(base for base in kind.__mro__ if base.__module__ == "builtins")
    base.__init__(error := base.__new__(kind, *args), *args)
    vars(error).update(attributes)
    return error


def gives(fun: Callable[..., Any], witnesses: list[Witness]) -> bool:
    with contextlib.suppress(Exception):
        return examine(fun, witnesses) is Verdict.SAME
    return False


def check_same_f(
    name: str, fun: Callable[..., Any], theirs: Sequence[Witness], steady: Callable[[], bool]
) -> None:
    """Some of f cannot travel: files, and what was set in an installed or compiled module.

    `steady` says whether the workers give `theirs` every time. If not, a difference is noise.
    """
    size = max((abs(value) for _, value in theirs if math.isfinite(value)), default=0)
    try:
        differs = examine(fun, theirs, OTHER_MACHINE * size) is Verdict.CHANGED
    except Exception:
        return  # this f runs on the workers alone
    if differs and steady():
        raise RuntimeError(
            f"the workers' {name} gives other values than yours: it depends on a file or a "
            "setting that they do not share. Set it inside f, or use workers=1"
        )
