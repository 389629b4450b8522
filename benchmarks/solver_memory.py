"""Peak memory of a search with n = 1,000, after ten thousand evaluations and after a million."""

import itertools
import tracemalloc

import numpy as np

import hjlib


def peak_bytes(method, maxfev):
    calls = itertools.count()

    def never_settles(x):
        return x.dot(x) - next(calls) * 1e-3

    tracemalloc.start()
    result = hjlib.minimize(never_settles, np.ones(1000), method, maxfev=maxfev, eps=1e-300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.nfev == maxfev, result.message
    return peak


if __name__ == "__main__":
    peak_bytes("hjmds", 10)  # what is imported on first use is no part of a search
    for method in ("hjmds", "mhjmds", "adaptive"):
        short, long = peak_bytes(method, 10_000), peak_bytes(method, 1_000_000)
        print(f"{method:9} {short / 1e6:6.2f} MB, then {long / 1e6:6.2f} MB: × {long / short:.2f}")
