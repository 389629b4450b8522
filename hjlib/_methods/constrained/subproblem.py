"""The quadratic subproblem: the move nearest to a wanted one that the linearized constraints allow.

Moves are in the coordinates of a search basis, which is a factor of the inverse Hessian. There the
subproblem of SQP is a projection.
"""

from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use, so that a worker starts sooner

from hjlib._inputs.checks import Mask, Vector
from hjlib._methods.constrained import constants
from hjlib._methods.constrained.evaluator import Evaluator
from hjlib._methods.constrained.samples import Derivatives, Sample, norms, times
from hjlib._methods.protocol import Steps


class Linearization(NamedTuple):
    """The constraints on a step d: slack + jacobian·d is ≥ 0 or 0, and −below ≤ d ≤ above."""

    slack: Vector
    jacobian: Vector
    equal: Mask
    below: Vector
    above: Vector
    error: float  # of the Jacobian, relatively


def linearize(
    evaluator: Evaluator, at: Sample, jacobian: Vector, error: float = constants.FORWARD_ERROR
) -> Linearization:
    """Linearize the constraints at a sample, with each inequality moved in by its rounding."""
    equal = evaluator.constraints.equal
    margin = constants.INSIDE_MARGIN * times(np.abs(jacobian), np.abs(at.x))
    slack = np.where(equal, at.slack, at.slack - margin)
    return Linearization(slack, jacobian, equal, *evaluator.room(at.x), error)


def solve(
    linear: Linearization, basis: Vector, wanted: Vector, longest: float = np.inf
) -> tuple[Vector, Vector]:
    """Solve the subproblem, for the move and the multipliers.

    `longest` is the length, in the basis, beyond which the move will be cut short anyway.
    """
    equal, count = linear.equal, linear.slack.size
    in_basis = np.einsum("ij,kj->ik", linear.jacobian, basis)
    # An equality is two inequalities, and each bound is one more.
    rows = np.vstack([in_basis, -in_basis[equal], basis.T, -basis.T])
    room = np.concatenate([linear.slack, -linear.slack[equal], linear.below, linear.above])
    lengths, multipliers = norms(rows), np.zeros(room.size)
    used = (lengths > 0) & np.isfinite(room / lengths) & np.isfinite(lengths)
    rows, room = rows[used] / lengths[used, None], room[used] / lengths[used]
    move, multipliers[used] = _project(wanted, rows, room, linear.error, longest)
    multipliers[used] /= lengths[used]
    multipliers[:count][equal] -= multipliers[count : count + equal.sum()]
    return move, multipliers[:count]


def merit_weights(weights: Vector, multipliers: Vector) -> Vector:
    """Update the merit function's weights by Powell's rule. Each must exceed its multiplier."""
    least = constants.PENALTY_FACTOR * np.abs(multipliers)
    return np.maximum(least, (weights + least) / 2)


def _project(
    wanted: Vector, rows: Vector, room: Vector, error: float, longest: float
) -> tuple[Vector, Vector]:
    """Find the move nearest to `wanted` with rows·move + room ≥ 0, and its multipliers.

    This is least distance programming (Lawson and Hanson 1974, chapter 23). If the rows
    contradict each other, one more coordinate, which is dear, relaxes the violated ones.
    """
    lacking = -room - times(rows, wanted)
    if not 0 < lacking.max(initial=0) < np.inf:
        return wanted, np.zeros(room.size)
    unit = max(lacking.max(), np.abs(wanted).max())
    # Rows that say the same differ by their errors, and would pin the move between them.
    allowance = error * max(min(unit, longest), -room.min())
    lacking = np.maximum((lacking - allowance) / unit, -constants.LARGEST_ROOM)
    target = np.r_[np.zeros(wanted.size + 1), 1]
    for relaxation in (0, constants.RELAXATION):
        system = np.vstack([rows.T, relaxation * (room < 0), lacking])
        try:
            weights, distance = scipy.optimize.nnls(
                system, target, maxiter=constants.NNLS_ITERATIONS * room.size
            )
        except (RuntimeError, np.linalg.LinAlgError):
            continue
        if distance > constants.INCONSISTENT:
            multipliers = unit * weights / distance**2
            move = wanted + times(rows.T, multipliers)
            if not relaxation:  # take the allowance out again
                missed = room + times(rows, move)
                active, cut_off = (weights > 0) | (missed < 0), constants.PARALLEL_FACTOR * error
                move = move - np.linalg.lstsq(rows[active], missed[active], cut_off)[0]
            return move, multipliers
    return 0 * wanted, np.zeros(room.size)


def restore(evaluator: Evaluator, point: Sample, derivatives: Derivatives) -> Steps[Sample]:
    """Find a feasible point close by with Broyden's method, or else give the point itself."""
    here, scale, jacobian = point, derivatives.scale, derivatives.jacobian
    basis = np.diag(scale)[evaluator.free]
    for _ in range(constants.RESTORATION_STEPS):
        if not (0 < here.excess < np.inf and np.isfinite(jacobian).all()):
            break
        linear = linearize(evaluator, here, jacobian)
        factor = np.where(linear.equal | (here.slack > 0), 1, constants.RESTORATION_OVERSHOOT)
        move, _ = solve(linear._replace(slack=factor * linear.slack), basis, np.zeros(len(basis)))
        if not 0 < np.abs(move).max() < 1:
            break
        end = yield from evaluator.at(here.x + times(basis.T, move), "restore")
        step = end.x - here.x
        along, surprise = step / scale**2, end.slack - here.slack - times(jacobian, step)
        here, jacobian = end, jacobian + surprise[:, None] * along / (along * step).sum()
    return point if here.excess else here
