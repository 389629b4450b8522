"""A sweep's arguments, and the grid of settings that they stand for."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from hjlib._extensions.peers.catalogue import PEERS
from hjlib._extensions.peers.solvers import Solver
from hjlib._inputs.checks import positive, require, unknown, whole, worker_count
from hjlib._inputs.typed import distinct, read_grid, read_names, read_scalar, read_switch
from hjlib._methods import OWN_METHODS, SWEPT, Method, as_method
from hjlib._problems import Problem
from hjlib._sweeps.batch import Methods, Setting
from hjlib._usercode import from_file, name_of, names_a_file

MOST_RUNS = 5_000_000


def load_methods(given: Iterable[Any]) -> Methods:
    """Ours, the peers, and users' own moves and solvers, by the names that their runs will have."""
    methods: dict[str, Method | Solver] = {}
    for item in given:
        if isinstance(item, str) and names_a_file(item):
            spec, item = item, from_file(item, "method")
            if not callable(item):
                raise TypeError(f"{spec} must be a pattern move or a solver, got {item!r}")
        method = _method(item)
        if methods.setdefault(method.name, method) != method:
            raise ValueError(f"two different methods are named {method.name!r}; rename one")
        if isinstance(method, Solver) and method.package:
            require(method.package, "peers")
    return methods


def _method(given: Any) -> Method | Solver:
    if ours := as_method(given):
        return ours
    if callable(given):
        return Solver(name_of(given), given)
    return PEERS.get(given, given)


def check_constrained(problems: list[Problem], methods: Methods) -> None:
    """A solver that takes no constraints is refused, and never run without them."""
    solvers = [method for method in methods.values() if isinstance(method, Solver)]
    unable = [solver.name for solver in solvers if not solver.takes("constraints")]
    if unable and (constrained := [problem.name for problem in problems if problem.constraints]):
        able = [name for name, peer in PEERS.items() if peer.takes("constraints")]
        raise ValueError(
            f"{', '.join(unable)} cannot take the constraints of {constrained[0]!r}. hjlib's "
            f"methods can, and so can {', '.join(able)} and a solver with a parameter `constraints`"
        )


def count_runs(problem_count: int, methods: Methods, grids: dict[str, Any]) -> int:
    """The size of a sweep, found without building it. One that is too large is refused."""
    sizes = (math.prod(map(len, _axes(method, grids))) for method in methods.values())
    if (total := problem_count * sum(sizes)) > MOST_RUNS:
        raise ValueError(f"this grid has {total:,} runs, and the limit is {MOST_RUNS:,}")
    return total


def settings_of(methods: Methods, grids: dict[str, Any], maxfev: int) -> list[Setting]:
    settings = []
    for name, method in methods.items():
        eps = grids["eps"] if isinstance(method, Method) or method.takes("eps") else None
        combinations = itertools.product(*_axes(method, grids))
        settings += [Setting(name, *values, eps, maxfev) for values in combinations]
    return settings


def _axes(method: Method | Solver, grids: dict[str, Any]) -> list[Any]:
    return [grids.get(name, [None]) if name in method.uses else [None] for name in SWEPT]


def _methods(name: str, value: Any) -> list[Any]:
    """Names in lower case; a file's name, a move or a solver as it is."""
    methods, known = [], OWN_METHODS | PEERS
    for given in read_names(name, value):
        own = callable(given) or isinstance(given, Method | Solver) or names_a_file(str(given))
        if not (own or str(given).lower() in known):
            raise ValueError(unknown("method", given, known))
        methods.append(given if own else str(given).lower())
    return distinct(name, methods)


ARGUMENTS: dict[str, Callable[[str, Any], Any]] = {
    "problems": read_names,
    "methods": _methods,
    **{name: partial(read_grid, parameter.check) for name, parameter in SWEPT.items()},
    "eps": partial(read_scalar, positive),
    "budget": partial(read_scalar, whole),
    "workers": lambda name, value: 1 if value is None else read_scalar(worker_count, name, value),
    "store": read_switch,
    "scheduler": read_switch,
}
