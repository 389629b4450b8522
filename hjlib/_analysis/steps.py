"""A search as the paper tabulates it: a row for each iteration and axis."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._inputs.checks import Vector, value_at
from hjlib._methods.classic import Axis, explore

ROLES = {"plus": "explore+", "minus": "explore-"}


def steps(trace: Any, fun: Callable[..., Any] | None = None) -> pd.DataFrame:
    """Give a table like Tab. 1, with a row for each iteration k and axis j, for `layout` to set.

    `trace` is ``result.trace`` of one of the paper's methods or of a `variant`. The paper prints
    the minus trial even where a successful plus trial made it needless. Such a row has `minus_made`
    False, and a value there only if you give `fun` to compute it. A trial that a bound forbids is
    empty. The trials of a pattern move have no rows.
    """
    trace = getattr(trace, "trace", trace)
    if not hasattr(trace, "iterations"):
        raise ValueError("steps needs the trace of a search: call minimize with trace=True")
    if trace.settings.constraints:
        raise ValueError("under constraints a method compares more than f, so it has no such table")
    if not trace.along_axes:
        raise ValueError("adaptive does not explore along the axes, so it has no table like Tab. 1")
    lower, upper = trace.settings.lower, trace.settings.upper
    first, free = np.broadcast_to(trace.settings.delta, lower.shape), np.flatnonzero(lower < upper)
    made: dict[Any, float] = {(e.iteration, e.axis, e.role): e.f for e in trace}
    cached = {e.x.tobytes(): e.f for e in trace} if trace.cached else {}
    rows = []
    for k, (x, fx, y, fy, longest) in enumerate(trace.iterations, start=1):
        for j in free.tolist():
            delta = first[j] * (longest / first[free].max())
            row = {"k": k, "delta": delta, **_point("x", x, fx), "j": j + 1, **_point("y", y, fy)}
            trials, kept, ended = _trials(y, (j, delta, lower[j], upper[j])), None, False
            for name, role in ROLES.items():
                z, value = trials.get(role, y * math.nan), None
                needed = role in trials and kept is None
                if needed:
                    value = made.get((k, j, role), cached.get(z.tobytes()))
                    ended |= value is None  # the budget ran out
                elif role in trials and fun:
                    with contextlib.suppress(Exception):  # the search never needed f there
                        value = value_at(fun, z)
                row |= _point(name, z, value) | {f"{name}_flag": _flag(value, fy)}
                if needed and value is not None and value < fy:
                    kept = z, value
            if not ended or row["plus_flag"]:
                rows.append(row | {"minus_made": needed and not ended})
            if ended:
                return pd.DataFrame(rows)
            y, fy = kept or (y, fy)
    return pd.DataFrame(rows)


def _flag(value: float | None, fy: float) -> str:
    if value is None:
        return ""
    return "S" if value < fy else "F"


def _trials(y: Vector, axis: Axis) -> dict[str, Vector]:
    """Give the points that exploration tries along one axis if none is lower, by their roles."""
    requests: Any = explore(y, -math.inf, [axis])
    trials: dict[str, Vector] = {}
    with contextlib.suppress(StopIteration):
        while True:
            point, role, _ = requests.send(math.inf if trials else None)
            trials[role] = point
    return trials


def _point(name: str, x: Vector, value: float | None) -> dict[str, Any]:
    coordinates = {f"{name}{i}": c for i, c in enumerate(x.tolist(), start=1)}
    return coordinates | {f"f_{name}": math.nan if value is None else value}
