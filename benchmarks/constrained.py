"""Our methods and the peers on the small constrained CUTEst problems. Resumable from ./store.

Name methods on the command line to run only those (see stored.py).

A point counts as feasible within a tolerance, and a run can use that to get below the true minimum.
So a best value is taken only after the run's point has been moved onto the constraints.
"""

import dataclasses
import math

import numpy as np
import pandas as pd
import s2mpj
import stored

import hjlib
from hjlib import parameters, profiles
from hjlib.export import Export

METHODS = "adaptive hjmds mhjmds slsqp cobyqa nomad"
BUDGET = 100
NEWTON_STEPS = 100  # at a cusp, as in HS13, each gains only a third of the way
ROUNDING = 1e-14  # the violation that may remain, as a share of the size of a constraint's terms


def linearized(native, x):
    """Give the values and the Jacobian of S2MPJ's constraints, and which are equalities.

    An inequality holds where its value is ≤ 0.
    """
    values = np.r_[native.aeq @ x - native.beq, native.ceq(x)]
    equalities = values.size
    values = np.r_[values, native.aub @ x - native.bub, native.cub(x)]
    jacobian = np.vstack([native.aeq, native.jceq(x), native.aub, native.jcub(x)])
    return values, jacobian, np.arange(values.size) < equalities


def restored(native, x):
    """Give a point near x that meets the constraints up to rounding, or None if none is found.

    It takes Gauss-Newton steps on the constraints that have been violated, with exact derivatives,
    and holds each variable that reaches a bound.
    """
    active, free = False, native.xl < native.xu
    for _ in range(NEWTON_STEPS):
        values, jacobian, equal = linearized(native, x)
        if not (np.isfinite(values).all() and np.isfinite(jacobian).all()):
            return None
        active = active | equal | (values > 0)
        rows = jacobian[active][:, free]
        norms = np.linalg.norm(rows, axis=1).clip(1e-300)
        moved = x.copy()
        moved[free] -= np.linalg.lstsq(rows / norms[:, None], values[active] / norms)[0]
        if np.abs(moved - x).max() <= np.finfo(float).eps * np.abs(x).max():
            break
        x = np.clip(moved, native.xl, native.xu)
        free &= x == moved
    violations = np.where(equal, np.abs(values), values)
    return x if (violations <= ROUNDING * (1 + np.abs(jacobian) @ np.abs(x))).all() else None


def best_point(problem, run):
    """Make the run again, and give the point at which it found its `fun`."""
    native, points = s2mpj.fast(problem.name), []

    def watched(x):
        if (f := problem.fun(x)) == run.fun:
            points.append(x.copy())
        return f

    delta = {} if pd.isna(run.delta) else {"delta": run.delta}
    hjlib.sweep(dataclasses.replace(problem, fun=watched), run.method, budget=BUDGET, **delta)
    return min(points, key=native.maxcv)


def feasible_value(problem, run):
    """Give f at the run's best point, once that owes nothing to the tolerance."""
    with np.errstate(all="ignore"):
        x = restored(s2mpj.fast(problem.name), best_point(problem, run))
    return math.inf if x is None else problem.fun(x)


if __name__ == "__main__":
    p = parameters.read(
        problems="cutest-constrained", methods=METHODS, delta=[0.3, 1, 3], budget=BUDGET
    )
    runs = stored.runs("constrained", p, s2mpj.problems("cutest-constrained"), feasible_value)
    print(profiles.scored(runs).groupby(["method", "delta"], dropna=False).solved.sum())
    export = Export("constrained", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs):,} runs on {runs.problem.nunique()} CUTEst problems."))
