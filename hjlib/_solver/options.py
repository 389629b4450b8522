"""The options of `minimize` and `Search`."""

import inspect
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from hjlib._inputs.checks import refuse_maximizing, unknown

NAMES_FOR_EPS = ("tol", "xatol", "fatol", "xtol", "ftol")  # in other packages
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Options:
    """As they were given. `minimize` describes them."""

    bounds: Any = None
    constraints: Any = None
    delta: ArrayLike = 1.0
    alpha: float = 1.0
    m: int = 4
    eps: float = 1e-6
    maxfev: float | None = None
    maxiter: float | None = None
    maxtime: float | None = None
    callback: Callable[..., Any] | None = None
    progress: bool = False
    trace: bool = False
    cache: bool = False
    log: str | os.PathLike[str] | None = None


OPTIONS = inspect.signature(Options).parameters


def read_options(given: dict[str, Any]) -> Options:
    """Refuse an unknown name, with the nearest known one."""
    refuse_maximizing(given)
    for name in (name for name in given if name not in OPTIONS):
        raise TypeError(unknown_option(name))
    return Options(**given)


def with_options(function: F) -> F:
    """Put the options into the signature that `help` shows."""
    signature = inspect.signature(function)
    *own, others = signature.parameters.values()
    vars(function)["__signature__"] = signature.replace(
        parameters=[*own, *OPTIONS.values(), others]
    )
    return function


def unknown_option(name: str) -> str:
    if name in NAMES_FOR_EPS:
        return f"unknown option {name!r}; the nearest is 'eps', the final step"
    return unknown("option", name, OPTIONS)


def limit(name: str, value: Any, check: Callable[..., float], default: float = math.inf) -> float:
    """Check a limit, which may be None for its default or inf for none."""
    if value is None:
        return default
    return math.inf if isinstance(value, float) and value == math.inf else check(name, value)
