"""`minimize` with 12 workers against one, at n = 12, on an f that sleeps."""

import time
from concurrent.futures import ThreadPoolExecutor

import hjlib

[PROBLEM] = hjlib.load_problems("genrose-12")


def slow(x):
    time.sleep(0.1)
    return PROBLEM.fun(x)


def timed(workers):
    start = time.perf_counter()
    result = hjlib.minimize(slow, PROBLEM.x0, workers=workers)
    return time.perf_counter() - start, (result.nfev, result.x.tolist())


if __name__ == "__main__":
    alone, expected = timed(1)
    with ThreadPoolExecutor(12) as threads:
        for name, workers in (("processes", 12), ("threads", threads.map)):
            seconds, result = timed(workers)
            assert result == expected
            print(f"12 {name}: {alone / seconds:.1f} times as fast, over {result[0]} evaluations")
