"""Telling an f that falls without bound from one with a deep minimum.

The values of the runs can only raise the suspicion. `adaptive` then goes on from the lowest point.
"""

import bisect
import contextlib
import sys
from dataclasses import replace

import numpy as np

from hjlib._inputs.checks import value_at
from hjlib._inputs.start import magnitudes
from hjlib._methods import METHODS, Run, Status
from hjlib._problems import Start
from hjlib._sweeps.batch import run_batch, start_run
from hjlib._sweeps.outcome import Outcome, Setting
from hjlib._sweeps.peers.solvers import Methods

FAR, VERY_FAR = 1e3, 1e9  # multiples of the size of f
SETTLED = 1e-5  # of a run's whole gain: the most that the second half of a settled run adds
FARTHEST = 1e15  # sizes of a variable; beyond, rounding alone can stop a search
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


def runs_away(
    start: Start, methods: Methods, setting: Setting, run: Outcome, reference: Setting
) -> bool:
    """Make a run again, as only its values are kept, and see where f leads from its end."""
    if run.status == "unbounded":
        return True
    points = run_batch(start, methods, [setting]).references
    if len(points) < 2:  # f does not run in this process
        return plunges(run, run.values[-1], VERY_FAR)
    end = replace(start, x0=np.array(points[1][0]))
    further = start_run(end, METHODS["adaptive"], reference)
    with contextlib.suppress(Exception):  # such as an overflow
        while further.status is None:
            further.advance(value_at(start.objective, further.request[0]))
    in_reach = (np.abs(further.x) < FARTHEST * magnitudes(start.x0)).all()
    arrived = further.status is Status.CONVERGED and in_reach
    if further.status is Status.UNBOUNDED or (not arrived and plunges(run, further.fun, VERY_FAR)):
        return True
    return _is_at_pole(start, further, run.values[0])


def _is_at_pole(start: Start, run: Run, f_start: float) -> bool:
    """Tell whether a tiny step along an axis to either side brings f back near f(x0)."""
    steps = POLE_STEP * np.maximum(np.abs(run.x), magnitudes(start.x0))
    for j, step in enumerate(steps):
        values = []
        for sign in (1, -1):
            x = run.x.copy()
            x[j] += sign * step
            with contextlib.suppress(Exception):
                if start.box[0][j] <= x[j] <= start.box[1][j]:
                    values.append(value_at(start.objective, x))
        if values and abs(np.fmin.reduce(values) - f_start) < (f_start - run.fun) / 2:
            return True
    return False
