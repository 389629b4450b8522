"""False successes on rough convex problems and at saddles, and the smooth suite under noise.

adaptive was tuned on the seeds from 100 up, and these figures come from those below.
The peers' runs are kept in ./store, so a rerun does only ours and what is missing.
Name methods on the command line to run only those (see stored.py).
"""

import importlib.metadata
import warnings
from functools import partial

import convex
import joblib
import numpy as np
import pandas as pd
import saddles
import scipy.optimize
import stored

import hjlib
from hjlib import parameters
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib.export import Export

OURS = ["adaptive", "adaptive-no-noise", "adaptive-no-ranks", "hjmds", "mhjmds"]
PEERS_THAT_STOP = ["nelder-mead", "slsqp", "cma-es", "py-bobyqa"]
PEERS_IN_NOISE = ["nelder-mead-wide", "slsqp", "newuoa", "cma-es", "py-bobyqa-noisy"]
NOISE = {"0.1% of f": 1e-3, "1% of f": 1e-2, "10% of f": 1e-1, "10⁻⁴·f(x₀) added": None}
FAMILIES = {"convex": convex, "saddles": saddles}
SEEDS, TAU, BUDGETS = [0, 1, 2], 1e-3, (25, 100)
VERSIONS = [importlib.metadata.version(name) for name in ("scipy", "nlopt", "cma", "py-bobyqa")]
memory = joblib.Memory("store/rough", verbose=0)


def own_stop(method, problem):
    """With default options and 1000·(n + 1) evaluations: the point, the solver's own verdict,
    and the count. The peers are shown 10¹⁰ where f is not finite."""
    maxfev, x0, bounds = 1000 * (problem.n + 1), problem.x0, problem.bounds
    if method not in PEERS_THAT_STOP:
        result = hjlib.minimize(problem.fun, x0, method, bounds=bounds)
        return result.x, result.success, result.nfev

    size = np.where(x0 == 0, 1, np.abs(x0))

    def fun(x):
        return value if (value := problem.fun(x)) < 1e10 else 1e10

    if method == "cma-es":
        import cma

        options = {"CMA_stds": size, "maxfevals": maxfev, "seed": 1, "verbose": -9}
        options |= {"bounds": bounds and np.transpose(bounds).tolist(), "maxstd_boundrange": np.inf}
        strategy = cma.CMAEvolutionStrategy(x0, 0.3, options).optimize(fun)
        return strategy.result.xbest, "maxfevals" not in strategy.stop(), strategy.countevals
    if method == "py-bobyqa":
        import pybobyqa

        box = bounds and tuple(np.transpose(bounds) / size)
        options = {"bounds": box, "maxfun": maxfev, "do_logging": False}
        result = pybobyqa.solve(lambda u: fun(size * u), x0 / size, **options)
        return size * result.x, result.flag == result.EXIT_SUCCESS, result.nf
    simplex = {"maxfev": maxfev, "adaptive": True, "xatol": 1e-8, "fatol": 1e-8}  # to its benefit
    options = simplex if method == "nelder-mead" else {"maxiter": 1000}
    result = scipy.optimize.minimize(fun, x0, method=method, bounds=bounds, options=options)
    return result.x, result.success, result.nfev


def successes(method, family, seed, versions):
    rows, made = [], FAMILIES[family]
    for problem in made.problems(seed):
        with warnings.catch_warnings(action="ignore"):
            x, success, nfev = own_stop(method, problem)
        solved = made.is_solved(problem, x)
        rows.append(
            (solved, success and not solved, solved and not success, nfev / (problem.n + 1))
        )
    *counts, cost = np.transpose(rows)
    names = ["solved", "false successes", "solved, no success"]
    row = {name: int(column.sum()) for name, column in zip(names, counts, strict=True)}
    return {"method": method, **row, "median_kappa": round(np.median(cost))}


def true_values(method, problem, share, rng):
    """The true f at the point that the method returns at each budget. For a peer that is the point
    with the lowest value seen."""
    size, true, seen = 1e-4 * problem.fun(problem.x0), [], []

    def fun(x):
        true.append(value := problem.fun(x))
        seen.append(value + (share * value if share else size) * rng.normal())
        return seen[-1]

    limits = [budget * (problem.n + 1) for budget in BUDGETS]
    if method not in OURS:
        with warnings.catch_warnings(action="ignore"):
            # With a best value, or the sweep would call this f to find one.
            noisy = hjlib.Problem(problem.name, fun, problem.x0, problem.f_best)
            hjlib.sweep(noisy, method, budget=BUDGETS[-1])
        return [true[np.nanargmin(seen[:limit])] for limit in limits]
    search, values = hjlib.Search(problem.x0, method, maxfev=limits[-1]), []
    for limit in limits:
        while not search.done and len(seen) < limit:
            search.tell(fun(search.ask()))
        values.append(problem.fun(search.result.x))
    return values


def solved_in_noise(method, share, seed, versions):
    solved = np.zeros(len(BUDGETS))
    for i, problem in enumerate(hjlib.load_problems("more-wild")):
        values = true_values(method, problem, share, np.random.default_rng([seed, i]))
        gap = problem.fun(problem.x0) - problem.f_best
        solved += np.array(values) <= problem.f_best + TAU * gap
    return solved


def run(function, method, *args):
    if method in OURS:
        return function(method, *args, None)
    return memory.cache(function)(method, *args, [*VERSIONS, PEERS[method].revision])


def success_row(family, method):
    return run(successes, method, family, SEEDS[0])


def noise_row(method):
    seeds = SEEDS[:1] if method == "py-bobyqa-noisy" else SEEDS  # it takes ten minutes a seed
    row = {"method": method}
    for name, share in NOISE.items():
        early, late = np.mean([run(solved_in_noise, method, share, seed) for seed in seeds], axis=0)
        row[name] = f"{early:.1f} / {late:.1f}"
    return row


def cost_row(method):
    problems = hjlib.load_problems("more-wild")
    results = [hjlib.minimize(problem.fun, problem.x0, method) for problem in problems]
    cost = np.median([result.nfev / (result.x.size + 1) for result in results]).round(1)
    return {"method": method, "successes": sum(r.success for r in results), "median_kappa": cost}


TABLES = {
    "success": (
        partial(success_row, "convex"),
        [m for m in OURS + PEERS_THAT_STOP if m != "adaptive-no-noise"],
    ),
    "saddles": (partial(success_row, "saddles"), ["adaptive", "nelder-mead", "cma-es"]),
    "noise": (noise_row, OURS + PEERS_IN_NOISE),
    "cost": (cost_row, ["adaptive", "adaptive-no-smoothness-test"]),
}


def table(name, chosen):
    def kept(method):
        return stored.read(f"data/rough/{name}.csv").query("method == @method").iloc[0].to_dict()

    row, methods = TABLES[name]
    return pd.DataFrame(row(m) if m in chosen else kept(m) for m in methods)


if __name__ == "__main__":
    export = Export("rough", parameters.read(tau=TAU))
    chosen = stored.chosen({method: None for _, methods in TABLES.values() for method in methods})
    for name in TABLES:
        export.data(name, found := table(name, chosen))
        print(found.to_string())
    print(
        export.finish(
            "False successes on rough problems and at saddles, and problems solved under noise."
        )
    )
