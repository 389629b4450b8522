"""The check of a start and its bounds, which a search and a problem both need."""

import warnings
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, vector

LOWS_THEN_HIGHS = (
    ". These look like all the lows and then all the highs, as curve_fit takes them: write "
    "scipy.optimize.Bounds(lows, highs), or a (low, high) pair for each variable"
)


def check_start(x0: Any, bounds: Any) -> tuple[Vector, Vector, Vector]:
    """x0 inside its bounds, and the bounds as two arrays."""
    x0 = vector("x0", x0)
    pairs = _pairs((None, None) if bounds is None else bounds, x0.size)
    if len(pairs) not in (1, x0.size):
        raise ValueError(
            f"bounds must be a Bounds or (low, high) pairs, one or {x0.size} like x0, "
            f"got {bounds!r}{_hint(bounds, x0.size)}"
        )
    lower, upper = np.broadcast_to(pairs, (x0.size, 2)).T.copy()
    valid = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not valid.all():
        j, hint = valid.argmin(), _hint(bounds, x0.size)
        raise ValueError(f"bounds need low ≤ high, got ({lower[j]}, {upper[j]}) for x[{j}]{hint}")
    if (x0 < lower).any() or (x0 > upper).any():
        from scipy.optimize import OptimizeWarning

        hint = _hint(bounds, x0.size, holding=x0)
        warnings.warn(f"x0 is outside the bounds and was clipped to them{hint}", OptimizeWarning, 5)
        x0 = np.clip(x0, lower, upper)
    return x0, lower, upper


def magnitudes(x0: Vector) -> Vector:
    """Give the variables' sizes, as far as a start shows them: |x0|, or 1 where that is 0."""
    return np.where(x0 == 0, 1.0, np.abs(x0))


def _pairs(bounds: Any, n: int) -> list[tuple[float, float]]:
    """Empty, if these are no pairs."""
    try:
        if hasattr(bounds, "lb"):
            bounds = zip(np.broadcast_to(bounds.lb, n), np.broadcast_to(bounds.ub, n), strict=True)
        elif hasattr(bounds, "columns"):  # a DataFrame, which has made NaN of None
            bounds = bounds.astype(object).where(bounds.notna(), None).to_numpy()
        rows = list(bounds)
        if not any(map(np.ndim, rows)):  # a bare pair
            rows = [rows]
        return [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in rows
        ]
    except (TypeError, ValueError):
        return []


def _hint(bounds: Any, n: int, holding: Vector | None = None) -> str:
    """Advice, if the bounds make sense as (lows, highs), and then hold the given point."""
    try:
        lows, highs = (np.broadcast_to(np.array(side, float), n) for side in bounds)
    except (TypeError, ValueError):
        return ""
    holds = holding is None or ((lows <= holding) & (holding <= highs)).all()
    return LOWS_THEN_HIGHS if holds and (lows < highs).all() else ""
