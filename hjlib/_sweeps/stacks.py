"""Holding the values that f gives for stacks of points against single calls."""

import contextlib
import math
import warnings

import numpy as np

from hjlib._inputs.checks import Evaluated, Vector, value_at
from hjlib._inputs.start import magnitudes
from hjlib._problems import Start
from hjlib._sweeps.objective import NotVectorized, values_of

CHECKED_POINTS = 6
# A value counts as f(x) if it is within MARGIN times as much as f changes over a few small steps.
STEPS, MARGIN = 6, 10
SINGLE_PRECISION, DOUBLE_PRECISION = 1e-7, 1e-13  # such steps, as shares of x


def check_stacks(start: Start, references: list[Evaluated], largest: int) -> None:
    """Hold some values from stacks of up to `largest` points against single calls.

    Their points are then stacked together, so that one which spoils its neighbours shows.
    """
    references = list({tuple(x): (x, f) for x, f in references}.values())[:CHECKED_POINTS]
    points, values = (np.array(column) for column in zip(*references, strict=True))
    try:
        singles = np.array([value_at(start.objective, x) for x in points])
        answers = [(list(range(len(points))), values)]
        for rows in trial_stacks(len(points), start.x0.size, largest):
            answers.append((rows, values_of(start, points[rows])))
    except NotVectorized:
        raise
    except Exception as error:
        raise NotVectorized(f"raised {error!r} at points that had values in other calls") from None
    for rows, stacked in answers:
        compare(start, points[rows], stacked, singles[rows])


def trial_stacks(count: int, n: int, largest: int) -> list[list[int]]:
    """Give the rows of a square stack, which f may take for its transpose, and of another."""
    sizes = [count + (count == n), *([n] if 1 < n <= largest else [])]
    return [[i % count for i in range(size)] for size in sizes]


def compare(start: Start, points: Vector, stacked: Vector, singles: Vector) -> None:
    """Raise NotVectorized if a stack's values are not those of single calls."""
    triples = zip(map(tuple, points), stacked.tolist(), singles.tolist(), strict=True)
    for x, value, single in dict.fromkeys(triples):
        if not is_rounded(start, np.array(x), value, single, SINGLE_PRECISION):
            raise NotVectorized(f"gave {value:.9g} in a stack, for a point with f = {single:.9g}")


def is_rounded(start: Start, x: Vector, value: float, single: float, step: float) -> bool:
    """Whether `value` is `single`, which is f(x), but for rounding or noise.

    BLAS rounds by the shape of a stack, and near f = 0 that can change every digit. So the measure
    is how much f changes when x moves by the share `step`.
    """
    if math.isclose(value, single, rel_tol=1e-12) or (math.isnan(value) and math.isnan(single)):
        return True
    if not (math.isfinite(value) and math.isfinite(single)):
        return False
    shares = np.random.default_rng(0).uniform(-step, step, (STEPS, x.size))
    for near in np.clip(x + shares * (np.abs(x) + magnitudes(start.x0)), *start.box):
        with contextlib.suppress(Exception):
            change = abs(value_at(start.objective, near) - single)
            if abs(value - single) <= MARGIN * change < math.inf:
                return True
    return False


def warn_of(faults: dict[str, str]) -> None:
    """Give one warning for a sweep, from each problem's `NotVectorized`."""
    (name, fault), *others = faults.items()
    more = f" (like {len(others)} more)" if others else ""
    warnings.warn(
        f"problem {name!r}{more} has vectorized=True, but its f {fault}. So it was called one "
        "point at a time. A stack has a point in each row, shape (k, n), where SciPy's has (n, k); "
        "and f must keep the rows apart, as x[..., 0] and sum(axis=-1) do",
        stacklevel=6,
    )
