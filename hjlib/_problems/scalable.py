"""Twelve functions of the CUTEst collection (Gould, Orban and Toint), for any number of variables.

Each is written from its formula, and credited as CUTEst credits it. It maps a stack of points
(k, n) to k values, with products for powers so that a row's bits do not depend on its stack.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, whole
from hjlib._problems.problem import Problem, evaluate


def _sum(terms: Vector) -> Vector:
    return np.ascontiguousarray(terms).sum(axis=1)


def _fourth(a: Vector) -> Vector:
    return (a**2) ** 2


def _indices(x: Vector) -> Vector:
    return np.arange(1.0, x.shape[1] + 1)


def arwhead(x: Vector) -> Vector:
    """Conn, Gould, Lescrenier and Toint (1988), problem 55."""
    return _sum((x[:, :-1] ** 2 + x[:, -1:] ** 2) ** 2 - 4 * x[:, :-1] + 3)


def broydn3dls(x: Vector) -> Vector:
    """Moré, Garbow and Hillstrom (1981), problem 30."""
    residuals = (3 - 2 * x) * x + 1
    residuals[:, 1:] -= x[:, :-1]
    residuals[:, :-1] -= 2 * x[:, 1:]
    return _sum(residuals**2)


def dixon3dq(x: Vector) -> Vector:
    """Buckley (1989), problem 156."""
    return (x[:, 0] - 1) ** 2 + _sum((x[:, 1:-1] - x[:, 2:]) ** 2) + (x[:, -1] - 1) ** 2


def dqrtic(x: Vector) -> Vector:
    """Buckley (1989), problem 157."""
    return _sum(_fourth(x - _indices(x)))


def fletchcr(x: Vector) -> Vector:
    """Fletcher (1992): the chained Rosenbrock function."""
    return _sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2)


def genrose(x: Vector) -> Vector:
    """Nash (1984), problem 5."""
    return 1 + _sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, 1:] - 1) ** 2)


def liarwhd(x: Vector) -> Vector:
    """Li (1990)."""
    return _sum(4 * (x**2 - x[:, :1]) ** 2 + (x - 1) ** 2)


def nondquar(x: Vector) -> Vector:
    """Conn, Gould, Lescrenier and Toint (1988), problem 57."""
    ends = (x[:, 0] - x[:, 1]) ** 2 + (x[:, -2] - x[:, -1]) ** 2
    return ends + _sum(_fourth(x[:, :-2] + x[:, 1:-1] + x[:, -1:]))


def powellsg(x: Vector) -> Vector:
    """Moré, Garbow and Hillstrom (1981), problem 13."""
    a, b, c, d = (x[:, j::4] for j in range(4))
    return _sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + _fourth(b - 2 * c) + 10 * _fourth(a - d))


def power(x: Vector) -> Vector:
    """Oren (1974)."""
    return _sum(_indices(x) * x**2) ** 2


def tridia(x: Vector) -> Vector:
    """Toint (1983), problem 8."""
    return (x[:, 0] - 1) ** 2 + _sum(_indices(x)[1:] * (2 * x[:, 1:] - x[:, :-1]) ** 2)


def vardim(x: Vector) -> Vector:
    """Moré, Garbow and Hillstrom (1981), problem 25."""
    weighted = _sum(_indices(x) * (x - 1))
    return _sum((x - 1) ** 2) + weighted**2 + _fourth(weighted)


# Values to repeat, or a function of 1..n.
STARTS: dict[Callable[[Vector], Vector], Any] = {
    arwhead: [1],
    broydn3dls: [-1],
    dixon3dq: [-1],
    dqrtic: [2],
    fletchcr: [0],
    genrose: lambda i: i / (i.size + 1),
    liarwhd: [4],
    nondquar: [1, -1],
    powellsg: [3, -1, 0, 1],
    power: [1],
    tridia: [1],
    vardim: lambda i: 1 - i / i.size,
}
FAMILIES = {function.__name__: function for function in STARTS}
MOST_VARIABLES = 100_000
NAME = re.compile(rf"({'|'.join(FAMILIES)})-(\d+)")


def names(size: str) -> list[str]:
    """The suite at one size, but for powellsg at the nearest multiple of 4."""
    if not size.isdecimal():
        raise ValueError(
            f"'scalable' needs a number of variables, as in 'scalable:30', got {size!r}"
        )
    n = int(size)
    return [f"{name}-{4 * max((n + 2) // 4, 1) if name == 'powellsg' else n}" for name in FAMILIES]


def resized(problems: Iterable[str], size: int) -> list[str]:
    """Those of the named problems that are scalable, at another size."""
    functions = {match[1] for name in problems if (match := NAME.fullmatch(name))}
    return [name for name in names(str(size)) if name.rpartition("-")[0] in functions]


def load(name: str) -> Problem:
    function, _, size = name.rpartition("-")
    family, n = FAMILIES[function], int(size)
    whole(f"the number of variables of {function}", n, least=0, most=MOST_VARIABLES)
    if n < 2 or (function == "powellsg" and n % 4):
        rule = "a multiple of 4" if function == "powellsg" else "at least 2"
        raise ValueError(f"{function} needs a number of variables that is {rule}, got {n}")
    start, f_best = STARTS[family], 1.0 if family is genrose else 0.0
    x0 = start(np.arange(1.0, n + 1)) if callable(start) else np.resize(start, n)
    return Problem(f"{function}-{n}", partial(evaluate, family, n), x0, f_best, vectorized=True)
