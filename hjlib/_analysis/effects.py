"""What a method's parameters do to its cost, and to the share of problems that it solves."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from hjlib._analysis.chance import units_of
from hjlib._analysis.cost import PAPER, at_good_steps, range_around, summary, with_costs
from hjlib._analysis.pooling import on_equal_terms
from hjlib._analysis.scores import tau_of
from hjlib._analysis.settings import (
    DIGITS,
    SCORING,
    check_names,
    described,
    is_number,
    nearest,
    numbered,
    setting_of,
    table_of,
    used_by,
    values_of,
    without_rounding,
)
from hjlib._inputs.checks import Vector
from hjlib._inputs.typed import read_names

GOOD = 3  # points below the best share, within which a value is still good
At = Mapping[str, Any] | None


class Curve(NamedTuple):
    """One method's runs along one parameter. Their column `place` is the index in `values`."""

    method: str
    parameter: str
    values: list[Any]  # none, if the method has no such parameter
    runs: pd.DataFrame
    held: dict[str, Any]


def effects(runs: pd.DataFrame, parameters: Any = None, at: At = None) -> pd.DataFrame:
    """Give the `cost` and the `share` solved at each `value` of each `parameter`, by `method`.

    While one parameter varies, m and α are held at the paper's values or the nearest, and Δ takes
    the values that are good there, as in `tuning`. Any further parameter is averaged.

    Parameters
    ----------
    runs
        What `sweep`, `gather` or `scored` gives.
    parameters
        The names of any columns, `tau` and `budget` too. By default m, alpha and delta, and any
        column of yours that is needed to tell the runs apart.
    at
        Holds these columns at these values. A column `at` says what was held.

    Returns
    -------
    pandas.DataFrame
        `cost_low` to `cost_high`, and `share_low` to `share_high`, are 95% intervals for comparing
        the values of one curve. They are Student's, over the units of `tuning`, with each problem's
        own level taken out. A method that has no such parameter gets one row, with `used` False.
    """
    rows = []
    for curve in _curves(runs, parameters, at or {}, like_tuning=True):
        points = summary(curve.runs, "place")
        cost, share = points["cost"], points["share"]
        factor, margin = np.exp(_margins(curve.runs, "log_cost")), _margins(curve.runs, "solved")
        about: dict[str, Any] = {"parameter": curve.parameter, "method": curve.method}
        about["value"] = pd.Series(curve.values or [math.nan], dtype=object)
        about |= {"cost": cost, "cost_low": cost / factor, "cost_high": cost * factor}
        about |= {"share": share, "share_low": share - margin, "share_high": share + margin}
        about |= {"used": bool(curve.values), "at": described(curve.held)}
        rows += pd.DataFrame(about | tau_of(curve.runs)).to_dict("records")
    table = table_of(rows, None, as_given=["value"])
    table[["share_low", "share_high"]] = table[["share_low", "share_high"]].clip(0, 1)
    return table.sort_values(["parameter", "method"], kind="stable", ignore_index=True)


def sensitivity(runs: pd.DataFrame, parameters: Any = None, at: At = None) -> pd.DataFrame:
    """Say how much each parameter matters to each method, over the whole grid.

    It goes by the share of runs solved at each value, as a mean over all the parameters that `at`
    does not hold: the main effect of a functional ANOVA (Hutter, Hoos and Leyton-Brown 2014).
    The arguments are as for `effects`. To choose values, use `tuning`.

    Returns
    -------
    pandas.DataFrame
        A row for each `method` and `parameter`. `effect` is the highest share less the lowest, in
        points. `best` is the value with the highest share; among equals, the cheapest, and then the
        smallest. From `good_from` to `good_to` the share stays within 3 points of that. Only
        numbers have such a range, and where nothing is solved no value is best.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", "hjmds", alpha=[0.25, 1, 8], delta=[0.07, 0.3])
    >>> sensitivity(runs, ["alpha"]).best.item()
    1.0
    """
    rows = []
    for method, name, values, used, held in _curves(runs, parameters, at or {}, like_tuning=False):
        if not values:
            continue
        points = summary(used, "place")
        percent = (100 * points["share"]).round(DIGITS)
        row = {"method": method, "parameter": name, "effect": np.ptp(percent)}
        if percent.any():
            best = np.lexsort((points["cost"], -percent))[0]
            row["best"] = values[best]
            if all(map(is_number, values)):
                first, last = range_around(best, percent >= round(percent[best] - GOOD, DIGITS))
                row |= {"good_from": values[first], "good_to": values[last]}
        rows.append(row | {"at": described(held)})
    columns = ["method", "parameter", "best", "good_from", "good_to", "effect", "at"]
    return table_of(rows, columns if at else columns[:-1], as_given=["best"])


def heat(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each method's `cost` at each α and Δ, with m at the paper's value or the nearest."""
    runs, parts = with_costs(runs), []
    for _, own in runs.groupby("method", sort=False):
        own = on_equal_terms(nearest(own, {"m": PAPER["m"]})[0], ["alpha", "delta"])
        own = own.assign(cell=numbered(own, ["alpha", "delta"]))
        cells = (
            own.drop_duplicates("cell").set_index("cell").filter(["method", "m", "alpha", "delta"])
        )
        parts.append(cells.join(summary(own, "cell")["cost"]))
    return pd.concat(parts, ignore_index=True).assign(**tau_of(runs))


def _curves(
    runs: pd.DataFrame, parameters: Any, at: Mapping[str, Any], like_tuning: bool
) -> Iterator[Curve]:
    """Yield each method with each parameter, and the runs to compare its values on."""
    names = [] if parameters is None else read_names("parameters", parameters)
    pools = {name: with_costs(runs, apart=name) for name in SCORING if name in names}
    if not names or set(names) - set(SCORING):
        pools[""] = with_costs(runs)
    first = next(iter(pools.values()))
    check_names(first, [*names, *at])
    wanted = {**PAPER, **at} if like_tuning else at
    for name in names or setting_of(first)[1:]:
        for method, own in pools[name if name in SCORING else ""].groupby("method", sort=False):
            own = without_rounding(own, [name])
            values_are_used = bool(used_by(own, [name]))
            if like_tuning and name not in ("delta", "relative"):
                own = at_good_steps(own, wanted)
            own, held = nearest(own, {key: wanted[key] for key in wanted if key != name})
            for key in held.keys() & at.keys():
                if held[key] != at[key]:
                    lacking, taken = described({key: at[key]}), described({key: held[key]})
                    message = f"the runs lack {lacking}, so the nearest is taken: {taken}"
                    warnings.warn(message, stacklevel=3)
            own = on_equal_terms(own, [name])
            own = own.assign(place=numbered(own, [name]))
            yield Curve(method, name, values_of(own, name) if values_are_used else [], own, held)


def _margins(runs: pd.DataFrame, measure: str) -> Vector | float:
    """Give half the width of a 95% interval for each value's mean, less the mean of them all."""
    units, place = units_of(runs), runs["place"]
    if units is None or not place.any():
        return math.nan
    deviation = runs[measure] - runs.groupby([units, "problem"])[measure].transform("mean")
    deviation -= deviation.groupby(place).transform("mean")
    sums = deviation.groupby([units, place]).sum().unstack()
    error = sums.std() * math.sqrt(len(sums)) / place.value_counts().sort_index()
    return scipy.stats.t.ppf(0.975, len(sums) - 1) * error.to_numpy()
