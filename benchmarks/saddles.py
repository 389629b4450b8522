"""Random problems whose start is a saddle, or treats two parts of the model alike.

Each has a known least value, and from 2 to 20 variables.
"""

import numpy as np
from scipy.stats import ortho_group

import hjlib


def rotated_saddle(rng):
    """x·Hx + (x·x)² from 0. H has one negative eigenvalue λ, and the least value is −λ²/4."""
    n = int(rng.integers(2, 21))
    values = np.r_[-(10 ** rng.uniform(-1, 0.3)), 10 ** rng.uniform(-0.5, 1, n - 1)]
    turn = ortho_group.rvs(n, random_state=rng)
    matrix = turn.T * values @ turn
    return lambda x: x @ matrix @ x + (x @ x) ** 2, np.zeros(n), -(values[0] ** 2) / 4


def fit(model, truth, x0):
    data = model(truth)

    def squares(x):
        with np.errstate(all="ignore"):
            return float(((model(x) - data) ** 2).sum())

    return squares, x0, 0.0


def two_exponentials(rng):
    t = np.linspace(0, rng.uniform(4, 10), 40)
    truth = rng.uniform([0.5, 0.1, 0.5, 1.5], [5, 0.7, 5, 5])
    return fit(lambda x: x[0] * np.exp(-x[1] * t) + x[2] * np.exp(-x[3] * t), truth, np.ones(4))


def twin_peaks(rng):
    t, centre, apart = np.linspace(0, 10, 60), rng.uniform(4, 6), rng.uniform(0.6, 1.3)

    def model(x):
        return sum(a * np.exp(-(((t - at) / width) ** 2)) for a, at, width in x.reshape(2, 3))

    truth = rng.uniform([1, 0, 0.8] * 2, [3, 0, 1.4] * 2)
    truth[1::3] = centre - apart, centre + apart
    return fit(model, truth, np.array([1.0, 5, 1] * 2))


def factors(rng, start):
    """The nearest matrix of rank 1 or 2, whose distance the singular values give."""
    rank = int(rng.integers(1, 3)) if start == 0 else 2
    rows, columns = rng.integers(rank + 1, 6, 2)
    matrix = rng.normal(size=(rows, columns))

    def f(x):
        left, right = np.split(x.reshape(-1, rank), [rows])
        return float(((left @ right.T - matrix) ** 2).sum())

    least = (np.linalg.svd(matrix, compute_uv=False)[rank:] ** 2).sum()
    return f, np.full(rank * (rows + columns), float(start)), least


def springs(rng):
    """Points on a line that all start at one place, and each want to be 1 from a partner."""
    pairs = int(rng.integers(1, 11))
    middles, stiffness = rng.normal(size=pairs), 10 ** rng.uniform(0, 1.5, pairs)

    def f(x):
        a, b = x.reshape(2, -1)
        return float((((a - b) ** 2 - 1) ** 2 + stiffness * (a + b - middles) ** 2).sum())

    return f, np.ones(2 * pairs), 0.0


KINDS = [
    ("rotated saddle", rotated_saddle, {}),
    ("two exponentials", two_exponentials, {}),
    ("twin peaks", twin_peaks, {}),
    ("factors from zero", factors, {"start": 0}),
    ("factors from ones", factors, {"start": 1}),
    ("springs", springs, {}),
]


def problems(seed, count=360):
    for i in range(count):
        kind, make, options = KINDS[i % len(KINDS)]
        yield hjlib.Problem(f"{kind} {i}", *make(np.random.default_rng([seed, i]), **options))


def is_solved(problem, x):
    """Strict, as the saddle between two exponentials can be a close fit already."""
    unit = min(1, problem.fun(problem.x0) - problem.f_best)
    return bool(problem.fun(x) - problem.f_best <= 1e-5 * unit)
