"""Worker processes that run the code as the caller has it now."""

import functools
import os
import pickle
import signal
import sys
from typing import Any

import cloudpickle

from hjlib._usercode.source import own_modules

IDLE_SECONDS = 60  # so that the workers of a killed program end too
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_parcel = b""  # in a worker: what it was started with


def pack(thing: Any, name: str) -> bytes:
    """A pickle in which the user's own modules travel by value, where they can.

    By name, a worker would import them anew, and miss what the caller has set in them.
    """
    own = own_modules().keys() - cloudpickle.list_registry_pickle_by_value()
    compiled = {key.split(".")[0] for key in own if not _is_source(sys.modules[key])}
    for modules in ([sys.modules[key] for key in own if key.split(".")[0] not in compiled], []):
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(thing))
        except Exception as error:
            cause = error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    raise TypeError(f"{name} cannot be sent to workers ({cause}); use workers=1") from cause


def count_workers(workers: int) -> int:
    if workers != -1:
        return workers
    from joblib import cpu_count

    return int(cpu_count())


def start_processes(count: int, among: int, parcel: bytes = b"") -> Any:
    """An executor of `count` new processes, which share the cores with `among` in all.

    Processes that were kept from earlier work would have its modules and its environment.
    `parcel`, from `pack`, travels to each of them once, to be opened there with `unpack`.
    """
    from joblib.externals import loky

    threads = str(max(loky.cpu_count() // among, 1))
    return loky.ProcessPoolExecutor(
        count,
        timeout=IDLE_SECONDS,
        initializer=_set_up,
        initargs=(parcel,),
        env={name: os.environ.get(name, threads) for name in THREAD_LIMITS},
    )


@functools.cache  # once a process, or a random generator in f would repeat
def unpack() -> Any:
    return pickle.loads(_parcel)


def _set_up(parcel: bytes) -> None:
    """The parcel stays shut: an error here would break the pool without saying why."""
    global _parcel
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends them
    _parcel = parcel


def _is_source(module: Any) -> bool:
    return bool(module.__file__.endswith(".py"))
