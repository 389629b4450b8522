"""A sweep's arguments, and the grid of settings that they stand for."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from hjlib._inputs.checks import positive, require, unknown, whole, worker_count
from hjlib._inputs.typed import (
    distinct,
    read_grid,
    read_names,
    read_scalar,
    read_switch,
    read_truth,
)
from hjlib._methods import OWN_METHODS, SWEPT, Method, as_method
from hjlib._problems import Problem
from hjlib._sweeps.outcome import Methods, Setting
from hjlib._usercode import from_file, name_of, names_a_file

if TYPE_CHECKING:
    from hjlib._extensions.peers.solvers import Solver

MOST_RUNS = 5_000_000


def load_methods(given: Iterable[Any]) -> Methods:
    """Find ours, the peers, and users' moves and solvers, by the names that their runs get."""
    methods: dict[str, Method | Solver] = {}
    for item in given:
        if isinstance(item, str) and names_a_file(item):
            spec, item = item, from_file(item, "method")
            if not callable(item):
                raise TypeError(f"{spec} must be a pattern move or a solver, got {item!r}")
        method = _method(item)
        if methods.setdefault(method.name, method) != method:
            raise ValueError(f"two different methods are named {method.name!r}; rename one")
        if not isinstance(method, Method) and method.package:
            require(method.package, "peers")
    return methods


def _method(given: Any) -> "Method | Solver":
    """Find one method. Only a name or a function that is not ours loads the peers."""
    if ours := as_method(given):
        return ours
    from hjlib._extensions.peers.catalogue import PEERS
    from hjlib._extensions.peers.solvers import Solver

    if isinstance(given, Solver):
        return given
    if callable(given):
        return Solver(name_of(given), given)
    if (name := str(given).lower()) not in PEERS:
        raise ValueError(unknown("method", given, [*OWN_METHODS, *PEERS]))
    return PEERS[name]


def check_constrained(problems: list[Problem], methods: Methods) -> None:
    """Refuse a solver that takes no constraints, so that it is never run without them."""
    solvers = [method for method in methods.values() if not isinstance(method, Method)]
    unable = [solver.name for solver in solvers if not solver.takes("constraints")]
    if unable and (constrained := [problem.name for problem in problems if problem.constraints]):
        from hjlib._extensions.peers.catalogue import PEERS

        able = [name for name, peer in PEERS.items() if peer.takes("constraints")]
        raise ValueError(
            f"{', '.join(unable)} cannot take the constraints of {constrained[0]!r}. hjlib's "
            f"methods can, and so can {', '.join(able)} and a solver with a parameter `constraints`"
        )


def count_runs(problem_count: int, methods: Methods, grids: dict[str, Any]) -> int:
    """Count the runs of a sweep without building it. One that is too large is refused."""
    sizes = (math.prod(map(len, _axes(method, grids))) for method in methods.values())
    repeats = grids.get("repeats", 1)
    if (total := problem_count * repeats * sum(sizes)) > MOST_RUNS:
        grid = f"this grid, with repeats={repeats}," if repeats > 1 else "this grid"
        raise ValueError(f"{grid} has {total:,} runs, and the limit is {MOST_RUNS:,}")
    return total


def settings_of(methods: Methods, grids: dict[str, Any], maxfev: int) -> list[Setting]:
    settings = []
    for name, method in methods.items():
        eps = grids["eps"] if isinstance(method, Method) or method.takes("eps") else None
        for values in itertools.product(*_axes(method, grids)):
            swept = dict(zip(SWEPT, values, strict=True))
            settings.append(Setting(name, **swept, eps=eps, maxfev=maxfev))
    return settings


def _axes(method: "Method | Solver", grids: dict[str, Any]) -> list[Any]:
    return [grids.get(name, [None]) if name in method.uses else [None] for name in SWEPT]


def _methods(name: str, value: Any) -> list[Any]:
    """Check the names, and put them in lower case. A file's name, a move or a solver stays."""
    methods = []
    for given in read_names(name, value):
        own = callable(given) or hasattr(given, "uses") or names_a_file(str(given))
        methods.append(given if own else _method(given).name)
    return distinct(name, methods)


ARGUMENTS: dict[str, Callable[[str, Any], Any]] = {
    "problems": read_names,
    "methods": _methods,
    **{name: partial(read_grid, parameter.check) for name, parameter in SWEPT.items()},
    "eps": partial(read_scalar, positive),
    "budget": partial(read_scalar, whole),
    "repeats": partial(read_scalar, whole),
    "seed": partial(read_scalar, partial(whole, least=0)),
    "relative": read_truth,
    "cache": read_truth,
    "workers": lambda name, value: 1 if value is None else read_scalar(worker_count, name, value),
    "store": read_switch,
    "scheduler": read_switch,
}
