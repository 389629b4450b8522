"""Calling f at one point, though it may take only stacks."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, value_at


class OnPoints:
    """Gives f a point, or a stack of one if it cannot even take x0 as a point."""

    def __init__(self, fun: Callable[..., Any], x0: Vector) -> None:
        self._fun, self._x0 = fun, x0
        self._needs_stacks: bool | None = None  # unknown until f has been called

    def __call__(self, x: Vector) -> float:
        if not self._needs_stacks:
            try:
                value = value_at(self._fun, x)
            except Exception as error:
                if self._needs_stacks is None:
                    self._needs_stacks = self._takes_only_stacks(error)
                if not self._needs_stacks:
                    raise
            else:
                self._needs_stacks = False
                return value
        return value_at(self._fun, x[np.newaxis])

    def _takes_only_stacks(self, error: Exception) -> bool:
        if _gives_a_value(self._fun, self._x0):
            return False
        # If f fails in both ways, an IndexError is from the missing axis, and hides the cause.
        return isinstance(error, IndexError) or _gives_a_value(self._fun, self._x0[np.newaxis])


def _gives_a_value(fun: Callable[..., Any], x: Vector) -> bool:
    try:
        value_at(fun, x)
    except Exception:
        return False
    return True
