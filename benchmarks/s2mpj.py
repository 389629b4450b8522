"""CUTEst's problems, several times as fast, with the same values to the bit.

S2MPJ slices a sparse matrix and compiles a string for every term of every evaluation. Doing each
once needs its internals, so it is done here and checked, and not in the library.
"""

import dataclasses
import functools
import inspect
import sys
from types import SimpleNamespace

import numpy as np

import hjlib
from hjlib._problems import cutest

_compiled = functools.cache(lambda source: compile(source, "s2mpj", "eval"))


class Rows:
    """Stands in for the sparse matrix in `A[i, :n].T.toarray()`."""

    def __init__(self, matrix):
        self.shape = matrix.shape
        columns = (SimpleNamespace(toarray=row[:, None].copy) for row in matrix.toarray())
        self._rows = [SimpleNamespace(T=column) for column in columns]

    def __getitem__(self, key):
        return self._rows[key[0]]


@functools.cache  # which, unlike a dict of them, does not travel to workers
def fast(name):
    """Speed up the problem that hjlib has loaded as `name`, such as "cutest:HS13", and give it."""
    problem = cutest._native(name.removeprefix("cutest:"))

    def probed():
        probes = problem.x0, problem.x0 * 1.1 + 0.01
        return [np.r_[problem.fun(x), problem.cub(x), problem.ceq(x)] for x in probes]

    expected = probed()
    native = inspect.getclosurevars(problem._fun).nonlocals["p"]
    native.evalgrsum.__globals__["eval"] = lambda source: eval(
        _compiled(source), None, sys._getframe(1).f_locals
    )
    if hasattr(native, "A"):
        native.A = Rows(native.A)
    np.testing.assert_array_equal(probed(), expected)
    return problem


def evaluate(name, x):
    with np.errstate(all="ignore"):
        return float(fast(name).fun(x))


def problems(selection="cutest"):
    """Load a selection of hjlib's. The constraints are called after f, so they are fast too."""
    return [
        dataclasses.replace(problem, fun=functools.partial(evaluate, problem.name))
        for problem in hjlib.load_problems(selection)
    ]
