"""Constraints in SciPy's forms, and an f that calls them."""

import functools
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hjlib._inputs.checks import (
    LARGEST_MATRIX,
    Value,
    Vector,
    is_real,
    objective_value,
    unknown,
    whole,
    with_args,
)

FORMS = 'a dict such as {"type": "ineq", "fun": g}, a LinearConstraint or a NonlinearConstraint'
KEYS = ("type", "fun", "args", "jac", "name")  # of a dict; the last two are not used
Sides = tuple[tuple[Vector, Vector], ...]  # each constraint's lb and ub


class Constraint(NamedTuple):
    """lb ≤ fun(x) ≤ ub"""

    fun: Callable[[Vector], Any]
    lb: Vector
    ub: Vector


def listed(given: Any) -> list[Any]:
    if given is None:
        return []
    is_list = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return list(given) if is_list else [given]


def check_constraints(given: Any, n: int) -> list[Constraint]:
    return [_checked(f"constraints[{i}]", each, n) for i, each in enumerate(listed(given))]


def sides_of(constraints: Sequence[Constraint]) -> Sides:
    return tuple((constraint.lb, constraint.ub) for constraint in constraints)


def check_jacobian_size(values: int, n: int) -> None:
    whole(
        "the number of constraint values times that of variables", values * n, 0, LARGEST_MATRIX**2
    )


def _checked(name: str, given: Any, n: int) -> Constraint:
    if isinstance(given, Mapping):
        for key in given.keys() - KEYS:
            raise ValueError(f"{name}: {unknown('key', key, KEYS)}")
        if (kind := str(given.get("type")).lower()) not in ("ineq", "eq"):
            raise ValueError(f"{name} needs the type 'ineq', for fun(x) ≥ 0, or 'eq'; got {kind!r}")
        fun, args = given.get("fun"), given.get("args", ())
        sides = 0.0, (0.0 if kind == "eq" else np.inf)
    elif hasattr(given, "A"):
        check_jacobian_size(np.shape(given.A)[0], n)
        matrix = np.atleast_2d(given.A.toarray() if hasattr(given.A, "toarray") else given.A)
        if matrix.shape[1] != n:
            raise ValueError(
                f"{name} has a matrix of {matrix.shape[1]} columns, and x0 {n} numbers"
            )
        fun, args, sides = _product, (np.array(matrix, float),), (given.lb, given.ub)
    elif hasattr(given, "fun") and hasattr(given, "lb"):
        fun, args, sides = given.fun, (), (given.lb, given.ub)
    else:
        raise TypeError(f"{name} must be {FORMS}, got {reprlib.repr(given)}")
    if not callable(fun):
        raise TypeError(f"fun of {name} must be a function of x that returns numbers, got {fun!r}")
    if np.any(getattr(given, "keep_feasible", False)):
        raise ValueError(
            f"{name} has keep_feasible=True, which hjlib cannot honour: it calls f outside the "
            "constraints, though never outside the bounds. Let f give NaN where it is undefined"
        )
    lb, ub = (np.array(side, float).ravel() for side in sides)
    if not (1 in (lb.size, ub.size) or lb.size == ub.size):
        raise ValueError(f"{name} has {lb.size} numbers in lb, and {ub.size} in ub")
    if not ((lb <= ub) & (lb < np.inf) & (ub > -np.inf)).all():
        raise ValueError(f"{name} needs lb ≤ ub, with inf for no bound; got {lb} and {ub}")
    args = tuple(args) if np.iterable(args) and not isinstance(args, str | Mapping) else (args,)
    return Constraint(functools.partial(with_args, fun, args) if args else fun, lb, ub)


def _product(x: Vector, matrix: Vector) -> Vector:
    return np.einsum("ij,j->i", matrix, x)  # BLAS would round by the machine


def with_constraints(
    fun: Callable[..., Any], constraints: Sequence[Constraint]
) -> Callable[..., Any]:
    """f, giving a `Value`. So the two travel, and are logged, stored and checked, as one."""
    return functools.partial(_both, fun, constraints) if constraints else fun


def _both(fun: Callable[..., Any], constraints: Sequence[Constraint], x: Vector) -> Value:
    return completed(objective_value(fun(x.copy()), x), constraints, x)


def completed(f: float, constraints: Sequence[Constraint], x: Vector) -> Value:
    """f at x, with the values of the constraints, which are called now."""
    return Value(f, [_values(i, constraint, x) for i, constraint in enumerate(constraints)])


def _values(i: int, constraint: Constraint, x: Vector) -> Vector:
    given = constraint.fun(x.copy())
    try:
        values = np.asanyarray(given)
    except ValueError:  # ragged
        values = np.array(None)
    if values.dtype == object and all(is_real(v) or isinstance(v, Decimal) for v in values.flat):
        values = values.astype(float)
    truths = isinstance(given, list | tuple) and any(isinstance(v, bool | np.bool_) for v in given)
    if truths or values.dtype.kind not in "iuf":
        raise TypeError(
            f"constraints[{i}] gave {reprlib.repr(given)} at x = {x}. It must return real numbers "
            "that say by how much: for a ≤ b, return b - a, and not True or False"
        )
    if (size := max(constraint.lb.size, constraint.ub.size)) not in (1, values.size):
        raise ValueError(
            f"constraints[{i}] must return {size} numbers, like its lb and ub, and gave "
            f"{values.size} at x = {x}"
        )
    return np.ma.filled(values.astype(float), np.nan).ravel()
