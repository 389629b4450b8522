"""Users' own code: loading it from a file, and what to call it."""

import contextlib
import functools
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from hjlib._inputs.checks import unknown
from hjlib._usercode.modules import holds, own_modules
from hjlib._usercode.reach import contents, reach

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
        if name in _imported_by_files if root == folder else holds(folder, name):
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
