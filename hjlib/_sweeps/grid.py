"""A sweep's arguments, and the grid of settings that they stand for."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

from hjlib._inputs.checks import LARGEST_MATRIX, positive, require, unknown, whole, worker_count
from hjlib._inputs.names import check_name
from hjlib._inputs.typed import (
    NOTHING,
    distinct,
    read_grid,
    read_names,
    read_scalar,
    read_switch,
    read_truth,
)
from hjlib._methods import OWN_METHODS, SWEPT, Method, as_method
from hjlib._problems import Problem
from hjlib._sweeps.outcome import Setting
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib._sweeps.peers.solvers import Methods, Solver
from hjlib._usercode.loading import from_file, name_of, names_a_file

MOST_RUNS, MOST_REPEATS, LARGEST_BUDGET = 5_000_000, 10_000, 1_000_000
MOST_NUMBERS = 20_000_000  # in all the starts
MANY_PROBLEMS, STARTS_OF_FEW = 20, 8


def load_methods(given: Iterable[Any]) -> Methods:
    """Find ours, the peers, and users' moves and solvers, by the names that their runs get."""
    return _by_name(map(_loaded, given))


def _loaded(given: Any) -> Method | Solver:
    if isinstance(given, str) and names_a_file(given):
        spec, given = given, from_file(given, "method")
        if not callable(given):
            raise TypeError(f"{spec} must be a pattern move or a solver, got {given!r}")
    method = _method(given)
    if method.package:
        require(method.package, "peers")
    return method


def _by_name(given: Iterable[Method | Solver]) -> Methods:
    methods: dict[str, Method | Solver] = {}
    for method in given:
        if methods.setdefault(method.name, method) != method:
            raise ValueError(f"two different methods are named {method.name!r}; rename one")
    return methods


def _method(given: Any) -> Method | Solver:
    ours = as_method(given)
    if ours:
        return ours
    if isinstance(given, Solver):
        return given
    if callable(given):
        return Solver(check_name("method", name_of(given)), given)
    name = str(given).lower()
    if name not in PEERS:
        raise ValueError(unknown("method", given, [*OWN_METHODS, *PEERS]))
    return PEERS[name]


def check_constrained(problems: list[Problem], methods: Methods) -> None:
    """Refuse a solver that takes no constraints, so that it is never run without them."""
    unable = [name for name, method in methods.items() if not method.takes("constraints")]
    constrained = [problem.name for problem in problems if problem.constraints]
    if unable and constrained:
        able = [name for name, peer in PEERS.items() if peer.takes("constraints")]
        raise ValueError(
            f"{', '.join(unable)} cannot take the constraints of {constrained[0]!r}. hjlib's "
            f"methods can, and so can {', '.join(able)} and a solver with a parameter `constraints`"
        )


def check_sizes(problems: list[Problem], methods: Methods, repeats: int) -> None:
    """Refuse, before any work, what would need too much memory for its starts or its matrices."""
    whole("repeats times all variables", repeats * sum(q.n for q in problems), most=MOST_NUMBERS)
    heavy = [name for name, m in methods.items() if m.package or (m.stepped and not m.classic)]
    for problem in problems:
        variables = f"the number of variables of {problem.name!r}"
        if heavy:
            whole(f"for {heavy[0]}, {variables}", problem.n, most=LARGEST_MATRIX)
        if problem.f_best is None:
            whole(f"without f_best, {variables}", problem.n, most=LARGEST_MATRIX)


def count_runs(problem_count: int, methods: Methods, grid: dict[str, Any]) -> None:
    """Count the runs of a sweep without building it, and refuse one that is too large."""
    sizes = (math.prod(map(len, _axes(method, grid))) for method in methods.values())
    _check_limit(problem_count * sum(sizes), repeats_for(problem_count, grid.get("repeats", 1)))


def repeats_for(problem_count: int, repeats: int | None) -> int:
    """Give the number of starts. None stands for enough to test by, where the problems are few."""
    return repeats or (STARTS_OF_FEW if problem_count < MANY_PROBLEMS else 1)


def _check_limit(runs_a_start: int, repeats: int) -> None:
    total = runs_a_start * repeats
    if total > MOST_RUNS:
        grid = f"this grid, with repeats={repeats}," if repeats > 1 else "this grid"
        raise ValueError(f"{grid} has {total:,} runs, and the limit is {MOST_RUNS:,}")


def union_of(
    grids: dict[str, dict[str, Any]], problem_count: int
) -> tuple[Methods, dict[Setting, str]]:
    """Give the methods of some grids, and their settings, each with the name of its first grid.

    A grid is a sweep's arguments. The settings have no `maxfev` yet, as that depends on n.
    """
    load = cache(_loaded)  # or a file that two grids name would give two methods
    settings: dict[Setting, str] = {}
    everyone: Methods = {}
    for name, grid in grids.items():
        methods = _by_name(map(load, grid["methods"]))
        everyone = _by_name([*everyone.values(), *methods.values()])
        count_runs(problem_count, methods, grid)
        for method in methods.values():
            eps = grid["eps"] if method.takes("eps") else None
            for values in itertools.product([method.name], *_axes(method, grid), [eps], [0]):
                settings.setdefault(Setting._make(values), name)
        _check_limit(problem_count * len(settings), grid["repeats"])
    return everyone, settings


def _axes(method: Method | Solver, grid: dict[str, Any]) -> list[Any]:
    return [grid.get(name, [None]) if name in method.uses else [None] for name in SWEPT]


def _methods(name: str, value: Any) -> list[Any]:
    """Check the names, and put them in lower case. A file's name, a move or a solver stays."""
    methods = []
    for given in read_names(name, value):
        own = callable(given) or hasattr(given, "uses") or names_a_file(str(given))
        methods.append(given if own else _method(given).name)
    return distinct(name, methods)


def _or_none(read: Callable[[str, Any], Any], name: str, value: Any) -> Any:
    return None if str(value).strip().lower() in NOTHING else read(name, value)


ARGUMENTS: dict[str, Callable[[str, Any], Any]] = {
    "problems": read_names,
    "methods": _methods,
    **{name: partial(read_grid, parameter.check) for name, parameter in SWEPT.items()},
    "eps": partial(read_scalar, positive),
    "budget": partial(read_scalar, partial(whole, most=LARGEST_BUDGET)),
    "repeats": partial(_or_none, partial(read_scalar, partial(whole, most=MOST_REPEATS))),
    "seed": partial(read_scalar, partial(whole, least=0)),
    "relative": read_truth,
    "cache": partial(_or_none, read_truth),
    "workers": lambda name, value: 1 if value is None else read_scalar(worker_count, name, value),
    "store": read_switch,
    "scheduler": read_switch,
}
