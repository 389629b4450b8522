"""Processes that run users' code, a pool of them or one for one job, and the check of their f."""

import contextlib
import copyreg
import functools
import math
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from types import FunctionType
from typing import Any

import cloudpickle

from hjlib._inputs.checks import Evaluated, value_at
from hjlib._usercode.changes import Agreement, examine
from hjlib._workers.payload import travels

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
OTHER_MACHINE = 1e-9  # of the size of f: how far another CPU's values may lie from the caller's
TERMINATED = "a worker process was terminated while it ran f"
TICK = 0.2  # seconds between looks at whether a process is still needed


class Processes:
    """Up to `size` new processes; -1 is one a core. Old ones would have an old environment.

    Each has a thread that feeds it, so one that dies takes no other job along. None is ever
    replaced while it lives, or a random generator in f would repeat.
    """

    died = BrokenProcessPool  # what a job raises if it ends its process
    jobs_a_worker = None  # a job costs next to nothing, so there may be any number

    def __init__(self, size: int) -> None:
        from joblib.externals import loky

        self.size = loky.cpu_count() if size == -1 else size
        self._limits = _thread_limits(max(loky.cpu_count() // self.size, 1))
        self._threads, self._own = ThreadPoolExecutor(self.size), threading.local()
        self._started: list[Any] = []
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, payload: bytes, job: Callable[..., Any], *args: Any) -> Future[Any]:
        """Run ``job(thing, *args)``. A process keeps the thing in the payload for its next job."""
        return self._threads.submit(self._run, payload, job, args)

    def watch(self) -> None:
        """Raises if waiting for a job is in vain, which only a cluster has cause to do."""

    def close(self) -> None:
        from joblib.externals.loky.backend.utils import kill_process_tree

        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
        for process in filter(lambda process: process.is_alive(), self._started):
            kill_process_tree(process)

    def _run(self, payload: bytes, job: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        pipe, held = vars(self._own).pop("worker", None) or (self._start(), None)
        try:
            pipe.send((None if payload == held else payload, job, args))
            answer = pipe.recv_bytes()
        except (EOFError, OSError):
            raise BrokenProcessPool(TERMINATED) from None
        self._own.worker = pipe, payload
        return _opened(answer)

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


def in_own_process(payload: bytes, job: tuple[Any, ...], wanted: Callable[[], bool]) -> Any:
    """What `Processes` would give, from a process that ends with the job or once that is unwanted.

    It is a plain subprocess, as `multiprocessing` would leave a helper process behind.
    """
    import psutil  # which Dask brings

    command = [sys.executable, "-c", f"import {__name__} as here; here._serve_once()"]
    environment = os.environ | _thread_limits(1) | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryFile(buffering=0) as file:  # it holds the job, and then the answer
        pickle.dump((payload, *job), file)
        asked = file.tell()
        file.seek(0)
        child = psutil.Popen(command, stdin=file, env=environment)
        while child.poll() is None:
            if not wanted():
                with contextlib.suppress(psutil.Error):
                    for process in (child, *child.children(recursive=True)):
                        process.kill()
            with contextlib.suppress(psutil.TimeoutExpired):
                child.wait(TICK)
        file.seek(asked)
        if child.returncode or not (answer := file.read()):
            raise BrokenProcessPool(TERMINATED)
    return _opened(answer)


def _serve_once() -> None:
    _settle_in()
    with open(os.dup(0), "r+b") as file, open(os.devnull) as nothing:
        payload, job, *args = pickle.load(file)
        os.dup2(nothing.fileno(), 0)  # so that f cannot reach the file
        file.write(_answer(functools.partial(pickle.loads, payload), job, args))


def _serve(pipe: Any) -> None:
    """A pool's worker's whole life."""
    _settle_in()
    multiprocessing.current_process().daemon = False  # f may have children
    with contextlib.suppress(EOFError, OSError):  # the caller has gone
        while True:
            payload, job, args = pipe.recv()
            if payload:
                unpacked = functools.cache(functools.partial(pickle.loads, payload))
            pipe.send_bytes(_answer(unpacked, job, args))


def _settle_in() -> None:
    def end_with(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(TICK)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends it
    threading.Thread(target=end_with, args=(os.getppid(),), daemon=True).start()


def _answer(unpacked: Callable[[], Any], job: Callable[..., Any], args: Sequence[Any]) -> bytes:
    try:
        answer = job(unpacked(), *args), ""
    except BaseException as error:
        answer = _portable(error), traceback.format_exc()
    return cloudpickle.dumps(answer)


def _opened(answer: bytes) -> Any:
    value, failure = pickle.loads(answer)
    if failure:
        raise value from RuntimeError(f"in a worker process:\n{failure}")
    return value


def _thread_limits(threads: int) -> dict[str, str]:
    return {name: os.environ.get(name, str(threads)) for name in THREAD_LIMITS}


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


def gives(fun: Callable[..., Any], references: list[Evaluated]) -> bool:
    with contextlib.suppress(Exception):
        return examine(fun, references) is Agreement.SAME
    return False


def check_same_f(
    name: str, fun: Callable[..., Any], theirs: Sequence[Evaluated], steady: Callable[[], bool]
) -> None:
    """Some of f cannot travel: files, and what was set in an installed or compiled module.

    `steady` says whether the workers give `theirs` every time. If not, a difference is noise.
    """
    size = max((abs(value) for _, value in theirs if math.isfinite(value)), default=0)
    try:
        differs = examine(fun, theirs, OTHER_MACHINE * size) is Agreement.CHANGED
    except Exception:
        return  # this f runs on the workers alone
    if differs and steady():
        raise RuntimeError(
            f"the workers' {name} gives other values than yours: it depends on a file or a "
            "setting that they do not share. Set it inside f, or use workers=1"
        )
