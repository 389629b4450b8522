"""The parameters that a sweep varies. Its arguments, tables, store and labels all read this."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from hjlib._inputs.checks import positive, whole

MOST_TRIALS = 10_000  # m. About 2,100 doublings span all the floats


class Swept(NamedTuple):
    symbol: str
    default: float
    check: Callable[[str, Any], Any]
    dtype: str = "float64"  # of its column, which is empty where a method does not use it


SWEPT = {
    "m": Swept("m", 4, partial(whole, most=MOST_TRIALS), "Int64"),
    "alpha": Swept("α", 1.0, positive),
    "delta": Swept("Δ", 1.0, positive),
}
DEFAULTS = {name: parameter.default for name, parameter in SWEPT.items()}
