"""Analysis that only the notebooks of hjlib 0.1 to 0.4 call. Its public modules pass it on."""

import contextlib
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import hjlib
from hjlib._problems import Problem, load_problems
from hjlib._problems.suites import origin
from hjlib._results.pooling import ready


def halved(runs: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`claim.held_out` with a seed. A suite of a single function is left out."""
    parts = [(runs := ready(runs))[:0].assign(half="")]
    for _, suite in runs.groupby("suite", sort=False):
        functions = np.random.default_rng(seed).permutation(sorted(set(suite["function"])))
        first = suite["function"].isin(functions[::2])
        if len(functions) > 1:
            for name, half in (("A", first), ("B", ~first)):
                parts.append(hjlib.profiles.at_best(suite[half], suite[~half]).assign(half=name))
    return pd.concat(parts, ignore_index=True)


def over_splits(runs: pd.DataFrame, seed: int, splits: int = 20) -> pd.DataFrame:
    """How far `held_out` depends on the halving: problems solved over many of them."""
    solved = pd.concat(halved(runs, seed + i).assign(split=i) for i in range(splits))
    counts = solved.groupby(["suite", "method", "split"], sort=False)["solved"].sum()
    groups = counts.groupby(["suite", "method"], sort=False)
    return groups.agg(fewest="min", mean="mean", most="max").round(1).reset_index()


def races(runs: pd.DataFrame, method: str = "mhjmds", against: str = "hjmds") -> pd.DataFrame:
    """The problems that both methods solve, as runs in which only the faster counts as `solved`."""
    runs = hjlib.profiles.at_best(runs[runs["method"].isin([method, against])])
    by_problem = runs.groupby("problem")["evals"]
    won = runs["evals"] < by_problem.transform("max")
    return runs.assign(solved=won)[by_problem.transform("count") == 2]


def uphill_moves(problems: Iterable[str | Problem], eps: float, budget: int) -> pd.DataFrame:
    """By suite, HJMDS's pattern moves at the paper's settings: how many go uphill, and how
    many of those are followed by an exploration that still ends below the base."""
    rows = []
    for problem in map(hjlib.experiments.one_problem, load_problems(problems)):
        options: dict[str, Any] = {"bounds": problem.bounds, "maxfev": budget * (problem.n + 1)}
        search = hjlib.Search(problem.x0, "hjmds", delta=0.2, eps=eps, trace=True, **options)
        with contextlib.suppress(Exception):  # as in a sweep, an error in f ends that run alone
            while not search.done:
                search.tell(problem.fun(search.ask()))
        counts = np.zeros(3, int)
        for now, after in itertools.pairwise(search.result.trace.iterations):
            if not np.array_equal(now.start, now.base):
                uphill = now.f_start >= now.f_base
                counts += (1, uphill, uphill and after.f_base < now.f_base)
        rows.append((origin(problem.name)[0], *counts))
    table = pd.DataFrame(rows, columns=["suite", "pattern moves", "uphill", "then successful"])
    return table.groupby("suite", sort=False, as_index=False).sum()


def leaders(runs: pd.DataFrame, count: int) -> pd.DataFrame:
    """The runs of the `count` methods that solve most."""
    runs = ready(runs)
    top = (
        hjlib.profiles.at_best(runs)
        .groupby("method", sort=False)["solved"]
        .sum()
        .nlargest(count)
        .index
    )
    return runs[runs["method"].isin(top)]
