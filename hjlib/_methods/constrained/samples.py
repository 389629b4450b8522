"""A point with the values of f and the constraints, and their derivatives there."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import dot, finite


class Sample(NamedTuple):
    """A point with its values."""

    x: Vector
    f: float  # inf unless it is finite
    slack: Vector
    violations: Vector
    excess: float  # see `ConstraintSet.excess`
    given: Any  # the `Value` as it came

    @property
    def values(self) -> Vector:
        """Give f, and then every slack."""
        return np.concatenate([[self.f], self.slack])

    @property
    def usable(self) -> bool:
        """Tell whether it is feasible, with a finite f."""
        return not self.excess and self.f < math.inf

    def merit(self, weights: Vector) -> float:
        """Give the ℓ₁ merit function: f plus the weighted violations."""
        value = self.f + dot(weights, self.violations)
        return math.inf if math.isnan(value) else value


Test = Callable[[Sample], bool]


def never(sample: Sample) -> bool:
    """Let a search run to its own end."""
    return False


class Derivatives(NamedTuple):
    """Derivatives at a sample, with a row for f and for each component, and a column a variable."""

    at: Sample
    scale: Vector  # of each variable
    first: Vector
    second: Vector  # along each axis; zero from forward differences

    @property
    def jacobian(self) -> Vector:
        """Give the first derivatives of the slacks."""
        return self.first[1:]

    @property
    def are_finite(self) -> bool:
        """Tell whether every first derivative could be found."""
        return bool(np.isfinite(self.first).all())

    def function_scales(self) -> Vector:
        """Give how much f and each slack change over one scale of x; for a level one, its value."""
        changes = norms(finite(self.first) * self.scale)
        changes = np.where(changes > 0, changes, np.abs(finite(self.at.values)))
        return np.where(changes > 0, changes, 1)

    def changes(self) -> Vector:
        """Give how much each function changes along each axis over one scale, to second order."""
        return (np.abs(finite(self.first)) + np.abs(self.second) * self.scale) * self.scale


def norms(rows: Vector) -> Vector:
    """Give the length of each row."""
    return np.sqrt((rows * rows).sum(axis=1))


def times(matrix: Vector, vector: Vector) -> Vector:
    """Multiply without BLAS, for the reason given in adaptive/quasi_newton.py."""
    return np.einsum("ij,j->i", matrix, vector)
