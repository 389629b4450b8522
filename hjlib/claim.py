"""Paired comparisons of MHJMDS with HJMDS, on runs from `profiles.scored`."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy.stats

from hjlib import profiles

__all__ = ["held_out", "map_summary", "over_splits", "paired", "races"]

PENALTY = 2  # an unsolved run is charged this many budgets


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


def held_out(runs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each problem's runs at the settings that were best on the other half of the functions.

    A suite made from a single function cannot be halved, and is left out.
    """
    parts = [runs[:0].assign(half="")]
    for _, suite in runs.groupby("suite", sort=False):
        functions = np.random.default_rng(seed).permutation(sorted(set(suite["function"])))
        first = suite["function"].isin(functions[::2])
        if len(functions) > 1:
            for name, half in (("A", first), ("B", ~first)):
                parts.append(profiles.at_best(suite[half], suite[~half]).assign(half=name))
    return pd.concat(parts, ignore_index=True)


def over_splits(runs: pd.DataFrame, seed: int, splits: int = 20) -> pd.DataFrame:
    """How far `held_out` depends on the halving: problems solved over many of them."""
    solved = pd.concat(held_out(runs, seed + i).assign(split=i) for i in range(splits))
    counts = solved.groupby(["suite", "method", "split"], sort=False)["solved"].sum()
    groups = counts.groupby(["suite", "method"], sort=False)
    return groups.agg(fewest="min", mean="mean", most="max").round(1).reset_index()


def paired(
    comparisons: Mapping[str, pd.DataFrame],
    budget: int,
    seed: int,
    method: str = "mhjmds",
    against: str = "hjmds",
) -> pd.DataFrame:
    """`method` against another, for each named set of runs and each suite.

    `gain` is the difference in the share solved, in points. `ratio` is the geometric mean of
    its evaluations over the other's. Both have 95% intervals from resampling whole functions.
    With several settings of a method, each problem counts with its mean over them.
    """
    rows = []
    for name, runs in comparisons.items():
        runs = runs.assign(cost=np.log(runs["kappa"].fillna(PENALTY * budget)))
        for suite, part in runs.groupby("suite", sort=False):
            means = part.groupby(["function", "problem", "method"])[["solved", "cost"]].mean()
            solved, cost = (means[column].unstack() for column in means)
            gain = 100 * _mean_and_interval(solved[method] - solved[against], seed)
            ratio = np.exp(_mean_and_interval(cost[method] - cost[against], seed))
            counts = *solved[[against, method]].sum().round(1), len(solved)
            rows.append((name, suite, *counts, *gain.round(1) + 0, *ratio.round(2)))
    measures = [measure + end for measure in ("gain", "ratio") for end in ("", "_low", "_high")]
    table = pd.DataFrame(rows, columns=["settings", "suite", against, method, "of", *measures])
    if not (table[[against, method]] % 1).any(axis=None):
        table = table.astype({against: int, method: int})
    return table


def races(runs: pd.DataFrame, method: str = "mhjmds", against: str = "hjmds") -> pd.DataFrame:
    """The problems that both methods solve, as runs in which only the faster counts as `solved`."""
    runs = runs[runs["method"].isin([method, against])]
    by_problem = runs.groupby("problem")["evals"]
    won = runs["evals"] < by_problem.transform("max")
    return runs.assign(solved=won)[by_problem.transform("count") == 2]


def _mean_and_interval(values: pd.Series, seed: int) -> np.typing.NDArray[np.float64]:
    functions = values.groupby("function").agg(["sum", "size"])
    if len(functions) < 2:
        return np.array([values.mean(), math.nan, math.nan])
    interval = scipy.stats.bootstrap(
        (functions["sum"], functions["size"]),
        lambda sums, sizes, axis: sums.sum(axis) / sizes.sum(axis),
        paired=True,
        method="percentile",
        rng=np.random.default_rng(seed),
    ).confidence_interval
    return np.array([values.mean(), *interval])
