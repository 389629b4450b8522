"""Telling a user's own modules from installed ones, and from hjlib's."""

import functools
import os
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

Namespace = dict[str, Any]  # a module's globals
STANDARD_LIBRARY = os.path.realpath(sysconfig.get_path("stdlib"))


def own_modules() -> dict[str, Path]:
    """The loaded modules that are not part of Python or of a distribution, and their roots."""
    loaded = {name: m for name, m in sys.modules.copy().items() if type(m) is ModuleType}
    roots = {
        name: root_of(vars(m)) for name, m in loaded.items() if name == m.__name__ != "__main__"
    }
    return {name: root for name, root in roots.items() if root}


def is_own(space: Namespace) -> bool:
    """Whether code with these globals is from a script, a notebook or one of `own_modules`."""
    return space.get("__name__") == "__main__" or "__file__" not in space or bool(root_of(space))


def is_ours(function: Any) -> bool:
    """Whether it is one of hjlib's functions. A user's wrapper may have copied `__module__`."""
    space = function.__globals__ if isinstance(function, FunctionType) else {}
    return str(space.get("__name__")).startswith("hjlib.")


def root_of(space: Namespace) -> Path | None:
    packages = (f"{folder}/__init__.py" for folder in space.get("__path__", ()))  # it may lack one
    name, file = space.get("__name__", ""), space.get("__file__") or next(packages, None)
    return _own_root(file, name.count(".")) if file and name.split(".")[0] != "hjlib" else None


@functools.cache
def _own_root(file: str, depth: int) -> Path | None:
    path = Path(os.path.realpath(file))
    if "site-packages" in path.parts or path.is_relative_to(STANDARD_LIBRARY):
        return None
    root = path.parents[min(depth + (path.stem == "__init__"), len(path.parents) - 1)]
    return None if any(root.glob("*.dist-info")) else root


def holds(folder: Path, module: str) -> bool:
    top = module.partition(".")[0]
    return (folder / f"{top}.py").exists() or (folder / top).is_dir()
