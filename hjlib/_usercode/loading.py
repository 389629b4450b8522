"""Users' own code: loading it from a file, and finding all that a function refers to."""

import contextlib
import dis
import functools
import gc
import importlib
import itertools
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from hjlib._inputs.checks import unknown

Namespace = dict[str, Any]  # a module's globals
PLAIN = (type(None), int, float, complex, str, bytes, np.ndarray)
_imported_by_files: set[str] = set()


def names_a_file(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


def from_file(spec: str, default: str) -> Any:
    """What "path/to/file.py:name" names. The file, and its own modules, are read afresh."""
    file, _, name = (f"{spec}:{default}" if spec.endswith(".py") else spec).rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"no file {file!r} (looked for {path})")
    module = ModuleType(f"_hjlib_user_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    with _importing_from(path.parent), no_exit(file):
        sys.modules[module.__name__] = module
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
        reach(vars(module).get(name))  # which loads the neighbours that it imports when called
    if name not in vars(module):
        raise ValueError(f"{file}: {unknown('name', name, contents(vars(module)))}")
    return vars(module)[name]


@contextlib.contextmanager
def no_exit(what: str) -> Iterator[None]:
    """papermill takes sys.exit() for success, and would leave no results and no error."""
    try:
        yield
    except SystemExit as stop:
        raise RuntimeError(
            f"{what} called sys.exit(). If a file is also a script, put the script's part under "
            '`if __name__ == "__main__":`'
        ) from stop


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    for name, root in own_modules().items():
        if name in _imported_by_files if root == folder else _holds(folder, name):
            del sys.modules[name]
    before, caching = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # cached bytecode misses an edit within the same second
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = caching
        for name in {name for name, root in own_modules().items() if root == folder} - before:
            _imported_by_files.add(name)
            cloudpickle.register_pickle_by_value(sys.modules[name])  # no other process finds it


def name_of(function: Any) -> str:
    unnamed = function.func if isinstance(function, functools.partial) else type(function)
    return str(getattr(function, "__name__", None) or name_of(unnamed))


def own_modules() -> dict[str, Path]:
    """The loaded modules that are not part of Python or of a distribution, and their roots."""
    loaded = {name: m for name, m in sys.modules.copy().items() if type(m) is ModuleType}
    roots = {name: _root(vars(m)) for name, m in loaded.items() if name == m.__name__ != "__main__"}
    return {name: root for name, root in roots.items() if root}


def is_own(space: Namespace) -> bool:
    """Whether code with these globals is from a script, a notebook or one of `own_modules`."""
    return space.get("__name__") == "__main__" or "__file__" not in space or bool(_root(space))


def is_ours(function: Any) -> bool:
    """Whether it is one of hjlib's functions. A user's wrapper may have copied `__module__`."""
    space = function.__globals__ if isinstance(function, FunctionType) else {}
    return str(space.get("__name__")).startswith("hjlib.")


def _root(space: Namespace) -> Path | None:
    packages = (f"{folder}/__init__.py" for folder in space.get("__path__", ()))  # it may lack one
    name, file = space.get("__name__", ""), space.get("__file__") or next(packages, None)
    return _own_root(file, name.count(".")) if file and name.split(".")[0] != "hjlib" else None


@functools.cache
def _own_root(file: str, depth: int) -> Path | None:
    path = Path(file).resolve()
    root = path.parents[min(depth + (path.stem == "__init__"), len(path.parents) - 1)]
    standard = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    installed = standard or "site-packages" in path.parts or any(root.glob("*.dist-info"))
    return None if installed else root


def _holds(folder: Path, module: str) -> bool:
    top = module.partition(".")[0]
    return (folder / f"{top}.py").exists() or (folder / top).is_dir()


def reach(thing: Any) -> list[Any]:
    """`thing`, and all that it refers to short of installed code. A repeat stands as its place."""
    found: list[Any] = []
    places: dict[int, int] = {}
    waiting = [thing]
    while waiting:
        found.append(places.get(id(part := waiting.pop()), part))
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
            return [contents(vars(thing))] if _root(vars(thing)) else []
        case type():
            home = getattr(sys.modules.get(thing.__module__), "__dict__", {})
            own = thing.__module__ == "__main__" or not home or _root(home)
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
    steps, root = list(steps_of(code)), _root(space)
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            top = (space["__name__"] if level.argval else step.argval).partition(".")[0]
            if beside := root and _holds(root, top):
                with contextlib.suppress(Exception):  # if it is needed, the call will report it
                    __import__(step.argval, space, None, names.argval, level.argval)
            if found := top in sys.modules and _root(vars(sys.modules[top])):
                if beside and found != root:
                    raise ValueError(
                        f"{space['__file__']} imports {top!r} when called, and would get the one "
                        f"in {found}; import it at the top of the file, or rename one"
                    )
                yield sys.modules[top]
