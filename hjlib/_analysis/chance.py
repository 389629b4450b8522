"""Telling a difference from luck, by flipping the signs of whole units of evidence."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from hjlib._analysis.settings import among, numbered, starts_of
from hjlib._inputs.checks import Vector

LEVEL = 0.05  # of every test
FEWEST_UNITS = 6  # with fewer, no two-sided test could pass it
FLIPS = 2**14  # so a test is exact with up to 14 units
FLIPS_AT_ONCE = 256  # which bounds the memory


def units_of(runs: pd.DataFrame) -> np.typing.NDArray[np.intp] | None:
    """Number the runs' starts if there are enough of them, or else their functions, or neither."""
    for units in (starts_of(runs), numbered(runs, among(runs, ["function", "problem"])[:1])):
        if units.max() + 1 >= FEWEST_UNITS:
            return units
    return None


def p_value(statistic: Callable[[Vector], Vector], units: int, side: str, seed: int = 0) -> float:
    """Test a `statistic` of rows of signs, one for each unit, against random flips of them."""

    def rounded(signs: Vector, axis: int) -> Vector:
        return statistic(signs).round(9)  # or the order of a sum would break the ties

    signs = np.ones(units)
    options = {"n_resamples": FLIPS, "batch": FLIPS_AT_ONCE, "alternative": side}
    if 2**units <= FLIPS:
        test = scipy.stats.permutation_test([signs], rounded, permutation_type="samples", **options)
    else:  # which draws the signs several times as fast
        flips = functools.partial(np.random.default_rng(seed).choice, [-1.0, 1.0])
        test = scipy.stats.monte_carlo_test(signs, flips, rounded, **options)
    return float(test.pvalue)


def holm(p: pd.Series) -> pd.Series:
    """Adjust p-values for their number, by Holm's step-down method."""
    return (p.sort_values() * np.arange(len(p), 0, -1)).cummax().clip(upper=1)
