"""The time of a sweep on one core, beside a plain loop, f alone and another checkout of hjlib.

    python benchmarks/sweep_time.py [OTHER_CHECKOUT]
    python benchmarks/sweep_time.py --cache

Each sweep has its own process, and the best of a few rounds counts. With --cache, it gives
what `cache=True` saves on the default grid of notebook 02 instead.
"""

import hashlib
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np

import hjlib

ALPHA, DELTA = [0.25, 0.5, 1, 2, 4, 8, 16, 32], [0.03, 0.07, 0.3, 0.7, 3, 7]
GRID = {"m": [1, 2, 3, 4, 5, 6, 7, 8], "alpha": ALPHA, "delta": DELTA}  # 432 settings
WIDER = GRID | {"delta": np.geomspace(0.03, 7, 60).tolist()}
CASES = {  # the suite, every so many of its problems, the grid, and the rounds
    "half of scalable:12": ("scalable:12", 2, GRID, 3),
    "the same, ten times the settings": ("scalable:12", 2, WIDER, 1),
    "a quarter of more-wild": ("more-wild", 4, GRID, 2),
}
LARGE = "scalable:4", 1, GRID | {"delta": np.geomspace(0.03, 7, 120).tolist()}, 1
STUDY = {  # the default grid of notebook 02
    "methods": ["hjmds", "mhjmds", "mhjmds-no-base-move", "adaptive"],
    "m": [1, 4, 16],
    "alpha": [0.5, 0.99, 1, 2, 4, 8, 16],
    "delta": [0.007, 0.03, 0.07, 0.17, 0.37, 0.83],
    "relative": True,
}


def sweep_here(suite, stride, grid):
    """Time one sweep, and note its rows and this process's peak memory."""
    problems = hjlib.load_problems(suite)[::stride]
    hjlib.sweep("paper")  # what is imported on first use is no part of it
    start = time.process_time()
    runs = hjlib.sweep(problems, **grid)
    seconds, unit = time.process_time() - start, 1e6 if sys.platform == "darwin" else 1e3
    return {
        "runs": len(runs),
        "µs": 1e6 * seconds / runs.nfev.sum(),
        "rows": hashlib.sha256(runs.to_csv().encode()).hexdigest(),
        "MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit,
    }


def sweep_apart(case, checkout=None):
    *arguments, rounds = case
    environment = (
        os.environ | {"TQDM_DISABLE": "1"} | ({"PYTHONPATH": checkout} if checkout else {})
    )
    command = [sys.executable, __file__, "--sweep", json.dumps(arguments)]
    answers = [json.loads(subprocess.check_output(command, env=environment)) for _ in range(rounds)]
    return min(answers, key=lambda answer: answer["µs"])


def plain_loop(problems):
    """Time `minimize` on a sample of the settings, and check that it gives the sweep's rows."""
    runs = hjlib.sweep(problems, m=[1, 4], alpha=[1, 8], delta=[0.07, 0.7]).fillna({"m": 4})
    by_name, start = {problem.name: problem for problem in problems}, time.process_time()
    for run in runs.itertuples():
        problem, options = by_name[run.problem], {name: getattr(run, name) for name in GRID}
        options |= {"eps": 1e-10, "maxfev": 100 * (run.n + 1)}
        result = hjlib.minimize(problem.fun, problem.x0, run.method, **options)
        assert (result.nfev, result.fun) == (run.nfev, run.fun), run
    return 1e6 * (time.process_time() - start) / runs.nfev.sum()


def f_alone(problems, stack=1000):
    """Time f on stacks, with each problem weighted by its budget, as in a sweep."""
    np.empty(2**21)  # as a sweep does, so that f's temporary arrays are not mapped anew
    rng, start, count = np.random.default_rng(0), 0.0, 0
    for problem in problems:
        points = problem.x0 + rng.normal(0, 0.1, (stack, problem.n))
        start -= time.process_time()
        for _ in range(10 * (problem.n + 1)):
            problem.fun(points)
        start, count = start + time.process_time(), count + 10 * (problem.n + 1) * stack
    return 1e6 * start / count


def shares_of_calls(problem):
    """Give the calls of a plain f with a cache, and the distinct points, for each evaluation."""
    points = []

    def plain(x):
        points.append(x.tobytes())
        return problem.fun(x)

    runs = hjlib.sweep(replace(problem, fun=plain, vectorized=False), **STUDY, cache=True)
    assert runs.equals(hjlib.sweep(problem, **STUDY)), problem.name
    return len(points) / runs.nfev.sum(), len(set(points)) / runs.nfev.sum()


def slow_sweep(problem, **options):
    """Time the grid by the clock, for an f that sleeps for 1 ms."""

    def slow(x):
        time.sleep(0.001)
        return problem.fun(x)

    start = time.perf_counter()
    hjlib.sweep(replace(problem, fun=slow, vectorized=False), **STUDY, **options)
    return time.perf_counter() - start


def report_on_cache():
    shares = np.transpose(
        [shares_of_calls(problem) for problem in hjlib.load_problems("more-wild")]
    )
    for name, share in zip(["calls of f", "distinct points"], shares, strict=True):
        print(f"{name} for each evaluation: median {np.median(share):.3f}", end="")
        print(f", from {share.min():.3f} to {share.max():.3f}")
    [problem] = hjlib.load_problems("rosenbrock")
    print(f"rosenbrock, where the calls are {shares_of_calls(problem)[0]:.3f}, with an f of 1 ms:")
    for workers in (1, 2):
        without, cached = (slow_sweep(problem, workers=workers, cache=c) for c in (False, True))
        print(f"  workers={workers}: {without:.0f} s without the cache, {cached:.0f} s with it")


if __name__ == "__main__" and sys.argv[1:] == ["--cache"]:
    report_on_cache()
elif __name__ == "__main__" and sys.argv[1:2] == ["--sweep"]:
    print(json.dumps(sweep_here(*json.loads(sys.argv[2]))))
elif __name__ == "__main__":
    for name, case in CASES.items():
        problems, ours = hjlib.load_problems(case[0])[:: case[1]], sweep_apart(case)
        print(f"{name}, µs an evaluation: sweep {ours['µs']:.2f}", end="")
        print(f", plain loop {plain_loop(problems):.1f}, f alone {f_alone(problems):.2f}")
        for checkout in sys.argv[1:]:
            theirs = sweep_apart(case, checkout)
            same = "the same rows" if theirs["rows"] == ours["rows"] else "OTHER ROWS"
            print(f"  the other: {theirs['µs']:.2f}, {theirs['µs'] / ours['µs']:.1f} times; {same}")
    large = sweep_apart(LARGE)
    print(f"{large['runs']:,} runs: the process peaks at {large['MB']:.0f} MB")
