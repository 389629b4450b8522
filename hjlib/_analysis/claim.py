"""Paired comparisons of two methods, by default MHJMDS against HJMDS."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from hjlib._analysis.pooling import as_short, cost_of, ready, scored
from hjlib._inputs.checks import unknown
from hjlib._methods import as_method
from hjlib._scoring import FEWEST_FUNCTIONS, LEVEL
from hjlib._usercode.loading import name_of

FLIPS = 2**14  # so the test is exact if at most 14 functions differ


def paired(
    comparisons: pd.DataFrame | Mapping[str, pd.DataFrame],
    budget: int,
    seed: int,
    method: Any = "mhjmds",
    against: Any = "hjmds",
) -> pd.DataFrame:
    """Test whether `method` solves more problems than another, in each suite.

    Each problem counts with its mean over a method's settings. `p` is from the two-sided
    permutation test that flips the signs of whole functions' differences.

    Parameters
    ----------
    comparisons
        A table of runs, which is tested in a short and in a long run. The short one has
        10·(n + 1) evaluations and τ = 10⁻³, and the long one `budget` and the table's own τ.
        `method` and `against` may then be lists, which are paired in order. Or a dict of named
        tables of runs, for one test each of one pair.

    Returns
    -------
    pandas.DataFrame
        For a table: the counts `method_solves` and `other_solves`, `p`, and `p_holm` after Holm's
        correction over all the rows. The `verdict` is "more" or "fewer" if that is below 0.05, and
        else "within chance". It is "too few functions" if not even a win on all could have passed.

        For a dict: each method's count, and `gain`, the difference in the share solved, in points.
        Its 95% interval holds the differences that the test would not reject. `ratio` is the
        geometric mean of the ratio of evaluations, with an unsolved run charged two budgets.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", ["hjmds", "adaptive"], delta=0.3)
    >>> paired(runs, 100, 0, "adaptive")[["run", "of"]]
         run  of
    0  short  12
    1   long  12
    """
    if isinstance(comparisons, pd.DataFrame):
        return _short_and_long(comparisons, budget, seed, method, against)
    return _each(comparisons, budget, seed, method, against)


def _short_and_long(
    runs: pd.DataFrame, budget: int, seed: int, methods: Any, others: Any
) -> pd.DataFrame:
    runs, rows = runs if "solved" in runs else scored(runs), []
    methods, others = (
        [_name(each, runs) for each in (given if isinstance(given, list | tuple) else [given])]
        for given in (methods, others)
    )
    if 1 < len(methods) != len(others) > 1:
        raise ValueError(f"{len(methods)} methods cannot be paired with {len(others)} others")
    for suite, part in runs.groupby("suite", sort=False):
        long = ready(part)
        means = {"short": _means(as_short(long), budget), "long": _means(long, budget)}
        for method, other in np.broadcast(methods, others) if methods and others else ():
            if method != other and {method, other} <= set(part["method"]):
                for length, each in means.items():
                    solved = each["solved"].unstack()[[method, other]].dropna()
                    gains = (solved[method] - solved[other]).round(9)
                    names = suite, length, str(method), str(other)
                    rows.append((*names, *_counts(solved), gains.sum(), *_test(gains, seed)))
    if methods and others and not rows:
        raise ValueError(f"no suite has runs of both {methods} and another of {others}")
    columns = ["suite", "run", "method", "against", "method_solves", "other_solves", "of"]
    table = pd.DataFrame(rows, columns=[*columns, "gain", "functions", "p"])
    p = table["p"].where(table["functions"] >= FEWEST_FUNCTIONS).dropna().astype(float)
    table = table.assign(p=p.map(_two_digits), p_holm=_holm(p).map(_two_digits))
    table["verdict"] = [_verdict(row, p) for row in table.itertuples()]
    table = _whole_if_possible(table, ["method_solves", "other_solves"])
    return table[[*columns, "p", "p_holm", "verdict"]].astype({"p": float, "p_holm": float})


def _verdict(row: Any, p: pd.Series) -> str:
    """Judge one comparison, given the p-values of all."""
    lowest = max(2.0 ** (1 - row.functions), 2 / (FLIPS + 1))  # that of a win on every function
    if row.Index not in p or _holm(p.mask(p.index == row.Index, lowest))[row.Index] >= LEVEL:
        return "too few functions"
    if _holm(p)[row.Index] >= LEVEL:
        return "within chance"
    return "more" if row.gain > 0 else "fewer"


def _holm(p: pd.Series) -> pd.Series:
    """Adjust p-values for their number, by Holm's step-down method."""
    return (p.sort_values() * np.arange(len(p), 0, -1)).cummax().clip(upper=1)


def _two_digits(p: float) -> float:
    return float(f"{p:.2g}")


def _each(
    comparisons: Mapping[str, pd.DataFrame], budget: int, seed: int, method: str, against: str
) -> pd.DataFrame:
    rows = []
    for name, runs in comparisons.items():
        for suite, part in ready(runs).groupby("suite", sort=False):
            means = _means(part, budget)
            solved, cost = (means[key].unstack()[[against, method]].dropna() for key in means)
            gains = (solved[method] - solved[against]).round(9)
            gain = 100 * _mean_and_interval(gains, seed).clip(-1, 1)
            ratio = np.exp(_mean_and_interval(cost[method] - cost[against], seed))
            functions, p = _test(gains, seed)
            measures = *gain.round(1) + 0, *ratio.round(2), functions, _two_digits(p)
            rows.append((name, suite, *_counts(solved), *measures))
    names = [measure + end for measure in ("gain", "ratio") for end in ("", "_low", "_high")]
    columns = ["settings", "suite", against, method, "of", *names, "functions", "p"]
    return _whole_if_possible(pd.DataFrame(rows, columns=columns), [against, method])


def _means(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Give each method's share solved within the budget, and its cost, on each problem."""
    solved = runs["solved"] & ~(runs["kappa"] > budget)
    runs = runs.assign(solved=solved, cost=cost_of(runs, budget))
    return runs.groupby(["function", "problem", "method"])[["solved", "cost"]].mean()


def _counts(solved: pd.DataFrame) -> tuple[float, float, int]:
    """Give two methods' counts, to one decimal or as many as tell them apart, and the total."""
    first, second = solved.sum()
    digits = next((d for d in range(1, 6) if round(first, d) != round(second, d)), 1)
    return round(first, digits), round(second, digits), len(solved)


def _whole_if_possible(table: pd.DataFrame, counts: list[str]) -> pd.DataFrame:
    return table if (table[counts] % 1).any(axis=None) else table.astype(dict.fromkeys(counts, int))


def _test(differences: pd.Series, seed: int) -> tuple[int, float]:
    """Count the functions, and test the sum of the differences by flipping their signs."""
    sums = differences.groupby("function").sum().round(6)
    if len(differing := sums[sums != 0]) < 2:
        return len(sums), 1.0
    options: Any = {"permutation_type": "samples", "n_resamples": FLIPS, "rng": seed}
    return len(sums), float(scipy.stats.permutation_test([differing], np.sum, **options).pvalue)


def _mean_and_interval(differences: pd.Series, seed: int) -> np.typing.NDArray[np.float64]:
    """Invert the test. It rejects a value beyond 97.5% of the means over subsets of functions.

    Under six functions it rejects none. If all differ alike, they show no spread to go by.
    """
    sums, sizes = differences.groupby("function").agg(["sum", "size"]).to_numpy().T
    subsets = np.random.default_rng(seed).random((FLIPS, sums.size)) < 0.5
    with np.errstate(invalid="ignore"):
        means = (subsets * sums).sum(axis=1) / (subsets * sizes).sum(axis=1)
    # The empty subset, which flips no sign, counts as extreme on both sides.
    low = np.sort(np.nan_to_num(means, nan=-np.inf))[FLIPS // 40]
    high = np.sort(np.nan_to_num(means, nan=np.inf))[-1 - FLIPS // 40]
    return np.array([differences.mean(), *((low, high) if high - low > 1e-9 else [np.nan] * 2)])


def _name(method: Any, runs: pd.DataFrame) -> str:
    """Find what a method, as `sweep` was given it, is called in the runs."""
    present = runs["method"].unique().tolist()
    if method not in present and (known := as_method(method)):
        method = known.name
    elif callable(method):
        method = name_of(method)
    if method not in present:
        raise ValueError(f"{unknown('method', method, present)}: sweep it too")
    return str(method)


def map_summary(starts: pd.DataFrame) -> pd.DataFrame:
    """`experiments.start_map` by ε and method. A method that stops sooner may stop higher, so
    a start counts as won outright only if the final f is no higher either."""
    rows = []
    for eps, part in starts.groupby("eps", sort=False):
        for method, other in (("hjmds", "mhjmds"), ("mhjmds", "hjmds")):
            nfev, fun = part[f"nfev_{method}"], part[f"fun_{method}"]
            fewer = nfev < part[f"nfev_{other}"]
            outright = fewer & (fun <= part[f"fun_{other}"])
            medians = nfev.median(), float(f"{fun.median():.2g}")
            rows.append((eps, method, *medians, fewer.sum(), outright.sum(), len(part)))
    columns = ["eps", "method", "median_evals", "median_f", "fewer_evals", "outright", "starts"]
    return pd.DataFrame(rows, columns=columns)
