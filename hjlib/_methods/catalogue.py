"""The methods by name, and the checking of the options they are given."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjlib._common import check_start, positive, unknown, vector, whole
from hjlib._methods import adaptive, classic
from hjlib._methods.protocol import Settings, Status, Steps


class Method(NamedTuple):
    steps: Callable[..., Steps[Status]]
    uses: tuple[str, ...]


def _modified(accelerate: classic.Accelerate) -> Method:
    return Method(partial(classic.search, accelerate=accelerate), ("m", "alpha", "delta"))


METHODS = {
    "adaptive": Method(adaptive.search, ("delta",)),
    "hjmds": Method(classic.search, ("alpha", "delta")),
    "mhjmds": _modified(classic.expand_or_contract),
    "mhjmds-literal": _modified(partial(classic.expand_or_contract, literal=True)),
}
ABLATIONS = {
    f"adaptive-no-{part}": Method(partial(adaptive.search, without=part), ("delta",))
    for part in adaptive.PARTS
} | {
    "mhjmds-no-contraction": _modified(partial(classic.one_branch, expand=True)),
    "mhjmds-no-expansion": _modified(partial(classic.one_branch, expand=False)),
    "mhjmds-no-base-move": _modified(classic.keep_base),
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
