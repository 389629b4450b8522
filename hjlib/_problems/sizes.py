"""The sizes of a problem's variables, which relative steps and moved starts go by."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, value_at
from hjlib._inputs.start import magnitudes

STEP = 0.1  # of a size
TINY = 1e-3  # a start below this may stand for zero
UNNOTICED = 1e-6  # a change of f, as a share of f(x0)
UNUSUAL, ABOUT = 1000, 3  # factors between the changes that two variables make
DECADES = 12  # the farthest that a size is moved


def probed_sizes(fun: Callable[..., Any], x0: Vector, lower: Vector, upper: Vector) -> Vector:
    """Give |x0|, but ask f about a variable that starts at zero, or too near it for f to notice.

    Its size moves by factors of ten, until its step changes f about as much as the others' do.
    """
    sizes, widths = magnitudes(x0), upper - lower
    free = widths > 0
    if not (free & (np.abs(x0) < TINY)).any():
        return sizes
    no_room = free & (x0 == 0) & (widths < STEP)
    sizes[no_room] = widths[no_room]
    try:
        f0 = float(value_at(fun, x0))
    except Exception:
        return sizes
    if not math.isfinite(f0):
        return sizes

    @functools.cache
    def change(j: int, size: float) -> float:
        x, step = x0.copy(), STEP * size
        x[j] += step if x[j] + step <= upper[j] else -step
        value = value_at(fun, x.clip(lower, upper))
        return abs(value - f0) if math.isfinite(value) else math.inf

    changes = np.full(x0.size, math.nan)
    for j in np.flatnonzero(free).tolist():
        with contextlib.suppress(Exception):
            changes[j] = change(j, sizes[j])
    vague = (x0 == 0) | ((sizes < TINY) & (changes <= UNNOTICED * abs(f0)))
    others = changes[~vague & (changes > 0) & (changes < math.inf)]
    usual = np.median(others) if others.size else STEP * abs(f0)
    for j in np.flatnonzero(vague & (usual > 0)).tolist():
        with contextlib.suppress(Exception):
            if changes[j] < usual / UNUSUAL:
                sizes[j] = _grown(functools.partial(change, j), sizes[j], widths[j], usual)
            elif changes[j] > usual * UNUSUAL:
                smaller = (s for s in _decades(sizes[j], -1) if change(j, s) < usual * ABOUT)
                sizes[j] = next(smaller, sizes[j])
    return sizes


def _grown(change: Callable[[float], float], size: float, width: float, usual: float) -> float:
    """Find the first size with the usual effect, or else with about the most that it can have."""
    trials = [size, *(trial for trial in _decades(size, 1) if trial <= width)]
    for trial in trials:
        if change(trial) > usual / ABOUT:
            return trial
    most = max(map(change, trials))
    return next(trial for trial in trials if change(trial) >= most / ABOUT)


def _decades(size: float, direction: int) -> list[float]:
    """Give the size times each power of ten, rounded so that 1e-9 leads to 1 exactly."""
    return [float(f"{size * 10.0 ** (direction * k):.15g}") for k in range(1, DECADES + 1)]
