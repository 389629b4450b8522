"""Problems by name: the paper's, Moré and Wild's, scalable ones, CUTEst's, and a user's own."""

import functools
import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjlib._inputs.checks import unknown
from hjlib._problems import cutest, designs, more_wild, scalable
from hjlib._problems.problem import Problem
from hjlib._usercode import from_file, names_a_file, no_exit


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


class Loaded(list[Problem]):
    """Problems that remember how they were named, which is what a manifest records."""

    def __init__(self, problems: Iterable[Problem], given: list[Any]) -> None:
        super().__init__(problems)
        self.given, self.at_first = given, list(self)


def as_given(problems: Any) -> Any:
    """The names that some problems were loaded from, unless the list has been changed since."""
    unchanged = isinstance(problems, Loaded) and problems == problems.at_first
    return problems.given if unchanged else problems


def load_problems(problems: str | Problem | Iterable[str | Problem]) -> list[Problem]:
    """The problems that a name, or a list of names and problems, stands for.

    A name is "more-wild", "more-wild-nonsmooth", "more-wild-noisy", "paper", one of their
    problems, "scalable:100" (twelve functions with n = 100), one such as "arwhead-100",
    "cutest", "cutest:n<=4", "cutest:BEALE" or "path/to/file.py:name". With constraints there are
    "designs", one such as "coil-spring", "cutest-constrained" and "cutest:HS71".

    Examples
    --------
    >>> [problem.name for problem in load_problems("more-wild")[6:9]]
    ['rosenbrock', 'rosenbrock-x10', 'helical-valley']
    """
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        problems = [problems]
    given = problems if isinstance(problems, Loaded) else list(problems)
    found: dict[Any, Problem] = {}  # a built-in one by its name, so that it may be named twice
    for item in dict.fromkeys(given):
        item = os.fspath(item) if isinstance(item, os.PathLike) else item
        if isinstance(item, Problem):
            found[item] = item
        elif not isinstance(item, str):
            raise TypeError(f"problems must be hjlib.Problem objects or names, got {item!r}")
        elif names_a_file(item):
            found |= {problem: problem for problem in _from_file(item)}
        else:
            found |= {problem.name: problem for problem in _built_in(item)}
    if not found:
        raise ValueError("problems is empty")
    name, count = Counter(problem.name for problem in found.values()).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} different problems are named {name!r}; names must be unique")
    return Loaded(found.values(), list(as_given(given)))


@functools.cache
def origin(name: str) -> tuple[str, str]:
    """A problem's suite, and the function it is made from."""
    if name in more_wild.catalogue():
        return more_wild.catalogue()[name][:2]
    if name in designs.DESIGNS:
        return "design", name
    if sized := scalable.NAME.fullmatch(name):
        return "scalable", sized[1]
    # Numbered variants, such as PALMER1C to PALMER8C, are not independent evidence. Hock and
    # Schittkowski's numbers stand for different problems.
    family = re.match(r"cutest:(HS\d+|[A-Za-z]{1,5})", name)
    return ("CUTEst", family[0]) if family else ("other", name)


def _built_in(given: str) -> Iterable[Problem]:
    name, (suite, _, which), known = given.lower(), given.partition(":"), more_wild.catalogue()
    if name == "paper":
        return [Problem(name, paper_function, np.array([2, 3]), 0.0, vectorized=True)]
    if name in more_wild.SUITES:
        return (more_wild.load(n) for n in known if known[n][0] == more_wild.SUITES[name])
    if name in known:
        return [more_wild.load(name)]
    if name == "designs" or name in designs.DESIGNS:
        return map(designs.load, designs.DESIGNS if name == "designs" else [name])
    if name == "cutest-constrained":
        return cutest.constrained()
    if suite.lower() == "cutest":
        return cutest.load(which)
    if suite.lower() == "scalable":
        return map(scalable.load, scalable.names(which))
    if scalable.NAME.fullmatch(name):
        return [scalable.load(name)]
    others = ["paper", "cutest", "cutest-constrained", "designs", *designs.DESIGNS]
    others += ["scalable:12", *scalable.names("12")]
    raise ValueError(
        f"{unknown('problem', given, [*more_wild.SUITES, *known, *others])}. The names are listed "
        'under "Problems" in docs/interface.md, and by help(hjlib.load_problems)'
    )


def _from_file(spec: str) -> list[Problem]:
    found = from_file(spec, "problems")
    if callable(found):
        with no_exit(spec):
            found = found()
    found = list(found) if isinstance(found, Iterable) else [found]
    if not all(isinstance(problem, Problem) for problem in found):
        raise TypeError(
            f"{spec} must be an hjlib.Problem, a list of them, or a function giving one"
        )
    return found
