"""Checks of single values, with errors that name the cause."""

import difflib
import importlib.metadata
import math
import numbers
import operator
import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Evaluated = tuple[list[float], float]  # x, and f there
MOST_WORKERS = 1024  # each is a process of this machine
MOST_VARIABLES = 1_000_000
LARGEST_MATRIX = 5_000  # rows and columns. `adaptive` holds about ten such, of 200 MB each


class Value(float):
    """f at a point of a constrained search. `parts` holds what each constraint gave there."""

    parts: list[Vector]

    def __new__(cls, f: Any, parts: Iterable[Any] = ()) -> "Value":
        value = super().__new__(cls, f)
        value.parts = [np.array(part, float) for part in parts]
        return value


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that is not among the valid ones."""
    names = {option.lower(): option for option in valid}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"; the nearest is {names[nearest[0]]!r}" if nearest else ""
    listing = f" (valid: {', '.join(names.values())})" if len(names) <= 20 else ""
    return f"unknown {kind} {name!r}{hint}{listing}"


def refuse_maximizing(options: dict[str, Any]) -> None:
    """In other packages' spellings. Passed over like any unknown option, it would minimize."""
    for name, value in options.items():
        asks = name.lower() in ("max", "maximize", "maximise") and value
        denies = name.lower() in ("minimize", "minimise") and value is False
        if asks or denies or (name in ("direction", "sense", "mode") and "max" in str(value)):
            raise TypeError(
                f"{name}={value!r}: hjlib only minimizes. To maximize f, minimize −f, as in "
                "`lambda x: -f(x)`; the maximum is then -result.fun"
            )


def is_installed(package: str) -> bool:
    return any(importlib.metadata.distributions(name=package))


def require(package: str, extra: str) -> None:
    if not is_installed(package):
        raise ModuleNotFoundError(
            f"{package} is not installed: run `pip install {package}` (hjlib's {extra!r} extra)"
        )


def is_real(value: Any) -> bool:
    """Tell whether it is a number, which True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def positive(name: str, value: Any) -> float:
    if not (is_real(value) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a positive finite number, got {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    if not (is_real(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number ≥ {least}, got {value!r}")
    if value > most:
        raise ValueError(f"{name} can be at most {most:,}, got {value!r}")
    return int(value)


def worker_count(name: str, value: Any) -> int:
    """-1 stands for one a core."""
    return -1 if is_real(value) and value == -1 else whole(name, value, most=MOST_WORKERS)


def vector(name: str, value: Any) -> Vector:
    """A fresh, finite, one-dimensional float64 array."""
    whole(f"the length of {name}", operator.length_hint(value), 0, MOST_VARIABLES)
    try:
        given = np.atleast_1d(value)
        array = given.astype(np.float64) if given.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None:
        raise ValueError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be one-dimensional and not empty, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array}")
    return array


def with_args(fun: Callable[..., Any], args: tuple[Any, ...], x: Vector) -> Any:
    return fun(x, *args)


def value_at(fun: Callable[..., Any], x: Vector) -> float:
    """f at x. It gets a copy, which it may change or keep."""
    return objective_value(fun(x.copy()), x)


def objective_value(value: Any, x: Vector) -> float:
    """What an objective returned at x, as a float."""
    if isinstance(value, float):
        return value if type(value) is Value else float(value)
    try:
        if np.ma.is_masked(value) and np.size(value) == 1:
            return math.nan
        item = np.asarray(value).item()
        if not isinstance(item, str | bytes):
            return float(item)
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"the objective must give one real number, got {reprlib.repr(value)} "
        f"({type(value).__name__}) at x = {x}"
    )
