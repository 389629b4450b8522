"""What a method's parameters do to the share of problems solved. `hjlib.profiles` offers these."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.stats

from hjlib._analysis.pooling import on_equal_terms, ready
from hjlib._analysis.settings import (
    DIGITS,
    SCORING,
    described,
    is_number,
    nearest,
    numbered,
    setting_of,
    table_of,
    unit_of,
    used_by,
    values_of,
    without_rounding,
)
from hjlib._inputs.checks import Vector, unknown
from hjlib._inputs.typed import read_names
from hjlib._scoring import FEWEST_FUNCTIONS

GOOD = 3  # points below the best share, within which a value is still good
RESAMPLES = 9999
At = Mapping[str, Any] | None


class Curve(NamedTuple):
    """One method's runs along one parameter. Their column `place` is the index in `values`."""

    method: str
    parameter: str
    values: list[Any]  # none, if the method has no such parameter
    runs: pd.DataFrame
    held: dict[str, Any]


def effects(runs: pd.DataFrame, parameters: Any = None, at: At = None) -> pd.DataFrame:
    """Give the `share` of runs solved at each value of each parameter, as a mean over the others.

    The arguments are as for `sensitivity`. With `at`, the table is that of the notebooks' figure:

    - `share_low` and `share_high` are a 95% interval for comparing the values of one curve. It is
      Student's, over the units of `tuning`, with each problem's own level taken out.
    - A method that has no such parameter gets one row, with `used` False.

    For `experiments.one_at_a_time` it is by n too, and the others are held at their centre.
    """
    sized, rows = "varied" in runs, []
    for (size, varied), part in runs.groupby(["size", "varied"]) if sized else [((0, None), runs)]:
        for curve in _curves(part, varied or parameters, at):
            shares = curve.runs.groupby("place")["solved"].mean().to_numpy()
            margins = 0 * shares if at is None else _margins(curve.runs)
            about = {"n": size, "parameter": curve.parameter, "method": curve.method}
            more = {"used": bool(curve.values), "at": described(curve.held)}
            values = curve.values or [math.nan]
            for value, share, margin in zip(values, shares, margins, strict=True):
                low, high = np.clip([share - margin, share + margin], 0, 1)
                point = {"value": value, "share": share, "share_low": low, "share_high": high}
                rows.append(about | point | more | tau_of(curve.runs))
    columns = ["n"] * sized + ["parameter", "method", "value", "share"]
    columns += [] if at is None else ["share_low", "share_high", "used", "at"]
    columns += ["tau"] if rows and all("tau" in row for row in rows) else []
    table = table_of(rows, columns, ["value"])
    return table.sort_values(columns[: 2 + sized], kind="stable", ignore_index=True)


def sensitivity(runs: pd.DataFrame, parameters: Any = None, at: At = None) -> pd.DataFrame:
    """Say how much each parameter matters to each method, and which values are good.

    It goes by the share of runs solved at each value, as a mean over the other parameters: the main
    effect of a functional ANOVA (Hutter, Hoos and Leyton-Brown 2014). `tuning` chooses values.

    Parameters
    ----------
    runs
        What `sweep`, `gather` or `scored` gives.
    parameters
        The names of any columns, `tau` and `budget` too. By default m, alpha and delta, and any
        column of yours that is needed to tell the runs apart.
    at
        Holds these columns at these values, but for the one that is varied. If the runs lack a
        number, the nearest is taken, with a warning. A column `at` says what was held.

    Returns
    -------
    pandas.DataFrame
        A row for each `method` and `parameter`. `best` is the value with the highest share; among
        equals, the one that needs the fewest evaluations, and then the smallest. From `good_from`
        to `good_to` the share stays within 3 points of that; only numbers have such a range.
        `effect` is the best value's share less the worst's, in points. `effect_low` and
        `effect_high` are a 95% interval for the difference between those two values, from
        resampling whole functions. Under six functions there is none.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", "hjmds", alpha=[0.25, 1, 8], delta=[0.07, 0.3])
    >>> sensitivity(runs, ["alpha"]).best.item()
    1.0
    """
    rows = []
    for method, name, values, used, held in _curves(runs, parameters, at):
        if not values:
            continue
        by_value = used.groupby("place")
        percent = (100 * by_value["solved"].mean()).round(DIGITS)
        cost = by_value["kappa"].mean().round(DIGITS) if "kappa" in used else 0 * percent
        best, worst = np.lexsort((cost, -percent))[0], int(percent.argmin())
        poor = np.flatnonzero(percent < round(percent[best] - GOOD, DIGITS))
        good = [values[i] for i in range_around(best, poor, len(values))]
        good = good if all(map(is_number, values)) else [math.nan] * 2
        effect = percent[best] - percent[worst], *_interval(used, best, worst)
        rows.append((method, name, values[best], *good, *effect, described(held)))
    columns = ["method", "parameter", "best", "good_from", "good_to"]
    table = table_of(rows, [*columns, "effect", "effect_low", "effect_high", "at"], ["best"])
    return table.drop(columns="at" if at is None else [])


def heat(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the `share` of runs solved at each α and Δ, over all m."""
    both = ["alpha", "delta"]
    runs = without_rounding(ready(runs), both)
    grid = setting_of(runs)[1:]
    runs = pd.concat(on_equal_terms(part, both, grid) for _, part in runs.groupby("method"))
    groups = runs.groupby(["method", *both], dropna=False)
    return groups["solved"].mean().reset_index(name="share").assign(**tau_of(runs))


def tau_of(runs: pd.DataFrame) -> dict[str, float]:
    """Give the accuracy as a column for a table, if the runs have one alone."""
    return {"tau": runs["tau"].iloc[0]} if "tau" in runs and runs["tau"].nunique() == 1 else {}


def range_around(best: int, poor: Any, count: int) -> tuple[int, int]:
    """Give the first and the last of the places around the best that are not among the poor."""
    return poor[poor < best].max(initial=-1) + 1, poor[poor > best].min(initial=count) - 1


def _curves(runs: pd.DataFrame, parameters: Any, at: At) -> Iterator[Curve]:
    """Yield each method with each parameter, and the runs to compare its values on."""
    names = None if parameters is None else read_names("parameters", parameters)
    pools = {name: ready(runs, apart=name) for name in SCORING if name in (names or ())}
    pooled = next(iter(pools.values())) if names and set(names) <= set(pools) else ready(runs)
    grid, lacking = setting_of(pooled)[1:], set()
    for name in (name for name in [*(names or ()), *(at or ())] if name not in pooled):
        raise ValueError(unknown("column", name, map(str, pooled)))
    for method in pooled["method"].unique():
        for name in grid if names is None else names:
            pool = pools.get(name, pooled)
            own = without_rounding(pool[pool["method"] == method], [*grid, name])
            if not (used := used_by(own, [name])) and at is None:
                continue
            wanted = {key: value for key, value in (at or {}).items() if key != name}
            own, held = nearest(own, wanted)
            lacking |= {(key, wanted[key], held[key]) for key in held if held[key] != wanted[key]}
            own = on_equal_terms(own, [name], grid)
            own = own.assign(place=numbered(own, [name]))
            yield Curve(method, name, values_of(own, name) if used else [], own, held)
    for key, wanted_value, taken in sorted(lacking):
        message = f"the runs lack {described({key: wanted_value})}, so the nearest is taken"
        warnings.warn(f"{message}: {described({key: taken})}", stacklevel=3)


def _margins(runs: pd.DataFrame) -> Vector:
    """Give half the width of a 95% interval for each value's share, less the mean of them all."""
    if not (unit := unit_of(runs)) or runs["place"].nunique() == 1:
        return np.full(runs["place"].nunique(), math.nan)
    deviation = runs["solved"] - runs.groupby([unit, "problem"])["solved"].transform("mean")
    deviation -= deviation.groupby(runs["place"].to_numpy()).transform("mean").to_numpy()
    sums = deviation.groupby([runs[unit].to_numpy(), runs["place"].to_numpy()]).sum().unstack()
    error = sums.std() * math.sqrt(len(sums)) / runs.groupby("place").size()
    return scipy.stats.t.ppf(0.975, len(sums) - 1) * error.to_numpy()


def _interval(runs: pd.DataFrame, best: int, worst: int) -> tuple[float, float]:
    """Bootstrap the difference between two values' shares, over whole functions.

    A plain percentile interval is too narrow for few functions, so its level is widened as
    Student's t is (Hesterberg 2015).
    """
    functions = runs["function"] if "function" in runs else runs["problem"]
    at_best, at_worst = runs["place"] == best, runs["place"] == worst
    counts = [runs["solved"] & at_best, at_best, runs["solved"] & at_worst, at_worst]
    totals = pd.concat(counts, axis=1).groupby(functions).sum().to_numpy(float).T
    if (count := totals.shape[1]) < FEWEST_FUNCTIONS or not totals[[1, 3]].all():
        return math.nan, math.nan

    def difference(solved: Vector, of: Vector, others: Vector, of_others: Vector, axis: int) -> Any:
        return 100 * (solved.sum(axis) / of.sum(axis) - others.sum(axis) / of_others.sum(axis))

    width = scipy.stats.t.ppf(0.975, count - 1) * math.sqrt(count / (count - 1))
    options: Any = {"paired": True, "method": "percentile", "n_resamples": RESAMPLES, "rng": 0}
    level = 2 * scipy.stats.norm.cdf(width) - 1
    found = scipy.stats.bootstrap(tuple(totals), difference, confidence_level=level, **options)
    return found.confidence_interval.low, found.confidence_interval.high
