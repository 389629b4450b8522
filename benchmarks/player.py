"""The size of a player, and the time from the call of `animate` to its page.

Matplotlib's own page for the first of them is made in the same run, for the ratio.
"""

import time

import numpy as np
from scipy.optimize import rosen

import hjlib


def searches(x0, methods, **options):
    return [hjlib.minimize(rosen, x0, m, maxfev=1000, trace=True, **options) for m in methods]


CASES = {
    "HJMDS, Δ = 0.3": searches([-1.2, 1], ["hjmds"], delta=0.3),
    "two methods": searches([-1.2, 1], ["hjmds", "mhjmds"], delta=0.3),
    "four methods, n = 10": searches(
        np.zeros(10), ["hjmds", "mhjmds", "mhjmds-literal", "adaptive"], delta=0.3
    ),
}


def measured(name, results, page):
    start = time.perf_counter()
    size = len(page(hjlib.plots.animate(results, rosen)))
    seconds, longest = time.perf_counter() - start, max(result.nfev for result in results)
    print(f"{name:28} {longest:5} evaluations {size / 1e6:5.1f} MB {seconds:5.1f} s")
    return seconds


if __name__ == "__main__":
    ours = [measured(name, case, lambda p: p._repr_html_()) for name, case in CASES.items()]
    theirs = measured("the first, by Matplotlib", CASES["HJMDS, Δ = 0.3"], lambda p: p.to_jshtml())
    print(f"Matplotlib's takes {theirs / ours[0]:.1f} times as long")
