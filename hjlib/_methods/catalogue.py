"""The methods by name, and the checking of the options they are given."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, OptimizeWarning

from hjlib import _adaptive, _classic
from hjlib._checks import Vector, positive, unknown, vector, whole
from hjlib._protocol import Settings, Status, Steps


class Method(NamedTuple):
    steps: Callable[[Settings], Steps[Status]]
    uses: tuple[str, ...]


def _modified(accelerate: _classic.Accelerate) -> Method:
    return Method(partial(_classic.search, accelerate=accelerate), ("m", "alpha", "delta"))


METHODS = {
    "adaptive": Method(_adaptive.search, ("delta",)),
    "hjmds": Method(_classic.search, ("alpha", "delta")),
    "mhjmds": _modified(_classic.expand_or_contract),
    "mhjmds-literal": _modified(partial(_classic.expand_or_contract, literal=True)),
}
ABLATIONS = {
    f"adaptive-no-{part}": Method(partial(_adaptive.search, without=part), ("delta",))
    for part in _adaptive.PARTS
} | {
    "mhjmds-no-contraction": _modified(partial(_classic.one_branch, expand=True)),
    "mhjmds-no-expansion": _modified(partial(_classic.one_branch, expand=False)),
    "mhjmds-no-base-move": _modified(_classic.keep_base),
}
OWN_METHODS = METHODS | ABLATIONS
DEFAULTS = {"m": 4, "alpha": 1.0, "delta": 1.0}


def check_method(method: Any, alpha: Any, m: Any) -> str:
    """The method's own name, if it exists and can honour alpha and m."""
    name = str(method).lower()
    if name not in OWN_METHODS:
        raise ValueError(unknown("method", method, METHODS))
    if name.startswith("adaptive"):
        for option, value in (("alpha", alpha), ("m", m)):
            if value != DEFAULTS[option]:
                raise ValueError(
                    f"method 'adaptive' does not use {option} (got {value!r}); its nearest "
                    f"option is 'delta', and method='mhjmds' uses {option}"
                )
    return name


def check_settings(x0: Any, bounds: Any, delta: Any, alpha: Any, m: Any, eps: Any) -> Settings:
    x0, lower, upper = check_start(x0, bounds)
    if np.ndim(delta) == 0:
        delta = positive("delta", delta[()] if isinstance(delta, np.ndarray) else delta)
    else:
        delta = vector("delta", delta)
        if delta.size != x0.size or (delta <= 0).any():
            raise ValueError(f"delta must be one positive step, or {x0.size} of them, got {delta}")
    return Settings(
        x0, lower, upper, delta, positive("alpha", alpha), whole("m", m), positive("eps", eps)
    )


def check_start(x0: Any, bounds: Any) -> tuple[Vector, Vector, Vector]:
    """x0 inside its bounds, and the bounds as two arrays."""
    x0 = vector("x0", x0)
    lower, upper = _bound_arrays(Bounds() if bounds is None else bounds, x0.size)
    valid = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not valid.all():
        j = valid.argmin()
        raise ValueError(f"bounds need low ≤ high, got ({lower[j]}, {upper[j]}) for x[{j}]")
    if (x0 < lower).any() or (x0 > upper).any():
        warnings.warn("x0 is outside the bounds and was clipped to them", OptimizeWarning, 5)
        x0 = np.clip(x0, lower, upper)
    return x0, lower, upper


def _bound_arrays(bounds: Any, n: int) -> tuple[Vector, Vector]:
    try:
        if isinstance(bounds, Bounds):
            bounds = zip(np.broadcast_to(bounds.lb, n), np.broadcast_to(bounds.ub, n), strict=True)
        pairs = [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in bounds
        ]
    except (TypeError, ValueError):
        pairs = []
    if len(pairs) != n:
        raise ValueError(
            f"bounds must be a Bounds or (low, high) pairs, of length {n} like x0, got {bounds!r}"
        )
    lower, upper = np.array(pairs).T.copy()
    return lower, upper
