"""`adaptive` where f is not smooth: a test for that, and a search that needs only ranks.

Slopes mislead at a kink, at a wall and on a plateau, but the order of the values does not.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from hjlib._extensions.adaptive.frame import Point, dot, lowest_of, resolution
from hjlib._extensions.adaptive.sizes import TEST_STEP, Sizes
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Iteration, Steps

TEST_DIRECTIONS = 3
MOST_TIES = 12  # generations on a plateau, each twice as wide, with no lower value between them
HASTE = 1.3  # on the usual rates of learning
CROWD = 1.3  # on the usual number of points


class Rates(NamedTuple):
    """The weights of the points in order of rank, negative for the worse half, and how fast the
    path forgets and the frame learns from it and from the points."""

    weights: Vector
    mass: float
    path: float
    from_path: float
    from_points: float


def is_smooth_minimum(base: Point, sizes: Sizes, random: RandomState) -> Steps[bool]:
    """When its step doubles, a second difference grows 4 to 16 times at a smooth minimum, and
    twice at a kink. At a wall or on a plateau the ratio is undefined."""
    steps = TEST_STEP * sizes.scale(base.x) * normal(random, TEST_DIRECTIONS, base.x.size)
    values = yield [(base.x + k * step, "check", None) for step in steps for k in (1, -1, 2, -2)]
    rises = np.reshape(values, (-1, 2, 2)) - base.f
    near, far = rises.sum(axis=2).T
    return bool((rises > 0).all() and ((3.5 * near < far) & (far < 17 * near)).all())


def search_by_rank(best: Point, sizes: Sizes, random: RandomState) -> Steps[Point]:
    """Sample around a centre in a frame, move to the better half, and turn the frame towards it.

    This is matrix adaptation (Beyer and Sendhoff 2017). It ends once its leading values have
    stopped differing.
    """
    n, rates = best.x.size, _rates(best.x.size)
    count, noise, spread = rates.weights.size, best.noise, sizes.share * sizes.scale(best.x)
    centre, frame, path, ties = best.x, np.diag(spread), np.zeros(n), 0
    leaders: deque[float] = deque(maxlen=5 + n)
    while ties < MOST_TIES:
        z = normal(random, count, n)
        steps = np.einsum("kj,jn->kn", z, frame)
        reach = np.abs(steps).max(axis=0)
        if (reach <= resolution(centre)).all() or not reach.max() < math.inf:
            break
        yield Iteration(best.x, best.f, best.x, best.f, float(reach.max()))
        points = centre + steps
        values = yield [(x, "sample", None) for x in points]
        order = np.argsort(values, kind="stable")
        first, second, middle = (values[order[i]] for i in (0, 1, count // 2))
        ties = 0 if first < best.f else ties
        best = lowest_of(best, points, values)
        if first == middle == best.f:  # a plateau: look further
            frame, ties = 2 * frame, ties + 1
        elif first == middle:  # beyond a wall: go back
            centre, frame = best.x, frame / 2
        else:
            leaders.append(first)
            differ = max(*leaders, second) - min(leaders) > sizes.negligible(best.f) + 3 * noise
            if len(leaders) == leaders.maxlen and not differ:
                break
            move, frame, path = _adapt(frame, path, z[order], steps[order], rates)
            centre = centre + move
    # Under noise the lowest value is luck, and the centre an average.
    return Point(centre, (yield centre, "sample", None)) if noise else best


def _adapt(
    frame: Vector, path: Vector, z: Vector, steps: Vector, rates: Rates
) -> tuple[Vector, Vector, Vector]:
    """The centre's move, and the new frame and path, from the points in order of rank."""
    n, better = path.size, np.maximum(rates.weights, 0)[:, None]
    keep, add = 1 - rates.path, math.sqrt(rates.mass * rates.path * (2 - rates.path))
    path = keep * path + add * (better * z).sum(axis=0)
    # A far point must not shrink the frame through zero, so the worse half counts at one length.
    pull = rates.weights * np.where(rates.weights < 0, n / (z * z).sum(axis=1), 1)
    frame = (
        (1 - rates.from_path / 2) * frame
        + rates.from_path / 2 * path[:, None] * (path[:, None] * frame).sum(axis=0)
        + rates.from_points / 2 * np.einsum("kj,kn->jn", pull[:, None] * z, steps)
    )
    growth = rates.path / 2 * (dot(path, path) / n - 1)  # a long path asks for longer steps
    return (
        (better * steps).sum(axis=0),
        frame * (1 + growth if growth > 0 else 1 / (1 - growth)),
        path,
    )


def _rates(n: int) -> Rates:
    count = int(CROWD * (4 + int(3 * math.log(n))))
    merit = np.array([round(math.log((count + 1) / 2 / rank), 6) for rank in range(1, count + 1)])
    better, worse = np.maximum(merit, 0), np.minimum(merit, 0)
    better, worse = better / better.sum(), worse / worse.sum()
    mass = 1 / dot(better, better)
    from_path = HASTE * 2 / ((n + 1.3) * (n + 1.3) + mass)
    from_points = HASTE * 2 * (mass + 1 / mass - 1.75) / ((n + 2) * (n + 2) + mass)
    return Rates(better - worse, mass, (mass + 2) / (n + mass + 5), from_path, from_points)


def normal(random: RandomState, count: int, n: int) -> Vector:
    """Near enough to normal. NumPy never changes this stream, and a sum rounds alike everywhere."""
    return 2 * random.random_sample((3, count, n)).sum(axis=0) - 3
