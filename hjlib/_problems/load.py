"""Problems by name: the paper's, Moré and Wild's, scalable ones, CUTEst's, and a user's own."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjlib._inputs.checks import unknown
from hjlib._inputs.typed import distinct
from hjlib._problems import suites
from hjlib._problems.migrations import Loaded as Loaded
from hjlib._problems.problem import Problem
from hjlib._usercode.loading import from_file, names_a_file, no_exit


# Stores name their folders by this function's bytecode, so leave it as it is, with its names.
def paper_function(points: ArrayLike) -> Any:
    """(x₁ − 2)⁴ + (x₁ − 2·x₂)², by products alone so that every machine rounds it alike."""
    x = np.asarray(points, dtype=np.float64)
    if x.shape[-1:] != (2,):
        raise ValueError(f"the paper's function has two variables, got x = {x}")
    if x.ndim == 1:
        return np.float64(_quartic(*x.tolist()))  # plain floats are several times as fast
    with np.errstate(all="ignore"):
        return _quartic(*x.T)


def _quartic(x1: Any, x2: Any) -> Any:
    square, gap = (x1 - 2) * (x1 - 2), x1 - 2 * x2
    return square * square + gap * gap


def load_problems(problems: str | Problem | Iterable[str | Problem]) -> list[Problem]:
    """The problems that a name, or a list of names and problems, stands for.

    A name is "more-wild", "more-wild-nonsmooth", "more-wild-noisy", "paper", one of their
    problems, "scalable:100" (twelve functions with n = 100), one such as "arwhead-100",
    "cutest", "cutest:n<=4", "cutest:BEALE" or "path/to/file.py:name". With constraints there are
    "designs", one such as "coil-spring", "cutest-constrained" and "cutest:HS71".
    "file.py:problems:NAME" is the one of a file's problems that has this name.

    Examples
    --------
    >>> [problem.name for problem in load_problems("more-wild")[6:9]]
    ['rosenbrock', 'rosenbrock-x10', 'helical-valley']
    """
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        problems = [problems]
    found: dict[Any, Problem] = {}  # a built-in one by its name, so that it may be named twice
    for item in distinct("problems", problems):
        item = os.fspath(item) if isinstance(item, os.PathLike) else item
        if isinstance(item, Problem):
            found[item] = item
        elif not isinstance(item, str):
            raise TypeError(
                f"problems must be names or hjlib.Problem objects, got {item!r}. For a function f "
                'and its start x0, write hjlib.Problem("mine", f, x0)'
            )
        elif names_a_file(item):
            found |= {problem: problem for problem in _from_file(item)}
        else:
            found |= {problem.name: problem for problem in _built_in(item)}
    if not found:
        raise ValueError("problems is empty")
    name, count = Counter(problem.name for problem in found.values()).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} different problems are named {name!r}; names must be unique")
    return list(found.values())


def _built_in(name: str) -> Iterable[Problem]:
    if name.lower() == "paper":
        return [Problem("paper", paper_function, np.array([2, 3]), 0.0, vectorized=True)]
    return suites.load(name)


def _from_file(spec: str) -> list[Problem]:
    picked = re.fullmatch(r"(.*?\.py:\w+):(.+)", spec, re.DOTALL)
    found = from_file(picked[1] if picked else spec, "problems")
    if callable(found):
        with no_exit(spec):
            found = found()
    found = list(found) if isinstance(found, Iterable) else [found]
    if not all(isinstance(problem, Problem) for problem in found):
        raise TypeError(
            f"{spec} must be an hjlib.Problem, a list of them, or a function giving one"
        )
    names = [problem.name for problem in found]
    if picked and picked[2] not in names:
        raise ValueError(f"{picked[1]}: {unknown('problem', picked[2], names)}")
    return [problem for problem in found if not picked or problem.name == picked[2]]
