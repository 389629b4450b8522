"""Telling which problems share a minimum."""

import functools
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from hjlib._problems import Problem, Start, identity


def sharing_a_minimum(problems: Iterable[Start]) -> list[list[Problem]]:
    """Group the problems with no known best value that differ only in their names and starts.

    Any other problem is a group of its own.
    """
    groups: dict[Hashable, list[Problem]] = defaultdict(list)
    for own in problems:
        key: Hashable = own
        if own.known_best is None:
            key = identity(own.fun), _by_value([own.box, own.constraints])
        groups[key].append(own.problem)
    return list(groups.values())


def _by_value(thing: Any) -> Hashable:
    """Give a key that equal bounds or constraints share, though each was written on its own."""
    if isinstance(thing, functools.partial):
        return _by_value((thing.func, thing.args, sorted(thing.keywords.items())))
    if isinstance(thing, list | tuple):
        return tuple(map(_by_value, thing))
    if isinstance(thing, np.ndarray):
        return thing.shape, thing.dtype, thing.tobytes()
    return repr(thing) if isinstance(thing, int | float | str) else identity(thing)
