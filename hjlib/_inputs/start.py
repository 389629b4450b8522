"""The check of a start and its bounds, which a search and a problem both need."""

import warnings
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, vector


def check_start(x0: Any, bounds: Any) -> tuple[Vector, Vector, Vector]:
    """x0 inside its bounds, and the bounds as two arrays."""
    x0 = vector("x0", x0)
    lower, upper = _bound_arrays([(None, None)] if bounds is None else bounds, x0.size)
    valid = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not valid.all():
        j = valid.argmin()
        raise ValueError(f"bounds need low ≤ high, got ({lower[j]}, {upper[j]}) for x[{j}]")
    if (x0 < lower).any() or (x0 > upper).any():
        from scipy.optimize import OptimizeWarning

        warnings.warn("x0 is outside the bounds and was clipped to them", OptimizeWarning, 5)
        x0 = np.clip(x0, lower, upper)
    return x0, lower, upper


def _bound_arrays(bounds: Any, n: int) -> tuple[Vector, Vector]:
    try:
        if hasattr(bounds, "lb"):
            bounds = zip(np.broadcast_to(bounds.lb, n), np.broadcast_to(bounds.ub, n), strict=True)
        pairs = [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        pairs = []
    if len(pairs) not in (1, n):
        raise ValueError(
            f"bounds must be a Bounds or (low, high) pairs, one or {n} like x0, got {bounds!r}"
        )
    lower, upper = np.broadcast_to(pairs, (n, 2)).T.copy()
    return lower, upper
