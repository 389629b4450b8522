"""Telling an f that falls without bound from one with a deep minimum.

The values of the runs can only raise the suspicion. `adaptive` then goes on from the lowest point.
"""

import bisect
import contextlib
import math
import sys
from dataclasses import replace

import numpy as np

from hjlib._inputs.checks import Value, Vector, value_at
from hjlib._inputs.start import magnitudes
from hjlib._methods import METHODS
from hjlib._problems import Start
from hjlib._scoring import Outcome
from hjlib._sweeps.batch import run_batch, start_run
from hjlib._sweeps.outcome import Records, Setting, outcome_of
from hjlib._sweeps.peers.solvers import Methods

FAR, VERY_FAR = 1e3, 1e9  # multiples of the size of f
SETTLED = 1e-5  # of a run's whole gain: the most that the second half of a settled run adds
# Beyond these, in sizes of a variable and in f, rounding or overflow alone can stop a search.
FARTHEST, LOWEST = 1e15, -1e100
POLE_STEP = 1e-6  # of a variable's size


def plunges(run: Outcome, f: float, factor: float) -> bool:
    """Tell whether f is so many times farther below a run's start than the size of f there.

    As f(x0) may be 0, the run's first gain counts too.
    """
    return run.values[0] - f > factor * max(abs(value) for value in run.values[:2])


def is_doubtful(reference: Outcome) -> bool:
    """Tell whether a run of `adaptive` may have run away. Seldom has one that converged."""
    factor = VERY_FAR if reference.status == "converged" else FAR
    return reference.status == "unbounded" or plunges(reference, reference.values[-1], factor)


def depth(run: Outcome, level: float) -> float:
    """Give how far a run has ended below a level, in multiples of the size of f."""
    size = abs(run.values[0]) + abs(level)
    return (level - run.values[-1]) / max(size, sys.float_info.min)


def is_at_rest(run: Outcome) -> bool:
    """Tell whether a run converged, or gained next to nothing in its second half."""
    halfway = run.values[max(bisect.bisect(run.counts, run.nfev / 2) - 1, 0)]
    gain, late_gain = run.values[0] - run.values[-1], halfway - run.values[-1]
    return run.status == "converged" or late_gain < SETTLED * gain


def descend(start: Start, reference: Setting) -> tuple[Outcome, Vector]:
    """Run `adaptive` in this process, and give its end. Without constraints an error is a NaN."""
    records = Records()
    run = start_run(start, METHODS["adaptive"], reference, records)
    while run.status is None:
        value = _value_or_nan(start, run.request[0])
        if start.constraints and not isinstance(value, Value):
            break
        run.advance(value)
    status = "error" if run.status is None else run.status.name.lower()
    return outcome_of(start, Outcome(run.nfev, run.fun, status), records), run.x


def runs_away(
    start: Start, methods: Methods, setting: Setting, run: Outcome, reference: Setting
) -> bool:
    """Make a run again, as only its values are kept, and see where f leads from its end."""
    if run.status == "unbounded":
        return True
    points = run_batch(start, methods, [setting]).references
    if len(points) < 2:  # f does not run in this process
        return plunges(run, run.values[-1], VERY_FAR)
    further, x = descend(replace(start, x0=np.array(points[1][0])), reference)
    sizes = magnitudes(start.x0)
    in_reach = (np.abs(x) < FARTHEST * sizes).all() and further.fun > LOWEST
    arrived = further.status == "converged" and in_reach
    if further.status == "unbounded" or (not arrived and plunges(run, further.fun, VERY_FAR)):
        return True
    # At a pole, a tiny step to either side brings f back near f(x0).
    f_start = run.values[0]
    for j, step in enumerate(POLE_STEP * np.maximum(np.abs(x), sizes)):
        beside = np.array([x, x])
        beside[:, j] += step, -step
        f_beside = np.fmin.reduce([_value_or_nan(start, point) for point in beside])
        if abs(f_beside - f_start) < (f_start - further.fun) / 2:
            return True
    return False


def _value_or_nan(start: Start, x: Vector) -> float:
    if (x == x.clip(*start.box)).all():
        with contextlib.suppress(Exception):
            return value_at(start.objective, x)
    return math.nan
