"""Random problems with constraints, whose minimum is known by construction.

A minimum, its active constraints and their multipliers are drawn first, and f gets the gradient
there that balances them. The Lagrangian is convex, so nothing feasible is lower.

Run as a script, it counts the true and false answers on the hard kinds of hard.py:

    python benchmarks/limited.py [first seed] [seeds of each kind] [methods]
"""

import sys
import warnings
from typing import Any, NamedTuple

import hard
import joblib
import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint, minimize

import hjlib

SMOOTH = ["linear", "curved", "vertex", "equalities", "slack", "saddle", "units", "boxed"]
ROUGH = ["maximum", "kinked", "noisy", "undefined"]
HARD = list(hard.KINDS)


class Case(NamedTuple):
    """`true` is f without noise, `violation` is in plain units, and `slack` is how far above the
    best value still counts as solved."""

    problem: hjlib.Problem
    true: Any
    violation: Any
    slack: float

    def is_solved(self, x):
        return self.violation(x) <= 1e-6 and self.true(x) <= self.problem.f_best + self.slack

    def is_minimum(self, x):
        """A curved equality can leave a second minimum, near which SLSQP finds nothing lower."""
        if self.is_solved(x) or self.violation(x) > 1e-6:
            return self.is_solved(x)
        problem, size = self.problem, np.abs(x) + np.abs(self.problem.x0)
        [given] = problem.constraints
        unit = np.maximum(np.abs(given.fun(problem.x0)), 1e-300)
        nearby = NonlinearConstraint(
            lambda u: given.fun(x + size * u) / unit, given.lb / unit, given.ub / unit
        )
        with warnings.catch_warnings(action="ignore"):
            end = minimize(
                lambda u: self.true(x + size * u) / self.slack / 1e4,
                np.random.default_rng(0).uniform(-1e-3, 1e-3, x.size),
                bounds=[(-0.02, 0.02)] * x.size,
                constraints=nearby,
                options={"ftol": 1e-12},
            )
        z = x + size * end.x
        return self.violation(z) < 1e-6 and self.true(z) > self.true(x) - self.slack


def case(kind, seed):
    rng = np.random.default_rng([seed, (SMOOTH + ROUGH + HARD).index(kind)])
    if kind in HARD:
        fun, x0, f_best, constraints, error, bounds = hard.KINDS[kind](rng)
        given = {"bounds": bounds, "constraints": constraints}
        problem = hjlib.Problem(f"{kind}-{seed}", fun, x0, f_best, **given)
        return Case(problem, lambda x: f_best + error(x), lambda x: 0.0, 1e-4)
    n = rng.integers(2, 9 if kind in SMOOTH else 6)
    if kind == "saddle":
        return _saddle(rng, n, f"{kind}-{seed}")
    centre, count = rng.normal(0, 2, n), n if kind == "vertex" else rng.integers(1, n + 1)
    equal = np.zeros(count + n, bool)
    if kind == "equalities" or (kind in ("units", "noisy") and seed % 2):
        equal[: rng.integers(1, min(count, n - 1) + 1)] = True
    normals, room = rng.normal(size=(count + n, n)), np.r_[np.zeros(count), rng.uniform(0.1, 3, n)]
    curvatures = np.zeros(count + n) if kind == "linear" else rng.uniform(0, 0.5, count + n)
    curvatures[1:][equal[1:]] = (
        0  # one curved equality at most, which cannot split the feasible set
    )
    multipliers = np.r_[rng.uniform(0.1, 3, count), np.zeros(n)]
    if kind == "slack":  # some constraints are active at a multiplier of 0, or none binds
        multipliers[rng.integers(count) :] = 0
        room[: count // 2] += seed % 2 * (multipliers[: count // 2] == 0)
    root = rng.normal(size=(n, n)) * np.logspace(0, -rng.uniform(0, 1.5), n)[:, None]
    if kind == "vertex" or (kind == "curved" and seed % 2):
        root = 0 * root
    f_best, kinks = rng.choice([0.0, 1.0, -30.0]), rng.normal(size=(2, n)) * (kind == "kinked")
    unit, f_unit, c_unit = np.ones(n), 1.0, np.ones(count + n)
    if kind == "units":
        unit, f_unit = 10 ** rng.uniform(-6, 6, n), 10 ** rng.uniform(-9, 9)
        c_unit = 10 ** rng.uniform(-9, np.where(equal, 6, 9))
    noise = 1e-3 * (kind == "noisy")

    def values(x):
        d = x / unit - centre
        return normals @ d + curvatures * (d @ d) - room

    def true(x):
        d = x / unit - centre
        return f_unit * (
            f_best - multipliers @ normals @ d + ((root @ d) ** 2).sum() + abs(kinks @ d).sum()
        )

    def fun(x):
        if kind == "undefined" and values(x).max() > 0.5:
            return np.nan
        return true(x) + noise * rng.normal()

    x0, bounds = (centre + rng.normal(0, 0.1 if kind == "undefined" else 2, n)) * unit, None
    if kind == "boxed":
        bounds = np.transpose(
            [centre - rng.choice([0, 0.3, 9], n), centre + rng.choice([0, 1, 9], n)]
        )
        x0 = np.clip(x0, *bounds.T)
    constraints = NonlinearConstraint(lambda x: c_unit * values(x), np.where(equal, 0, -np.inf), 0)
    if kind == "maximum":
        constraints = NonlinearConstraint(lambda x: values(x).max(), -np.inf, 0)
    problem = hjlib.Problem(
        f"{kind}-{seed}", fun, x0, f_unit * f_best, bounds=bounds, constraints=constraints
    )
    slack = f_unit * 1e-4 * max(1, abs(f_best)) + 10 * noise
    return Case(problem, true, lambda x: np.where(equal, abs(values(x)), values(x)).max(), slack)


def _saddle(rng, n, name):
    """A quadratic form on a sphere or outside one, from an eigenvector that is not the lowest."""
    values, turn = np.sort(rng.uniform(1, 5, n)), np.linalg.qr(rng.normal(size=(n, n)))[0]
    turn = turn if rng.random() < 0.5 else np.eye(n)
    sphere = NonlinearConstraint(lambda x: x @ x, 1, rng.choice([1, np.inf]))

    def fun(x):
        return values @ (turn @ x) ** 2

    x0 = turn[rng.integers(1, n)] * rng.choice([0.5, 1, 2])
    problem = hjlib.Problem(name, fun, x0, values[0], constraints=sphere)
    return Case(problem, fun, lambda x: max(1 - x @ x, x @ x - sphere.ub), 1e-4 * values[0])


def answer(kind, seed, method):
    """Solve a hard problem, and say what was true of the answer."""
    posed = case(kind, seed)
    given = {"bounds": posed.problem.bounds, "constraints": posed.problem.constraints}
    result = hjlib.minimize(posed.problem.fun, posed.problem.x0, method, **given)
    solved = posed.is_solved(result.x)
    return {
        "method": method,
        "kind": kind,
        "problems": 1,
        "solved": solved,
        "true success": result.success and solved,
        "false success": result.success and not solved,
        "false infeasible": result.status == 7,
    }


if __name__ == "__main__":
    first, count, *methods = sys.argv[1:] + ["0", "40"][len(sys.argv[1:]) :]
    seeds = range(int(first), int(first) + int(count))
    jobs = [(k, seed, m) for m in methods or ["adaptive"] for k in HARD for seed in seeds]
    answers = pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(answer)(*job) for job in jobs))
    print(answers.groupby(["method", "kind"], sort=False).sum().to_string())
    print(answers.drop(columns="kind").groupby("method").sum().to_string())
