"""A pool of processes that run users' code, and the check of their f."""

import contextlib
import copyreg
import functools
import math
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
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
# A worker's program. Its arguments are its end of the connection, and where to find modules.
SERVE = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as here; here.serve()"
_starting = threading.Lock()  # or one process could inherit the connection of another


class Processes:
    """Up to `size` new processes; -1 is one a core. Old ones would have an old environment.

    Each has a thread that feeds it, so one that dies takes no other job along. None is ever
    replaced while it lives, or a random generator in f would repeat. They are plain subprocesses,
    as `multiprocessing` would run the user's script again, and leave a helper process behind.
    """

    died = BrokenProcessPool  # what a job raises if it ends its process
    jobs_a_worker = None  # a job costs next to nothing, so there may be any number

    def __init__(self, size: int, cores: int | None = None) -> None:
        if cores is None:
            import joblib  # here, so that a worker does not wait for it

            cores = joblib.cpu_count()
        self.size = cores if size == -1 else size
        self._limits = dict.fromkeys(THREAD_LIMITS, str(max(cores // self.size, 1)))
        self._threads, self._own = ThreadPoolExecutor(self.size), threading.local()
        self._started: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def submit(self, payload: bytes, job: Callable[..., Any], *args: Any) -> Future[Any]:
        """Run ``job(thing, *args)``. A process keeps the thing in the payload for its next job."""
        return self._threads.submit(self._run, payload, job, args)

    def watch(self) -> None:
        """Raise if waiting for a job is in vain, which only a cluster has cause to do."""

    def close(self) -> None:
        """End the processes, and any that f has started in them."""
        import psutil

        self._threads.shutdown(wait=False, cancel_futures=True)
        with _starting:
            self._closed = True
        for process in self._started:
            if process.poll() is None:
                family = [process]
                with contextlib.suppress(psutil.Error):  # one may have ended meanwhile
                    family += psutil.Process(process.pid).children(recursive=True)
                for each in family:
                    with contextlib.suppress(psutil.Error):
                        each.kill()
                process.wait()

    def _run(self, payload: bytes, job: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        pipe, held = vars(self._own).pop("worker", None) or (self._start(), None)
        try:
            pipe.send((None if payload == held else payload, sys.argv, job, args))
            answer = pipe.recv_bytes()
        except (EOFError, OSError):
            raise BrokenProcessPool(TERMINATED) from None
        self._own.worker = pipe, payload
        value, failure = pickle.loads(answer)
        if failure:
            raise value from RuntimeError(f"in a worker process:\n{failure}")
        return value

    def _start(self) -> "Connection[Any, Any]":
        ours, theirs = socket.socketpair()
        ours.setblocking(True)  # whatever default timeout the user's program has set
        command = [sys.executable, "-u", "-c", SERVE, str(theirs.fileno()), *map(str, sys.path)]
        with _starting, theirs:
            theirs.setblocking(True)
            theirs.set_inheritable(True)
            if not self._closed:
                environment = self._limits | os.environ
                self._started.append(
                    subprocess.Popen(
                        command, stdin=subprocess.DEVNULL, env=environment, close_fds=False
                    )
                )
        return Connection(ours.detach())


def serve() -> None:
    """Run jobs until the caller has gone. This is a worker's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends it
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    ours = socket.socket(fileno=int(sys.argv[1]))
    ours.set_inheritable(False)
    pipe = Connection(ours.detach())
    with contextlib.suppress(EOFError, OSError):
        while True:
            payload, sys.argv, job, args = pipe.recv()
            if payload:
                unpacked = functools.cache(functools.partial(pickle.loads, payload))
            try:
                answer = job(unpacked(), *args), ""
            except BaseException as error:
                answer = _portable(error), traceback.format_exc()
            pipe.send_bytes(cloudpickle.dumps(answer))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(TICK)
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
