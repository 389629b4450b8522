"""Is adaptive's lead luck? The three suites again, from moved starts and in rotated axes."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.stats import ortho_group

import hjlib
from hjlib import profiles

METHODS = ["adaptive", "nelder-mead-wide", "bfgs", "slsqp", "newuoa", "praxis"]
SUITES = ["more-wild", "more-wild-nonsmooth", "more-wild-noisy"]
COPIES = 3


def unscaled_slsqp(fun, x0, maxfev):
    """A start near zero gives a poor scale, so here this is a fair setting too."""
    minimize(fun, x0, method="SLSQP", options={"ftol": 1e-30, "maxiter": 10 * maxfev})


def sizes(problem):
    return np.where(problem.x0 == 0, 1, np.abs(problem.x0))


def moved(problem, rng):
    x0 = problem.x0 + 0.05 * sizes(problem) * rng.standard_normal(problem.n)
    return hjlib.Problem(problem.name, problem.fun, x0, problem.f_best)


def rotated(problem, rng):
    turn = ortho_group.rvs(problem.n, random_state=rng)
    return hjlib.Problem(
        problem.name, lambda u: problem.fun(turn @ u), turn.T @ problem.x0, problem.f_best
    )


if __name__ == "__main__":
    problems = hjlib.load_problems(SUITES)
    for change in (moved, rotated):
        copies = [
            [
                change(problem, np.random.default_rng([seed, i]))
                for i, problem in enumerate(problems)
            ]
            for seed in range(COPIES)
        ]
        sweeps = (hjlib.sweep(copy, [*METHODS, unscaled_slsqp], workers=-1) for copy in copies)
        runs = profiles.scored(pd.concat(sweeps).reset_index())
        solved = runs.assign(early=runs.kappa <= 25).pivot_table(
            ["early", "solved"], "method", "suite", "sum", sort=False
        )
        print(
            f"{change.__name__}: solved within 25 (early) and 100 times (n + 1), mean of {COPIES}"
        )
        print((solved / COPIES).round(1).to_string())
