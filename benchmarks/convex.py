"""Random convex problems that are rough in some way, each with an independently known minimum."""

import math

import numpy as np
from scipy.optimize import linprog
from scipy.stats import ortho_group

import hjlib


def least_residuals(matrix, target, largest, box=(None, None)):
    """The least sum, or the least maximum, of |matrix·x − target|, by a linear program."""
    rows, n = matrix.shape
    slack = np.ones((rows, 1)) if largest else np.eye(rows)
    result = linprog(
        np.r_[np.zeros(n), np.ones(slack.shape[1])],
        np.block([[matrix, -slack], [-matrix, -slack]]),
        np.r_[target, -target],
        bounds=[box] * n + [(0, None)] * slack.shape[1],
    )
    return result.fun


def residuals(rng, n, largest=False, spread=0, box=None):
    matrix = rng.normal(size=(2 * n + 1, n))
    target = matrix @ (2 * rng.normal(size=n)) + rng.normal(size=2 * n + 1)
    unit, norm = 10 ** rng.uniform(-spread, spread, n), np.max if largest else np.sum
    x0 = rng.uniform(*box, n) if box else 2 * rng.normal(size=n)
    best = least_residuals(matrix, target, largest, box or (None, None))
    return lambda x: norm(np.abs(matrix @ (x / unit) - target)), x0 * unit, best, box and [box] * n


def held_back(rng, n, most_walls):
    """A quadratic, and walls that hold its minimum at `corner`: the KKT conditions hold there."""
    count = rng.integers(1, min(most_walls, n) + 1)
    normals, corner = rng.normal(size=(count, n)), 2 * rng.normal(size=n)
    multipliers, weights = rng.uniform(0.5, 2, count), rng.uniform(0.3, 3, n)
    step = 2 * rng.normal(size=n)
    step -= np.linalg.pinv(normals) @ (normals @ step + rng.uniform(0.5, 3, count))

    def quadratic(x):
        return weights @ (x - corner) ** 2 - multipliers @ normals @ (x - corner) + 1

    return quadratic, lambda x: normals @ (x - corner), corner + step


def penalty(rng, n, weight):
    quadratic, excess, x0 = held_back(rng, n, 3)
    return lambda x: quadratic(x) + weight * np.maximum(excess(x), 0).sum(), x0, 1.0, None


def slanted_wall(rng, n, beyond, most_walls=1):
    quadratic, excess, x0 = held_back(rng, n, most_walls)
    return lambda x: quadratic(x) if excess(x).max() <= 0 else beyond, x0, 1.0, None


def round_wall(rng, n, beyond):
    centre, radius = rng.normal(size=n), rng.uniform(1, 3)
    away, start = (v / np.linalg.norm(v) for v in rng.normal(size=(2, n)))
    aim = centre + (radius + (distance := rng.uniform(0.5, 3))) * away

    def f(x):
        return ((x - aim) ** 2).sum() if np.linalg.norm(x - centre) <= radius else beyond

    return f, centre + 0.5 * radius * start, distance**2, None


def valley(rng, n, power):
    axes = np.geomspace(1, 1e3 if power == 2 else 1e2, n)[:, None] * ortho_group.rvs(
        n, random_state=rng
    )
    bottom = 2 * rng.normal(size=n)
    return lambda x: (np.abs(axes @ (x - bottom)) ** power).sum(), 2 * rng.normal(size=n), 0.0, None


KINDS = [
    ("sum of absolute values", residuals, {}),
    ("sum of absolute values", residuals, {}),
    ("maximum of absolute values", residuals, {"largest": True}),
    ("maximum of absolute values", residuals, {"largest": True}),
    ("exact penalty", penalty, {"weight": 10}),
    ("exact penalty", penalty, {"weight": 1000}),
    ("slanted wall", slanted_wall, {"beyond": math.inf}),
    ("slanted wall", slanted_wall, {"beyond": math.nan, "most_walls": 3}),
    ("slanted wall", slanted_wall, {"beyond": 1e10}),
    ("round wall", round_wall, {"beyond": math.nan}),
    ("round wall", round_wall, {"beyond": 1e10}),
    ("narrow valley", valley, {"power": 2}),
    ("narrow valley", valley, {"power": 1}),
    ("bad scaling", residuals, {"spread": 3}),
    ("box", residuals, {"box": (-1.5, 1.5)}),
    ("box", residuals, {"box": (-1.5, 1.5), "largest": True}),
]


def problems(seed, count=160):
    """Each is named by its kind and number, and has from 2 to 10 variables."""
    for i in range(count):
        rng, (kind, make, options) = np.random.default_rng([seed, i]), KINDS[i % len(KINDS)]
        f, x0, best, bounds = make(rng, int(rng.integers(2, 11)), **options)
        yield hjlib.Problem(f"{kind} {i}", f, x0, best, bounds=bounds)


def is_solved(problem, x):
    unit = min(max(1, abs(problem.f_best)), problem.fun(problem.x0) - problem.f_best)
    return bool(problem.fun(x) - problem.f_best <= 1e-3 * unit)
