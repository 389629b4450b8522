"""`adaptive`'s own time and memory with constraints, beside COBYQA's, on a cheap problem."""

import time
import tracemalloc

import numpy as np
import scipy.optimize

import hjlib

SIZES = [(10, 10), (100, 100)]
GROWTH = [(10, 10), (10, 1000), (100, 100), (100, 1000), (200, 200)]


def problem(n, count):
    """The nearest point of an intersection of balls, several of which bind."""
    rng = np.random.default_rng(0)
    centres, target = rng.normal(size=(count, n)), rng.normal(1, 3, n)
    radii = (centres * centres).sum(axis=1) + 1

    def constraints(x):
        return radii - ((x - centres) ** 2).sum(axis=1)

    return lambda x: ((x - target) ** 2).sum(), constraints


def solve(method, fun, constraints, n):
    given = {
        "constraints": {"type": "ineq", "fun": constraints},
        "options": {"maxfev": 10 * (n + 1)},
    }
    return scipy.optimize.minimize(fun, np.ones(n), method=method, **given)


def own_microseconds(method, n, count):
    """An evaluation, less the time spent in f and the constraints."""
    inside = 0.0

    def timed(function):
        def call(x):
            nonlocal inside
            start = time.perf_counter()
            value = function(x)
            inside += time.perf_counter() - start
            return value

        return call

    start = time.perf_counter()
    result = solve(method, *map(timed, problem(n, count)), n)
    return 1e6 * (time.perf_counter() - start - inside) / result.nfev


def peak_bytes(method, n, count):
    functions = problem(n, count)
    tracemalloc.start()
    solve(method, *functions, n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    methods = hjlib.adaptive, "COBYQA"
    for method in methods:
        own_microseconds(method, 2, 2)  # what is imported on first use is no part of a search
    for n, count in SIZES:
        rounds = [[own_microseconds(m, n, count) for m in methods] for _ in range(100 // n)]
        (ours, theirs), peaks = (
            np.median(rounds, axis=0),
            [peak_bytes(m, n, count) for m in methods],
        )
        print(
            f"n = {n}, {count} constraints: {ours:.0f} µs against {theirs:.0f} "
            f"(× {ours / theirs:.4f}); {peaks[0] / 1e6:.2f} MB against {peaks[1] / 1e6:.2f}"
        )
    for n, count in GROWTH:
        each = peak_bytes(hjlib.adaptive, n, count) / (n * (n + count))
        print(f"n = {n}, {count} constraints: {each:.0f} bytes for each of n·(n + constraints)")
