"""A digest of what a function computes: its code, and every value that code can reach.

The walk stops at installed packages, for which a name, version and source file stand in. When
in doubt it gives a new digest: that costs time, where a stale one would cost the truth.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.util
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
LOCKS = (type(threading.Lock()), type(threading.RLock()))
PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


def fingerprint(thing: Any) -> str:
    """Raises if something within reach, such as an open file, has no state to describe."""
    return _digest(thing, {})


def _digest(thing: Any, seen: dict[int, tuple[Any, str]]) -> str:
    if type(thing) is bytes:
        return hashlib.sha256(thing).hexdigest()
    if type(thing) in PLAIN:
        return repr(thing)
    if id(thing) not in seen:
        # Holding the object keeps its id from being reused.
        seen[id(thing)] = thing, f"cycle to {getattr(thing, '__qualname__', type(thing).__name__)}"
        if type(thing) in (set, frozenset):
            parts = sorted(_digest(item, dict(seen)) for item in thing)
        else:
            parts = [_digest(part, seen) for part in _parts(thing)]
        seen[id(thing)] = (
            thing,
            hashlib.sha256(repr((type(thing).__name__, parts)).encode()).hexdigest(),
        )
    return seen[id(thing)][1]


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple):
        return list(thing)
    if type(thing) in (dict, MappingProxyType):
        return list(thing.items())
    if type(thing) is np.ndarray:
        content = thing.tolist() if thing.dtype.hasobject else thing.tobytes()
        return [str(thing.dtype), thing.shape, content]
    if isinstance(thing, CodeType):
        layout = thing.co_argcount, thing.co_kwonlyargcount, thing.co_varnames, thing.co_freevars
        return [thing.co_code, thing.co_exceptiontable, thing.co_consts, thing.co_names, layout]
    if isinstance(thing, FunctionType):
        return _function_parts(thing)
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, ModuleType):
        return [_release(thing.__name__) or _members(thing)]
    if isinstance(thing, type):
        return [
            thing.__qualname__,
            _release(thing.__module__) or (thing.__bases__, _members(thing)),
        ]
    if isinstance(thing, LOCKS):
        return []
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, functools.cached_property):
        return [thing.func]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    reduce = copyreg.dispatch_table.get(type(thing))
    state = reduce(thing) if reduce else thing.__reduce_ex__(4)
    if isinstance(state, str):  # known by name alone: a built-in, or a cache around a function
        owner = getattr(thing, "__module__", None) or "builtins"
        return [state, _release(owner), getattr(thing, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in state]


def _function_parts(function: FunctionType) -> list[Any]:
    code, scope = function.__code__, function.__globals__
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    parts: list[Any] = [code, *defaults, closure, vars(function)]
    if release := _release(scope.get("__name__", "")):
        return [*parts, release]
    for operation, name in _instructions(code):
        if operation in ("LOAD_GLOBAL", "LOAD_NAME") and name in scope:
            parts.append(scope[name])
        elif operation == "IMPORT_NAME":
            parts.append(importlib.import_module(name) if _importable(name) else None)
    return parts


def _importable(name: str) -> bool:
    return name in sys.modules or importlib.util.find_spec(name.partition(".")[0]) is not None


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    yield from ((step.opname, step.argval) for step in dis.get_instructions(code))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _members(owner: Any) -> dict[str, Any]:
    """Attributes, less the interpreter's own bookkeeping."""
    return {
        name: value
        for name, value in vars(owner).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _release(name: str) -> str | None:
    """What identifies an installed module, or None for one that must be read."""
    package = name.partition(".")[0]
    if package in sys.builtin_module_names:
        return name
    module = sys.modules.get(name)
    file = vars(module).get("__file__") if module else None
    if package == "hjlib" or not (file and file.startswith(INSTALLED)):
        return None
    return f"{name} {getattr(sys.modules.get(package), '__version__', '')} {_file_digest(file)}"


@functools.cache
def _file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
