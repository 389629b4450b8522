"""Finding all the code and data that a function refers to."""

import contextlib
import dis
import gc
import itertools
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hjlib._usercode.modules import Namespace, holds, is_own, root_of

PLAIN = (type(None), int, float, complex, str, bytes, np.ndarray)


def reach(thing: Any) -> list[Any]:
    """`thing`, and all that it refers to short of installed code. A repeat stands as its place."""
    found: list[Any] = []
    places: dict[int, int] = {}
    waiting = [thing]
    while waiting:
        part = waiting.pop()
        found.append(places.get(id(part), part))
        if not isinstance(part, PLAIN) and id(part) not in places:
            places[id(part)] = len(found)
            waiting += parts_of(part)
    return found


def parts_of(thing: Any) -> list[Any]:
    match thing:
        case FunctionType(__globals__=space, __code__=code) if is_own(space):
            names = [s.argval for s in steps_of(code) if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
            held = thing.__closure__, thing.__defaults__, thing.__kwdefaults__, vars(thing)
            return [*held, *map(space.get, names), *imported_by(code, space)]
        case FunctionType():
            return [thing.__closure__]  # a decorator's holds the function that it wraps
        case ModuleType():
            return [contents(vars(thing))] if root_of(vars(thing)) else []
        case type():
            home = getattr(sys.modules.get(thing.__module__), "__dict__", {})
            own = thing.__module__ == "__main__" or not home or root_of(home)
            return [contents(vars(thing)), thing.__bases__] if own else []
        case dict():
            return [*thing.items()]
        case set() | frozenset():
            return sorted(thing, key=repr)
        case list() | tuple():
            return [*thing]
    try:
        recipe = thing.__reduce_ex__(2)  # what a pickle of it would hold
    except Exception:  # such as a cell, a property or a lock
        return gc.get_referents(thing)
    if isinstance(recipe, str):  # it goes by name, as a cached function does
        return [getattr(thing, "__dict__", None)]
    return [*recipe[:3], *(list(items) for items in recipe[3:5] if items)]


def contents(space: Mapping[str, Any]) -> Namespace:
    """What a module or a class defines, without Python's own notes on it."""
    return {k: v for k, v in space.items() if callable(v) or not k.startswith("__")}


def steps_of(code: CodeType) -> Iterator[dis.Instruction]:
    """Its instructions, and those of the functions inside it."""
    inner = (steps_of(value) for value in code.co_consts if isinstance(value, CodeType))
    steps = (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    return itertools.chain(steps, *inner)


def imported_by(code: CodeType, space: Namespace) -> Iterator[ModuleType]:
    """The user's modules that the import statements in this code give. Neighbours are loaded."""
    steps, root = list(steps_of(code)), root_of(space)
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            top = (space["__name__"] if level.argval else step.argval).partition(".")[0]
            beside = root and holds(root, top)
            if beside:
                with contextlib.suppress(Exception):  # if it is needed, the call will report it
                    __import__(step.argval, space, None, names.argval, level.argval)
            found = top in sys.modules and root_of(vars(sys.modules[top]))
            if found:
                if beside and found != root:
                    raise ValueError(
                        f"{space['__file__']} imports {top!r} when called, and would get the one "
                        f"in {found}; import it at the top of the file, or rename one"
                    )
                yield sys.modules[top]
