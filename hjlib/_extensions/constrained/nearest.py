"""The allowed move that is nearest to a wanted one, if the constraints are as their slopes say."""

import numpy as np

from hjlib._extensions.constrained.ground import Ground, Sample, lengths, times
from hjlib._inputs.checks import Vector
from hjlib._methods.protocol import Steps

MARGIN = 1e-14  # of a row's terms: a move aims so far inside, to be inside after rounding
RELUCTANCE = 1e3  # how much longer a move may get, before some violation is left for later
PLAY = 1e-7
RETURNS = 8


def allowed_move(
    ground: Ground, x: Vector, slack: Vector, slopes: Vector, frame: Vector, wanted: Vector
) -> tuple[Vector, Vector]:
    """The move, in the coordinates of the frame's rows, and each row's price: its multiplier."""
    equal, count = np.zeros(slack.size, bool), slack.size
    equal[: ground.limits.equal.size] = ground.limits.equal  # any further rows are cuts
    in_frame = np.einsum("ij,kj->ik", slopes, frame)
    margin = MARGIN * times(np.abs(slopes), np.abs(x))
    # An equality is two inequalities, and each bound is one more.
    rows = np.vstack([in_frame, -in_frame[equal], frame.T, -frame.T])
    to_bounds = x - ground.settings.lower, ground.settings.upper - x
    room = np.concatenate([np.where(equal, slack, slack - margin), -slack[equal], *to_bounds])
    sizes, prices = lengths(rows), np.zeros(room.size)
    used = (sizes > 0) & np.isfinite(room / sizes) & np.isfinite(sizes)
    move, prices[used] = _project(wanted, rows[used] / sizes[used, None], room[used] / sizes[used])
    prices[used] /= sizes[used]
    prices[:count][equal] -= prices[count : count + equal.sum()]
    return move, prices[:count]


def weighed(weights: Vector, prices: Vector) -> Vector:
    """For `Ground.merit`. A violation must weigh more than its price, or a move may go uphill."""
    return np.maximum(1.5 * np.abs(prices), (weights + 1.5 * np.abs(prices)) / 2)


def _project(wanted: Vector, rows: Vector, room: Vector) -> tuple[Vector, Vector]:
    """The move nearest to `wanted` with rows·move + room ≥ 0, and its multipliers.

    This is least distance programming (Lawson and Hanson 1974, chapter 23). One more coordinate,
    which is dear, eases the violated rows, so that there is an answer even if they contradict.
    """
    from scipy.optimize import nnls

    lacking = -room - times(rows, wanted)
    if not 0 < (unit := lacking.max(initial=0)) < np.inf:
        return wanted, np.zeros(room.size)
    # Rows that say the same differ in their slopes' errors, and would pin the move between them.
    lacking = np.maximum((lacking - PLAY * max(unit, np.abs(wanted).max())) / unit, -1e8)
    target = np.r_[np.zeros(wanted.size + 1), 1]
    for ease in (0, 1 / RELUCTANCE):
        system = np.vstack([rows.T, ease * (room < 0), lacking])
        try:
            weights, distance = nnls(system, target, maxiter=50 * room.size)
        except (RuntimeError, np.linalg.LinAlgError):
            continue
        if distance > 0.1 / RELUCTANCE**1.5:
            prices = unit * weights / distance**2
            move = wanted + times(rows.T, prices)
            if not ease:  # take the play out again
                missed = room + times(rows, move)
                binding = (weights > 0) | (missed < 0)
                move = move - np.linalg.lstsq(rows[binding], missed[binding], 100 * PLAY)[0]
            return move, prices
    return 0 * wanted, np.zeros(room.size)


def restore(ground: Ground, point: Sample, slopes: Vector) -> Steps[Sample]:
    """A feasible point close by, if the rows' slopes lead to one, or else the point itself."""
    here, scale = point, ground.scale(point.x)
    frame = np.diag(scale)[ground.free]
    for _ in range(RETURNS):
        if not (0 < here.excess < np.inf and np.isfinite(slopes).all()):
            break
        # A little further than the slopes say, as they are not exact.
        slack = np.where(ground.limits.equal | (here.slack > 0), here.slack, 1.01 * here.slack)
        move, _ = allowed_move(ground, here.x, slack, slopes, frame, np.zeros(len(frame)))
        if not 0 < np.abs(move).max() < 1:
            break
        end = yield from ground.at(here.x + times(frame.T, move), "restore")
        step = end.x - here.x
        along = step / scale**2  # Broyden's update
        surprise = end.slack - here.slack - times(slopes, step)
        here, slopes = end, slopes + surprise[:, None] * along / (along * step).sum()
    return point if here.excess else here
