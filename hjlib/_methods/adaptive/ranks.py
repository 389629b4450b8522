"""`adaptive` where f is not smooth: a test for that, and a search that needs only ranks.

Gradients mislead at a kink, at a wall and on a plateau, but the order of the values does not.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from hjlib._inputs.checks import Vector
from hjlib._methods.adaptive import constants
from hjlib._methods.adaptive.quasi_newton import Point, dot, lowest_of, resolution
from hjlib._methods.adaptive.scales import Scales
from hjlib._methods.protocol import Batch, Iteration, Steps


class Rates(NamedTuple):
    """The strategy parameters of CMA-ES, under Hansen's names."""

    weights: Vector  # w, of the points in order of rank; negative for the worse half
    mu_eff: float  # μ_eff = 1 / Σ w², over the better half
    c_sigma: float  # c_σ, the learning rate of the evolution path
    c_1: float  # c₁, that of the rank-one update
    c_mu: float  # c_μ, that of the rank-μ update


def is_smooth_minimum(base: Point, scales: Scales, random: RandomState) -> Steps[bool]:
    """Test whether x is a smooth minimum, by second differences along random directions.

    When its step doubles, one grows 4 to 16 times there, and twice at a kink. At a wall or on a
    plateau the ratio is undefined.
    """
    directions = normal(random, constants.SMOOTHNESS_DIRECTIONS, base.x.size)
    steps = constants.CHECK_STEP * scales.at(base.x) * directions
    points = (base.x + k * step for step in steps for k in (1, -1, 2, -2))
    values = yield Batch((x, "check", None) for x in points)
    rises = np.reshape(values, (-1, 2, 2)) - base.f
    near, far = rises.sum(axis=2).T
    least, most = constants.SMOOTH_GROWTH
    return bool((rises > 0).all() and ((least * near < far) & (far < most * near)).all())


def search_by_rank(best: Point, scales: Scales, random: RandomState) -> Steps[Point]:
    """Sample around a centre in a basis, move to the better half, and turn the basis towards it.

    This is matrix adaptation (Beyer and Sendhoff 2017). It ends once its leading values have
    stopped differing.
    """
    n, rates = best.x.size, _rates(best.x.size)
    count, noise, spread = rates.weights.size, best.noise, scales.first_step * scales.at(best.x)
    centre, basis, path, ties = best.x, np.diag(spread), np.zeros(n), 0
    leaders: deque[float] = deque(maxlen=constants.LEVEL_GENERATIONS + n)
    while ties < constants.MOST_TIES:
        z = normal(random, count, n)
        steps = np.einsum("kj,jn->kn", z, basis)
        widths = np.abs(steps).max(axis=0)
        if (widths <= resolution(centre)).all() or not widths.max() < math.inf:
            break
        yield Iteration(best.x, best.f, best.x, best.f, float(widths.max()))
        points = centre + steps
        values = yield Batch([(x, "sample", None) for x in points])
        order = np.argsort(values, kind="stable")
        first, second, middle = (values[order[i]] for i in (0, 1, count // 2))
        ties = 0 if first < best.f else ties
        best = lowest_of(best, points, values)
        if first == middle == best.f:  # a plateau: look further
            basis, ties = 2 * basis, ties + 1
        elif first == middle:  # beyond a wall: go back
            centre, basis = best.x, basis / 2
        else:
            leaders.append(first)
            level = scales.negligible(best.f) + constants.LEVEL_DEVIATIONS * noise
            differ = max(*leaders, second) - min(leaders) > level
            if len(leaders) == leaders.maxlen and not differ:
                break
            move, basis, path = _adapt(basis, path, z[order], steps[order], rates)
            centre = centre + move
    # Under noise the lowest value is luck, and the centre an average.
    return Point(centre, (yield centre, "sample", None)) if noise else best


def _adapt(
    basis: Vector, path: Vector, z: Vector, steps: Vector, rates: Rates
) -> tuple[Vector, Vector, Vector]:
    """Find the centre's move, and update the basis and the path, from the ranked points.

    With the evolution path s, and the basis B with a direction in each row:

        s ← (1 − c_σ)·s + √(μ_eff·c_σ·(2 − c_σ))·Σ wᵢ·zᵢ, over the better half
        B ← ((1 − c₁/2)·I + c₁/2·s·sᵀ + c_μ/2·Σ wᵢ·zᵢ·zᵢᵀ)·B

    B also holds the step size, which changes by about exp(c_σ/2·(‖s‖²/n − 1)).
    """
    weights, mu_eff, c_sigma, c_1, c_mu = rates
    n, better = path.size, np.maximum(weights, 0)[:, None]
    keep, add = 1 - c_sigma, math.sqrt(mu_eff * c_sigma * (2 - c_sigma))
    path = keep * path + add * (better * z).sum(axis=0)
    # A far point must not shrink the basis through zero, so the worse half counts at one length.
    pull = weights * np.where(weights < 0, n / (z * z).sum(axis=1), 1)
    basis = (
        (1 - c_1 / 2) * basis
        + c_1 / 2 * path[:, None] * (path[:, None] * basis).sum(axis=0)
        + c_mu / 2 * np.einsum("kj,kn->jn", pull[:, None] * z, steps)
    )
    growth = c_sigma / 2 * (dot(path, path) / n - 1)  # a long path asks for longer steps
    return (
        (better * steps).sum(axis=0),
        basis * (1 + growth if growth > 0 else 1 / (1 - growth)),
        path,
    )


def _rates(n: int) -> Rates:
    """Give the weights and learning rates of CMA-ES (Hansen), for n variables."""
    count = int(constants.POPULATION_FACTOR * (4 + int(3 * math.log(n))))
    merit = np.array([round(math.log((count + 1) / 2 / rank), 6) for rank in range(1, count + 1)])
    better, worse = np.maximum(merit, 0), np.minimum(merit, 0)
    better, worse = better / better.sum(), worse / worse.sum()
    mu_eff = 1 / dot(better, better)
    factor = constants.LEARNING_RATE_FACTOR
    c_1 = factor * 2 / ((n + 1.3) * (n + 1.3) + mu_eff)
    c_mu = factor * 2 * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) * (n + 2) + mu_eff)
    return Rates(better - worse, mu_eff, (mu_eff + 2) / (n + mu_eff + 5), c_1, c_mu)


def normal(random: RandomState, count: int, n: int) -> Vector:
    """Draw nearly normal vectors. NumPy never changes this stream, and a sum rounds alike."""
    return 2 * random.random_sample((3, count, n)).sum(axis=0) - 3
