"""Users' own code: loading it from a file, and telling one version of it from another."""

import dis
import functools
import hashlib
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from hjlib._inputs.checks import unknown

# Python compiles `np.sum(x)` in two ways, as np was imported in the same file or cell or not.
LAYOUT = ("PUSH_NULL", "EXTENDED_ARG", "NOP")
_imported_by_files: set[str] = set()


def names_a_file(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


def from_file(spec: str, default: str) -> Any:
    """What "path/to/file.py:name" names. The file, and its own modules, are read afresh."""
    file, _, name = (f"{spec}:{default}" if spec.endswith(".py") else spec).rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"no file {file!r} (looked for {path})")
    namespace = _run_file(path)
    if name not in namespace:
        defined = [key for key in namespace if not key.startswith("__")]
        raise ValueError(f"{file}: {unknown('name', name, defined)}")
    return namespace[name]


def own_modules() -> dict[str, Path]:
    """The loaded modules that are not part of Python or of a distribution, and their roots."""
    roots = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if file and name == module.__name__ and name.partition(".")[0] not in ("hjlib", "__main__"):
            roots[name] = _own_root(file, name.count("."))
    return {name: root for name, root in roots.items() if root}


@functools.cache
def _own_root(file: str, depth: int) -> Path | None:
    path = Path(file).resolve()
    root = path.parents[min(depth + (path.stem == "__init__"), len(path.parents) - 1)]
    installed = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return None if installed or "site-packages" in path.parts or _has_packages(root) else root


@functools.cache
def _has_packages(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def _run_file(path: Path) -> dict[str, Any]:
    folder = path.parent
    for name, root in own_modules().items():
        top = name.partition(".")[0]
        hides = root != folder and ((folder / f"{top}.py").exists() or (folder / top).is_dir())
        if hides or (name in _imported_by_files and root == folder):
            del sys.modules[name]
    before, caching = set(sys.modules), sys.dont_write_bytecode
    module = ModuleType(f"_hjlib_user_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # cached bytecode misses an edit within the same second
    importlib.invalidate_caches()
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = caching
        beside = {name for name, root in own_modules().items() if root == folder}
        _imported_by_files.update(beside - before)
    for name in {module.__name__, *beside}:  # a worker could not import these
        cloudpickle.register_pickle_by_value(sys.modules[name])
    return vars(module)


def name_of(function: Any) -> str:
    unnamed = function.func if isinstance(function, functools.partial) else type(function)
    return str(getattr(function, "__name__", None) or name_of(unnamed))


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def own_code(function: Any) -> list[Any]:
    """A function's instructions and constants, whatever its name, place and docstring."""
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None) or getattr(function.__call__, "__code__", None)
    return list(_instructions(code)) if code else [name_of(function)]


def code_in_reach(function: Any, seen: tuple[Any, ...] = ()) -> list[Any]:
    """`own_code`, with the plain values and the helpers in the same file that it refers to."""
    code, used = own_code(function), []
    if isinstance(function, functools.partial):
        used = [function.func, *function.args, *function.keywords.values()]
    elif inspect.isfunction(function):
        used = [function.__globals__.get(name) for op, name in code if op == "LOAD_GLOBAL"]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for value in used:
        if isinstance(value, int | float | str):
            code.append(value)
        elif inspect.isfunction(value) and value not in seen and _same_file(value, function):
            code += code_in_reach(value, (*seen, value))
    return code


def _same_file(helper: Any, function: Any) -> bool:
    return helper.__globals__ is getattr(function, "__globals__", helper.__globals__)


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    for step in dis.get_instructions(code):
        constant = step.opcode in dis.hasconst and step.arg is not None
        value = code.co_consts[step.arg or 0] if constant else step.argval
        if isinstance(value, CodeType):
            yield from _instructions(value)
        elif step.opcode in dis.hasjrel:
            yield step.opname, None
        elif step.opname not in LAYOUT:
            value = sorted(map(repr, value)) if isinstance(value, frozenset) else value
            yield step.opname.replace("METHOD", "ATTR"), value
