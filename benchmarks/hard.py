"""Convex problems with a known minimum that are hard to finish, for limited.py.

Each function takes a random generator and gives a `Posed`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint


class Posed(NamedTuple):
    """`error` is how far a point is from the minimum, in plain units. 10⁻⁴ counts as solved."""

    fun: Any
    x0: Any
    f_best: float
    constraints: Any
    error: Any
    bounds: Any = None


class Program:
    """A convex quadratic program, drawn around its minimum. Half have curved constraints."""

    def __init__(self, rng):
        self.n = n = rng.integers(2, 7)
        count = rng.integers(1, n + 1)
        self.centre, self.f_best = rng.normal(0, 2, n), rng.choice([0.0, 1.0, -30.0])
        self._normals = rng.normal(size=(count + 2, n))
        self._room = np.r_[np.zeros(count), rng.uniform(0.1, 3, 2)]
        self._curvatures = rng.uniform(0, 0.5, count + 2) * (rng.random() < 0.5)
        self.equal = np.zeros(count + 2, bool)
        self.equal[0] = not self._curvatures.any() and rng.random() < 0.4
        self.multipliers = np.r_[rng.uniform(0.1, 3, count), 0, 0]
        self._root = rng.normal(size=(n, n)) + np.eye(n)

    def f(self, x):
        d = x - self.centre
        return self.f_best + self.multipliers @ self._normals @ d + ((self._root @ d) ** 2).sum()

    def slack(self, x):
        d = x - self.centre
        return self._normals @ d - self._curvatures * (d @ d) + self._room

    def constraints(self, to_plain=np.asarray):
        upper = np.where(self.equal, 0, np.inf)
        return NonlinearConstraint(lambda x: self.slack(to_plain(x)), 0, upper)

    def error(self, x):
        violation = np.where(self.equal, abs(self.slack(x)), -self.slack(x)).max()
        return max(100 * violation, (self.f(x) - self.f_best) / max(1, abs(self.f_best)))


def steep(rng):
    """A multiplier of 10⁴ to 10⁹: on a constraint, or on the bound of one more variable."""
    program, weight = Program(rng), 10 ** rng.uniform(4, 9)
    x0 = program.centre + rng.normal(0, 2, program.n)
    if rng.random() < 0.7:
        return Posed(
            lambda x: program.f(x) + weight * program.slack(x)[0],
            x0,
            program.f_best,
            program.constraints(),
            lambda x: max(program.error(x), abs(weight * program.slack(x)[0]) / 10),
        )
    low = rng.choice([0.0, 1.0])
    return Posed(
        lambda x: program.f(x[1:]) + weight * (x[0] - low),
        np.r_[low + rng.choice([0, 1]), x0],
        program.f_best,
        program.constraints(lambda x: x[1:]),
        lambda x: max(program.error(x[1:]), weight * (x[0] - low)),
        [(low, None)] + [(None, None)] * program.n,
    )


def zero_start(rng):
    """Variables in units from 10⁻⁸ to 10⁸, which a start at zero does not show."""
    program = Program(rng)
    unit = 10 ** rng.uniform(-8, 8, program.n)
    offset = program.f(np.zeros(program.n)) * (rng.random() < 0.3)  # then f(x0) shows no scale
    return Posed(
        lambda x: program.f(x / unit) - offset,
        np.zeros(program.n),
        program.f_best - offset,
        program.constraints(lambda x: x / unit),
        lambda x: program.error(x / unit),
    )


def wedge(rng):
    """Two planes at an angle of 10⁻² to 10⁻⁸. The minimum is on the edge where they meet."""
    n, angle = rng.integers(2, 7), 10 ** rng.uniform(-8, -2)
    centre, (along, across, *rest) = rng.normal(0, 2, n), _rotation(rng, n)
    planes, rest = np.array([across + angle * along, angle * along - across]), np.array(rest)
    coupling, curvature = rng.normal(size=n - 2), rng.choice([0, 0.3])

    def fun(x):
        d = x - centre
        t, others = along @ d, rest.reshape(-1, n) @ d
        return 1 + t + curvature * t * t + across @ d + ((others - coupling * t) ** 2).sum()

    def error(x):
        return max(-100 * (planes @ (x - centre)).min(), abs(fun(x) - 1))

    x0 = centre + rng.uniform(1, 5) * along + rng.choice([0, 1]) * rng.normal(size=n)
    return Posed(fun, x0, 1.0, LinearConstraint(planes, planes @ centre, np.inf), error)


def ellipsoid(rng):
    """A linear f on a turned ellipsoid, whose axes are 10² to 10⁵ apart."""
    n, ratio = rng.integers(2, 7), 10 ** rng.uniform(2, 5)
    inverse_axes = ratio ** np.r_[0, 1, rng.random(n - 2)]
    shape, centre = inverse_axes[:, None] * _rotation(rng, n), rng.normal(0, 2, n)
    gradient = rng.normal(size=n)
    f_best = gradient @ centre - np.linalg.norm(np.linalg.solve(shape.T, gradient))

    def slack(x):
        return 1 - ((shape @ (x - centre)) ** 2).sum()

    def error(x):
        return max(-100 * slack(x), (gradient @ x - f_best) / max(1, abs(f_best)))

    x0 = [np.zeros(n), centre, centre + rng.normal(size=n)][rng.integers(3)]
    return Posed(lambda x: gradient @ x, x0, f_best, {"type": "ineq", "fun": slack}, error)


def ties(rng):
    """A minimum in the constraint, or a maximum in f, over values that are all equal at x0."""
    n, level = rng.integers(3, 13), rng.normal(0, 5)
    weights = rng.uniform(0.5, 2, n) if rng.random() < 0.5 else np.ones(n)
    x0, curvature = np.full(n, rng.choice([0.0, 1.0, level + 3])), rng.choice([0, 0.1])
    if rng.random() < 0.5:
        f_best = weights.sum() * level

        def fun(x):
            return weights @ x + curvature * ((x - level) ** 2).sum()

        def slack(x):
            return x.min() - level
    else:
        f_best = level

        def fun(x):
            return x.max() + curvature * ((x - level) ** 2).sum()

        def slack(x):
            return weights @ (x - level)

    def error(x):
        return max(-100 * slack(x), (fun(x) - f_best) / max(1, abs(f_best)))

    return Posed(fun, x0, f_best, {"type": "ineq", "fun": slack}, error)


def _rotation(rng, n):
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


KINDS = {"steep": steep, "zero start": zero_start, "wedge": wedge, "ellipsoid": ellipsoid}
KINDS["ties"] = ties
