"""Problems by name: the paper's, the Moré-Wild suites, CUTEst, and a user's own file."""

import functools
import sys
import types
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjlib._common import unknown
from hjlib._problems import cutest, more_wild
from hjlib._problems.problem import Problem


def paper_function(points: ArrayLike) -> Any:
    """(x₁ − 2)⁴ + (x₁ − 2·x₂)², by products alone so that every machine rounds it alike."""
    x = np.asarray(points, dtype=np.float64)
    if x.shape[-1:] != (2,):
        raise ValueError(f"the paper's function has two variables, got x = {x}")
    x1, x2 = x.T
    with np.errstate(all="ignore"):
        square, gap = (x1 - 2) * (x1 - 2), x1 - 2 * x2
        return square * square + gap * gap


def load_problems(problems: str | Problem | Iterable[str | Problem]) -> list[Problem]:
    """The problems that a name, or a list of names and problems, stands for.

    A name is "more-wild", "more-wild-nonsmooth", "more-wild-noisy", "paper", one of their
    problems, "cutest", "cutest:n<=4", "cutest:BEALE" or "path/to/file.py:name".

    Examples
    --------
    >>> [problem.name for problem in load_problems("more-wild")[6:9]]
    ['rosenbrock', 'rosenbrock-x10', 'helical-valley']
    """
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        problems = [problems]
    loaded: list[Problem] = []
    builtin = functools.cache(_builtin)  # once a call, so a problem named twice is one problem
    for item in dict.fromkeys(problems):
        if isinstance(item, Problem):
            loaded.append(item)
        elif not isinstance(item, str):
            raise TypeError(f"problems must be hjlib.Problem objects or names, got {item!r}")
        elif ".py:" in item or item.endswith(".py"):
            loaded += _from_file(item)
        elif item.lower().partition(":")[0] == "cutest":
            loaded += cutest.load(item.partition(":")[2])
        elif item.lower() in builtin():
            loaded += builtin()[item.lower()]
        else:
            raise ValueError(unknown("problem", item, [*builtin(), "cutest"]))
    loaded = list(dict.fromkeys(loaded))
    if not loaded:
        raise ValueError("problems is empty")
    name, count = Counter(problem.name for problem in loaded).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} different problems are named {name!r}; names must be unique")
    return loaded


def origins(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Each problem's suite, and the function it is made from."""
    known = {
        entry["name"]: (form, entry["function"])
        for form in more_wild.SUITES.values()
        for entry in more_wild.catalogue(form)
    }
    return {
        name: known.get(name, ("CUTEst" if name.startswith("cutest:") else "other", name))
        for name in names
    }


def _builtin() -> dict[str, list[Problem]]:
    named = {"paper": [Problem("paper", paper_function, np.array([2, 3]), 0.0, vectorized=True)]}
    for suite, form in more_wild.SUITES.items():
        named[suite] = [
            Problem(entry["name"], entry["fun"], entry["x0"], entry["f_best"], vectorized=True)
            for entry in more_wild.catalogue(form)
        ]
        named |= {problem.name: [problem] for problem in named[suite]}
    return named


def _from_file(spec: str) -> list[Problem]:
    file, _, name = (f"{spec}:problems" if spec.endswith(".py") else spec).rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"no problem file {file!r} (looked for {path})")
    namespace = _run_file(path)
    if name not in namespace:
        defined = [key for key in namespace if not key.startswith("__")]
        raise ValueError(f"{file}: {unknown('name', name, defined)}")
    found = namespace[name]() if callable(namespace[name]) else namespace[name]
    found = list(found) if isinstance(found, Iterable) else [found]
    if not all(isinstance(problem, Problem) for problem in found):
        raise TypeError(
            f"{spec} must be an hjlib.Problem, a list of them, or a function giving one"
        )
    return found


def _run_file(path: Path) -> dict[str, Any]:
    """Run a user's file. It and the modules beside it travel to workers by value."""
    import cloudpickle

    module = types.ModuleType(f"_hjlib_user_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    cloudpickle.register_pickle_by_value(module)
    for name, other in list(sys.modules.items()):
        beside = (str(path.with_name(f"{name}.py")), str(path.parent / name / "__init__.py"))
        if name != "hjlib" and getattr(other, "__dict__", {}).get("__file__") in beside:
            cloudpickle.register_pickle_by_value(other)
    return vars(module)
