"""`adaptive` where a row has kinks, as the largest of many stresses has.

Slopes show one smooth piece at a time, so those of earlier points are kept as further rows: cuts.
"""

import math
from collections import deque

import numpy as np

from hjlib._extensions.adaptive import dot
from hjlib._extensions.constrained.ground import Ground, Sample, times
from hjlib._extensions.constrained.nearest import allowed_move, weighed
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Iteration, Steps

MOST_CUTS = 4  # times n + 1
MOST_MOVES = 150


def descend_with_cuts(ground: Ground, base: Sample) -> Steps[tuple[Sample, Vector]]:
    """The point where it ends, and the rows' prices there. A move that fails still gives a cut."""
    slopes = yield from ground.slopes(base, ground.probe)
    cuts: deque[tuple[int, Vector, float, Vector]] = deque(maxlen=MOST_CUTS * (base.x.size + 1))
    reach, weights = ground.sizes.share, np.zeros(base.slack.size)
    prices = weights
    for _ in range(MOST_MOVES):
        if reach < ground.probe or not np.isfinite(slopes).all():
            break
        scale = ground.scale(base.x)
        yield Iteration(base.x, base.f, base.x, base.f, reach * float(scale.max()))
        # An old cut may be out by its curvature, and is never allowed to forbid the base for that.
        rows = np.array([*range(base.slack.size), *(row for row, *_ in cuts)], int)
        errors = [slack + dot(slope, base.x - x) - base.slack[row] for row, x, slack, slope in cuts]
        room = base.slack[rows] + np.r_[np.zeros(base.slack.size), np.abs(errors)]
        normals = np.vstack([slopes[1:], *(slope for *_, slope in cuts)])
        frame = ground.axes(base, slopes, reach)
        move, shares = allowed_move(ground, base.x, room, normals, frame, -times(frame, slopes[0]))
        prices = np.bincount(rows, shares).astype(float)
        weights, step = weighed(weights, prices), times(frame.T, move)
        if not 0 < (length := np.abs(step / scale).max()) < math.inf:
            break

        end = yield from ground.at(base.x + step * min(1, 0.3 / length), "pattern")
        there = yield from ground.slopes(end, ground.probe)
        if ground.merit(end, weights) < ground.merit(base, weights):
            base, slopes, end, there, reach = end, there, base, slopes, 2 * reach
        else:
            reach /= 1.5
        for row in np.flatnonzero(((prices > 0) | (end.slack < 0)) & ~ground.limits.equal).tolist():
            if np.isfinite(there[1 + row]).all():
                cuts.append((row, end.x, end.slack[row], there[1 + row].copy()))
    return base, prices
