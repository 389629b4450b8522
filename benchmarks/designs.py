"""Under constraints: what is solved by the usual absolute rule, and whether a success is true.

Solved is f within 10⁻⁴ of the best, relatively unless that is 0, at a violation of at most 10⁻⁶.
The method was tuned on seeds from 100 up and on saddle 8, and these figures come from 0 to 39.
"""

import dataclasses
import os
import re

import joblib
import limited
import numpy as np
import pandas as pd

import hjlib

METHODS, BUDGETS = ["adaptive", "slsqp", "cobyqa", "hjmds", "mhjmds"], (10, 25, 100, 1000)
STARTS, SEEDS = 10, 40
UNCOUNTED = {"slsqp": 3, "cobyqa": 3}  # the points that set a sweep's tolerance


def designs(as_one=False):
    for problem in hjlib.load_problems("designs"):
        slack = problem.constraints[0]["fun"]
        worst = {"type": "ineq", "fun": lambda x, slack=slack: slack(x).min()}
        for x0 in np.random.default_rng(0).uniform(
            *np.transpose(problem.bounds), (STARTS, problem.n)
        ):
            yield dataclasses.replace(
                problem, x0=x0, constraints=worst if as_one else problem.constraints
            )


def hock_schittkowski():
    best = hjlib.experiments.stored("constrained").groupby("problem").f_best.min()
    for problem in hjlib.load_problems("cutest-constrained"):
        if re.fullmatch(r"cutest:HS\d+", problem.name) and problem.n <= 8:
            yield dataclasses.replace(problem, f_best=best[problem.name])


def is_solved(problem, x, f):
    if not f <= problem.f_best + 1e-4 * (abs(problem.f_best) if abs(problem.f_best) > 1e-6 else 1):
        return False
    values = [(c["type"], np.atleast_1d(c["fun"](x))) for c in problem.constraints]
    return all((abs(v) if kind == "eq" else -v).max() <= 1e-6 for kind, v in values)


def cost(problem, method, budget):
    """The evaluations to solve it, in n + 1."""
    seen = []

    def watched(x):
        seen.append((x.copy(), problem.fun(x)))
        return seen[-1][1]

    hjlib.sweep(dataclasses.replace(problem, fun=watched), method, budget=budget)
    counted = enumerate(seen[UNCOUNTED.get(method, 0) :], start=1)
    return next((i for i, point in counted if is_solved(problem, *point)), np.inf) / (problem.n + 1)


def solved_table(name, problems, methods, budgets):
    print(f"{name} ({len(problems)}), solved within {budgets} times n + 1")
    for method in methods:
        budget = 100 if method in UNCOUNTED else budgets[-1]
        costs = np.array(in_parallel(cost, [(problem, method, budget) for problem in problems]))
        print(f"  {method:9}", *(f"{(costs <= b).sum():3}" for b in budgets if b <= budget))


def own_stop(problem, method):
    given = {"bounds": problem.bounds, "constraints": problem.constraints}
    return hjlib.minimize(problem.fun, problem.x0, method, **given)


def outcome(kind, seed, method):
    case = limited.case(kind, seed)
    result = own_stop(case.problem, method)
    right = case.is_minimum(result.x)
    row = {"method": method, "smooth": kind in limited.SMOOTH, "problems": 1, "right": right}
    return row | {"successes": result.success, "false": result.success and not right}


def in_parallel(function, jobs):
    return joblib.Parallel(-1)(joblib.delayed(function)(*job) for job in jobs)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # or each of the workers' sweeps would draw a bar
    solved_table("designs", list(designs()), METHODS, BUDGETS)
    solved_table("designs, the constraints as one maximum", list(designs(True)), METHODS, BUDGETS)
    solved_table("Hock and Schittkowski", list(hock_schittkowski()), METHODS, BUDGETS[:3])
    ends = [(problem, own_stop(problem, "adaptive")) for problem in designs()]
    right = sum(end.success and is_solved(problem, end.x, end.fun) for problem, end in ends)
    median = np.median([end.nfev / (problem.n + 1) for problem, end in ends])
    print(f"adaptive stops with a true success on {right} designs, after a median of {median:.0f}")
    kinds = limited.SMOOTH + limited.ROUGH
    jobs = [
        (k, seed, m)
        for m in ("adaptive", "hjmds", "mhjmds")
        for k in kinds
        for seed in range(SEEDS)
    ]
    print(pd.DataFrame(in_parallel(outcome, jobs)).groupby(["method", "smooth"]).sum())
