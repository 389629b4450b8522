"""Paired comparisons of two methods, by default MHJMDS against HJMDS."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.chance import FEWEST_UNITS, FLIPS, LEVEL, holm, p_value
from hjlib._analysis.cost import with_costs
from hjlib._analysis.pooling import ready, with_scores
from hjlib._analysis.scores import as_short, within
from hjlib._inputs.checks import unknown
from hjlib._methods import as_method
from hjlib._usercode.loading import name_of

FASTER, SLOWER, CHANCE, TOO_FEW = "faster", "slower", "within chance", "too few functions"
NAMES = ["settings", "suite", "run", "method", "against"]
RESULTS = ["method_solves", "other_solves", "of", "ratio", "p"]


def paired(
    comparisons: pd.DataFrame | Mapping[str, pd.DataFrame],
    budget: int,
    seed: int,
    method: Any = "mhjmds",
    against: Any = "hjmds",
) -> pd.DataFrame:
    """Test whether `method` costs less than another, in each suite, in a short and in a long run.

    The *cost* is the geometric mean of the evaluations needed, with an unsolved run charged two
    budgets. Each problem counts with its mean over a method's settings and starts. A short run has
    10·(n + 1) evaluations and τ = 10⁻³, and a long one `budget` and the runs' own τ.

    Parameters
    ----------
    comparisons
        A table of runs, or a dict of several. Their names are then a first column, `settings`.
    method, against
        Methods, or lists of them, which are paired in order.

    Returns
    -------
    pandas.DataFrame
        `method_solves` and `other_solves` count the problems solved, out `of` those that both ran
        on. `ratio` is the method's cost over the other's. `p` is from the two-sided permutation
        test that flips the signs of whole functions' differences, and `p_holm` has Holm's
        correction over all the rows. The `verdict` is "faster" or "slower" if that is below 0.05,
        and else "within chance". It is "too few functions" if not even a win on all could pass.

    Examples
    --------
    >>> import hjlib
    >>> runs = hjlib.sweep("scalable:4", ["hjmds", "adaptive"], delta=0.3)
    >>> paired(runs, 100, 0, "adaptive")[["run", "of"]]
         run  of
    0  short  12
    1   long  12
    """
    is_dict = isinstance(comparisons, Mapping)
    tables = comparisons if is_dict else {"": comparisons}
    present = {name for runs in tables.values() for name in runs["method"].unique()}
    methods, others = _names(method, present), _names(against, present)
    if 1 < len(methods) != len(others) > 1:
        raise ValueError(f"{len(methods)} methods cannot be paired with {len(others)} others")
    pairs = [(str(a), str(b)) for a, b in np.broadcast(methods, others) if a != b]
    rows = []
    for name, runs in tables.items():
        for suite, part in with_scores(runs).groupby("suite", sort=False):
            rows += [(name, suite, *row) for row in _compare(part, pairs, budget, seed)]
    if methods and others and not rows:
        raise ValueError(f"no suite has runs of both {methods} and another of {others}")
    table = pd.DataFrame(rows, columns=[*NAMES, *RESULTS, "functions"])
    p = table["p"][table["functions"] >= FEWEST_UNITS].astype(float)
    table = table.assign(p=p.map(_two_digits), p_holm=holm(p).map(_two_digits))
    table["verdict"] = [_verdict(row, p) for row in table.itertuples()]
    table = table.round({"method_solves": 1, "other_solves": 1, "ratio": 2})
    return table.drop(columns="functions" if is_dict else ["functions", "settings"])


def _names(given: Any, present: set[str]) -> list[str]:
    """Find what some methods, as `sweep` was given them, are called in the runs."""
    names = []
    for method in given if isinstance(given, list | tuple) else [given]:
        known = None if method in present else as_method(method)
        if known:
            method = known.name
        elif callable(method):
            method = name_of(method)
        if method not in present:
            raise ValueError(f"{unknown('method', method, sorted(present))}: sweep it too")
        names.append(method)
    return names


def _compare(
    runs: pd.DataFrame, pairs: list[tuple[str, str]], budget: int, seed: int
) -> Iterator[tuple[Any, ...]]:
    """Yield a row for each pair of methods that one suite's runs have, and each length of run."""
    long = within(ready(runs), budget)
    means = {}
    for length, scores in (("short", as_short(long)), ("long", long)):
        groups = with_costs(scores).groupby(["function", "problem", "method"])
        means[length] = groups[["log_cost", "solved"]].mean()
    for pair in pairs:
        if not set(pair) <= set(runs["method"]):
            continue
        for length, table in means.items():
            costs, solved = (table[measure].unstack()[list(pair)].dropna() for measure in table)
            differences = costs[pair[0]] - costs[pair[1]]
            sums = differences.groupby("function").sum()
            results = *solved.sum(), len(solved), math.exp(differences.mean()), _p(sums, seed)
            yield length, *pair, *results, len(sums)


def _p(sums: pd.Series, seed: int) -> float:
    differing = sums[sums.abs() > 1e-9].to_numpy()
    if len(differing) < 2:
        return 1.0
    return p_value(lambda signs: signs @ differing, len(differing), "two-sided", seed)


def _verdict(row: Any, p: pd.Series) -> str:
    """Judge one comparison, given the p-values of all."""
    lowest = max(2.0 ** (1 - row.functions), 2 / (FLIPS + 1))  # that of a win on every function
    if row.Index not in p or holm(p.mask(p.index == row.Index, lowest))[row.Index] >= LEVEL:
        return TOO_FEW
    if holm(p)[row.Index] >= LEVEL:
        return CHANCE
    return FASTER if row.ratio < 1 else SLOWER


def _two_digits(p: float) -> float:
    return float(f"{p:.2g}")


def map_summary(starts: pd.DataFrame) -> pd.DataFrame:
    """Sum up `experiments.start_map` by ε and method.

    `fewer_evals` counts the starts from which a method stops sooner. It may then stop higher, so
    `outright` counts those of them from which its final f is no higher either.
    """
    rows = []
    for eps, part in starts.groupby("eps", sort=False):
        for method, other in (("hjmds", "mhjmds"), ("mhjmds", "hjmds")):
            nfev, fun = part[f"nfev_{method}"], part[f"fun_{method}"]
            fewer = nfev < part[f"nfev_{other}"]
            outright = fewer & (fun <= part[f"fun_{other}"])
            medians = nfev.median(), _two_digits(fun.median())
            rows.append((eps, method, *medians, fewer.sum(), outright.sum(), len(part)))
    columns = ["eps", "method", "median_evals", "median_f", "fewer_evals", "outright", "starts"]
    return pd.DataFrame(rows, columns=columns)
