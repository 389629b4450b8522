"""What a method's parameters do to the share of problems solved. `hjlib.profiles` offers these."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from hjlib._inputs.checks import Vector, unknown
from hjlib._inputs.typed import read_names
from hjlib._results.pooling import PARAMETERS, on_equal_terms, own_columns, ready
from hjlib._scoring import FEWEST_FUNCTIONS

GOOD = 3  # points below the best share, within which a value is still good
RESAMPLES = 9999
DIGITS = 12  # values that agree in so many are one, as 0.3 and 0.1 + 0.2 are


def effects(runs: pd.DataFrame, parameters: Any = None) -> pd.DataFrame:
    """Give the `share` of runs solved at each value of each parameter, as a mean over the others.

    `parameters` is as for `sensitivity`. For `experiments.one_at_a_time` it is by n too, and the
    others are held at their centre.
    """
    runs, rows = ready(runs), []
    sized = "varied" in runs
    for key, part in runs.groupby(["size", "varied"]) if sized else [((None, None), runs)]:
        for method, name, used in _by_parameter(part, key[1] or parameters):
            shares = used.groupby(name)["solved"].mean()
            rows += [(key[0], name, method, *pair) for pair in shares.items()]
    table = pd.DataFrame(rows, columns=["n", "parameter", "method", "value", "share"])
    table = table.sort_values(["n", "parameter", "method"], ignore_index=True)
    return table.drop(columns=[] if sized else "n").assign(**tau_of(runs))


def sensitivity(runs: pd.DataFrame, parameters: Any = None) -> pd.DataFrame:
    """Say how much each parameter matters to each method, and which values are good.

    It goes by the share of runs solved at each value, as a mean over the other parameters: the main
    effect of a functional ANOVA (Hutter, Hoos and Leyton-Brown 2014).

    Parameters
    ----------
    runs
        What `sweep`, `gather` or `scored` gives.
    parameters
        The names of any columns. By default m, alpha and delta; if none of those varies, also the
        numeric columns that you have added.

    Returns
    -------
    pandas.DataFrame
        A row for each `method` and `parameter`. `best` is the value with the highest share; among
        equals, the one that needs the fewest evaluations, and then the smallest. From `good_from`
        to `good_to` the share stays within 3 points of that. `effect` is the best value's share
        less the worst's, in points. `effect_low` and `effect_high` are a 95% interval for the
        difference between those two values, from resampling whole functions. Under six functions
        there is none.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", "hjmds", alpha=[0.25, 1, 8], delta=[0.07, 0.3])
    >>> sensitivity(runs, ["alpha"]).best.item()
    1.0
    """
    rows = []
    for method, name, used in _by_parameter(ready(runs), parameters):
        by_value = used.groupby(name)
        percent = (100 * by_value["solved"].mean()).round(DIGITS)
        cost = by_value["kappa"].mean().round(DIGITS) if "kappa" in used else 0 * percent
        best = np.lexsort((cost, -percent))[0]
        worst = int(percent.argmin())
        poor = np.flatnonzero(percent < round(percent.iloc[best] - GOOD, DIGITS))
        first = poor[poor < best].max(initial=-1) + 1
        last = poor[poor > best].min(initial=len(percent)) - 1
        interval = _interval(used, name, percent.index[best], percent.index[worst])
        effect = percent.iloc[best] - percent.iloc[worst]
        rows.append((method, name, *percent.index[[best, first, last]], effect, *interval))
    columns = ["method", "parameter", "best", "good_from", "good_to"]
    return pd.DataFrame(rows, columns=[*columns, "effect", "effect_low", "effect_high"])


def heat(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the `share` of runs solved at each α and Δ, over all m."""
    runs, both = ready(runs), ["alpha", "delta"]
    runs = runs.assign(**{name: _values(runs[name]) for name in both})
    runs = pd.concat(on_equal_terms(part, both, PARAMETERS) for _, part in runs.groupby("method"))
    groups = runs.groupby(["method", *both], dropna=False)
    return groups["solved"].mean().reset_index(name="share").assign(**tau_of(runs))


def tau_of(runs: pd.DataFrame) -> dict[str, float]:
    return {"tau": runs["tau"].iloc[0]} if "tau" in runs and len(runs) else {}


def _by_parameter(runs: pd.DataFrame, parameters: Any) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each method with each parameter that it uses, and the runs to compare the values on."""
    names = (
        _default_parameters(runs) if parameters is None else read_names("parameters", parameters)
    )
    for name in (name for name in names if name not in runs):
        raise ValueError(unknown("column", name, map(str, runs)))
    grid = list(dict.fromkeys([*names, *(name for name in PARAMETERS if name in runs)]))
    runs = runs.assign(**{name: _values(runs[name]) for name in grid})
    for method, part in runs.groupby("method", sort=False):
        for name in names:
            if len(used := part[part[name].notna()]):
                yield method, name, on_equal_terms(used, [name], grid)


def _default_parameters(runs: pd.DataFrame) -> list[str]:
    ours = [name for name in PARAMETERS if name in runs]
    if (runs[ours].nunique() > 1).any():
        return ours
    theirs = runs[own_columns(runs)].select_dtypes("number")
    varies = theirs.groupby([runs["problem"], runs["method"]]).nunique().max() > 1
    return [*ours, *varies.index[varies]]


def _values(column: pd.Series) -> pd.Series:
    """Give numbers as floats, in which rounding errors make no difference."""
    if not pd.api.types.is_numeric_dtype(column):
        return column
    column = column.astype(float)
    values = sorted(column.dropna().unique())
    first = {f"{value:.{DIGITS}g}": value for value in reversed(values)}
    return column.map({value: first[f"{value:.{DIGITS}g}"] for value in values}).astype(float)


def _interval(runs: pd.DataFrame, name: str, best: Any, worst: Any) -> tuple[float, float]:
    """Bootstrap the difference between two values' shares, over whole functions.

    A plain percentile interval is too narrow for few functions, so its level is widened as
    Student's t is (Hesterberg 2015).
    """
    functions = runs["function"] if "function" in runs else runs["problem"]
    at_best, at_worst = runs[name] == best, runs[name] == worst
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
