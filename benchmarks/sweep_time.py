"""A grid of settings on one core: `sweep` against a plain loop, and against ten times the grid."""

import resource
import sys
import time

import numpy as np

import hjlib

GRID = {"m": [1, 2, 3, 4, 6, 8], "alpha": [0.5, 1, 1.5, 2, 3], "delta": [0.05, 0.1, 0.2, 0.5, 1, 2]}
PROBLEMS = hjlib.load_problems("more-wild")[::4]


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def plain_loop(runs):
    problems = {problem.name: problem for problem in PROBLEMS}
    for run in runs.fillna({"m": 4}).itertuples():
        problem = problems[run.problem]
        options = {name: getattr(run, name) for name in GRID}
        result = hjlib.minimize(
            problem.fun, problem.x0, run.method, eps=1e-10, maxfev=100 * (run.n + 1), **options
        )
        assert (result.nfev, result.fun) == (run.nfev, run.fun), run


if __name__ == "__main__":
    runs, sweep_time = timed(hjlib.sweep, PROBLEMS, **GRID)
    _, loop_time = timed(plain_loop, runs)
    print(f"{len(runs):,} runs: sweep {sweep_time:.1f} s, plain loop {loop_time:.1f} s")
    print(f"the sweep is {loop_time / sweep_time:.1f} times as fast, and every row is equal")

    runs, large_time = timed(hjlib.sweep, PROBLEMS, **GRID | {"delta": np.geomspace(0.05, 2, 60)})
    unit = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(f"{len(runs):,} runs: {large_time / sweep_time:.1f} times as long, peak {peak:.0f} MB")
