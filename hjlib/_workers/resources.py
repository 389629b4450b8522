"""Finding the parts of a value that cannot be pickled, such as a lock or a loaded library."""

import sys
import threading
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import cloudpickle

# The modules of Python whose objects only hold data. The others' stand for processes or files.
HOLDERS = ("builtins", "types", "functools", "collections", "argparse", "abc", "_thread")


def resources(
    value: Any, travels: Callable[[Any], bool], seen: dict[int, Any], path: tuple[Any, ...]
) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Yield each smallest part of a value that cannot travel, with the path that leads to it."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    if travels(value):
        return
    parts = _parts(value)
    if not parts:
        yield value, path
    for key, part in parts.items():
        yield from resources(part, travels, seen, (*path, key))


def settings_of(resource: Any) -> dict[str, Any]:
    """Give the attributes that a user may have set on it."""
    attributes = {} if _is_pythons(resource) else getattr(resource, "__dict__", {})
    return {k: v for k, v in attributes.items() if not (k.startswith("_") or callable(v))}


def remade(module: Any, path: tuple[Any, ...], settings: dict[str, Any]) -> Any:
    """In a worker, give the resource that the module's source makes at this path."""
    found = module.__as_made__()
    try:
        for key in path:
            found = _parts(found)[key]
    except KeyError:
        raise TypeError(
            f"{module.__name__}.{path[0]} cannot be sent to workers: it holds something that "
            "cannot be pickled, and that importing the module does not make. Make it at the top "
            "of the module, or use workers=1"
        ) from None
    for name, value in settings.items():
        setattr(found, name, value)
    return found


def _parts(thing: Any) -> dict[Any, Any]:
    """Give what a pickle of it would hold, or nothing if it cannot be taken apart."""
    if isinstance(thing, dict):
        return thing
    if isinstance(thing, list | tuple):
        return dict(enumerate(thing))
    if isinstance(thing, FunctionType):
        return _parts([thing.__closure__, thing.__defaults__, thing.__kwdefaults__, vars(thing)])
    if _is_pythons(thing):
        return {}
    if isinstance(thing, type):  # one with a metaclass of another package is best made anew
        is_plain = type(thing).__module__ in HOLDERS
        return {**vars(thing), "bases": thing.__bases__} if is_plain else {}
    reducer = cloudpickle.Pickler.dispatch_table.get(type(thing))
    try:
        recipe = reducer(thing) if reducer else thing.__reduce_ex__(2)
    except Exception:
        return {}
    return {} if isinstance(recipe, str) else _parts(recipe[1:3])


def _is_pythons(thing: Any) -> bool:
    """Tell whether it is an object of the standard library that is more than its data."""
    package = type(thing).__module__.partition(".")[0]
    holds_data = package in HOLDERS or isinstance(thing, type | threading.Event)
    return package in sys.stdlib_module_names and not holds_data
