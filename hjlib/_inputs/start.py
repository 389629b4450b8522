"""The check of a start and its bounds, which a search and a problem both need."""

import itertools
import reprlib
import warnings
from typing import Any

import numpy as np
import scipy  # which loads scipy.optimize on first use, so that a worker starts sooner

from hjlib._inputs.checks import Vector, vector


def check_start(x0: Any, bounds: Any) -> tuple[Vector, Vector, Vector]:
    """x0 inside its bounds, and the bounds as two arrays."""
    x0 = vector("x0", x0)
    pairs = pairs_of((None, None) if bounds is None else bounds, x0.size)
    if len(pairs) not in (1, x0.size):
        raise ValueError(
            f"bounds must be a Bounds or (low, high) pairs, one or {x0.size} like x0, "
            f"got {reprlib.repr(bounds)}{_hint(bounds, x0.size)}"
        )
    lower, upper = np.broadcast_to(pairs, (x0.size, 2)).T.copy()
    valid = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not valid.all():
        j, hint = valid.argmin(), _hint(bounds, x0.size)
        raise ValueError(f"bounds need low ≤ high, got ({lower[j]}, {upper[j]}) for x[{j}]{hint}")
    if (x0 < lower).any() or (x0 > upper).any():
        if hint := _hint(bounds, x0.size, holding=x0):
            raise ValueError(f"x0 is outside the bounds, if those are (low, high) pairs{hint}")
        warning = scipy.optimize.OptimizeWarning
        warnings.warn("x0 is outside the bounds and was clipped to them", warning, 5)
        x0 = np.clip(x0, lower, upper)
    return x0, lower, upper


def magnitudes(x0: Vector) -> Vector:
    """Give the variables' sizes, as far as a start shows them: |x0|, or 1 where that is 0."""
    return np.where(x0 == 0, 1.0, np.abs(x0))


def pairs_of(bounds: Any, n: int) -> list[tuple[float, float]]:
    """Read bounds as (low, high) pairs. The list is empty if they are no such thing."""
    try:
        if hasattr(bounds, "lb"):
            bounds = zip(np.broadcast_to(bounds.lb, n), np.broadcast_to(bounds.ub, n), strict=True)
        elif hasattr(bounds, "columns"):  # a DataFrame, which has made NaN of None
            bounds = bounds.astype(object).where(bounds.notna(), None).to_numpy()
        rows = list(itertools.islice(bounds, n + 2))  # enough to show that there are too many
        if not any(map(np.ndim, rows)):  # a bare pair
            rows = [rows]
        return [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in rows
        ]
    except (TypeError, ValueError):
        return []


def _hint(bounds: Any, n: int, holding: Vector | None = None) -> str:
    """Give both spellings, if the bounds make sense as (lows, highs) and then hold the point."""
    try:
        lows, highs = (np.broadcast_to(np.array(side, float), n) for side in bounds)
    except (TypeError, ValueError):
        return ""
    holds = holding is None or ((lows <= holding) & (holding <= highs)).all()
    if not (holds and (lows < highs).all()):
        return ""
    sides = lows.tolist(), highs.tolist()
    return (
        ". These look like all the lows and then all the highs, as curve_fit takes them: write "
        f"scipy.optimize.Bounds{reprlib.repr(sides)}, or a pair for each variable, "
        f"{reprlib.repr(list(zip(*sides, strict=True)))}"
    )
