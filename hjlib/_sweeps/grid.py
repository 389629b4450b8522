"""A sweep's arguments, and the grid of settings that they stand for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from hjlib._common import (
    distinct,
    positive,
    read_grid,
    read_names,
    read_scalar,
    read_text,
    unknown,
    whole,
)
from hjlib._methods import OWN_METHODS
from hjlib._sweeps.peers import PEERS

MOST_RUNS = 5_000_000


def count_runs(problem_count: int, methods: list[str], grids: dict[str, Any]) -> int:
    """The size of a sweep, found without building it. One that is too large is refused."""
    total = problem_count * sum(math.prod(map(len, axes(method, grids))) for method in methods)
    if total > MOST_RUNS:
        raise ValueError(f"this grid has {total:,} runs, and the limit is {MOST_RUNS:,}")
    return total


def axes(method: str, grids: dict[str, Any]) -> list[Any]:
    uses = OWN_METHODS[method].uses if method in OWN_METHODS else ()
    return [grids[name] if name in uses else [None] for name in ("m", "alpha", "delta")]


def _workers(name: str, value: Any) -> int:
    return -1 if value == -1 else whole(name, value)


def _methods(name: str, value: Any) -> list[str]:
    methods = distinct(name, (str(method).lower() for method in read_names(name, value)))
    for method in methods:
        if method not in OWN_METHODS | PEERS:
            raise ValueError(unknown("method", method, OWN_METHODS | PEERS))
    return methods


ARGUMENTS: dict[str, Callable[[str, Any], Any]] = {
    "problems": read_names,
    "methods": _methods,
    "m": partial(read_grid, whole),
    "alpha": partial(read_grid, positive),
    "delta": partial(read_grid, positive),
    "eps": partial(read_scalar, positive),
    "budget": partial(read_scalar, whole),
    "workers": partial(read_scalar, _workers),
    "store": read_text,
    "scheduler": read_text,
}
