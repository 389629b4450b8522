"""The runs and data that ship with hjlib, and the peers that can run here."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.scores import within
from hjlib._formats.files import read_table, shipped
from hjlib._inputs.checks import is_installed, positive, unknown
from hjlib._inputs.typed import read_grid
from hjlib._methods import DEFAULTS
from hjlib._problems import load_problems
from hjlib._problems.suites import origin
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib._sweeps.table import read_runs
from hjlib._usercode.loading import names_a_file

STORED = ("constrained", "cutest", "large", "peers", "unrelated")
STORED_BUDGET = 100


def stored(name: str, budget: int = STORED_BUDGET, delta: Any = None) -> pd.DataFrame:
    """Give runs that ship with hjlib, as they are too slow for a notebook (data/README.md).

    They had 100·(n + 1) evaluations. What was reached after a smaller `budget` is left out.
    With `delta`, only those first steps are kept, and `adaptive` is at its default.
    """
    if name not in STORED:
        raise ValueError(unknown("stored runs", name, STORED))
    runs = within(read_runs(shipped(f"data/{name}/runs.csv")), budget)
    if delta is None:
        return runs
    chosen = runs["delta"].isin(read_grid(positive, "delta", delta))
    chosen = chosen.mask(runs["method"] == "adaptive", runs["delta"] == DEFAULTS["delta"])
    return runs[chosen | runs["delta"].isna()].reset_index(drop=True)


def cutest_runs(like: pd.DataFrame, budget: int, delta: Any) -> pd.DataFrame:
    """Give the stored runs on the CUTEst problems that are no relatives of Moré and Wild's.

    They are of the methods of `like`, a table of runs, with the paper's at the relative steps
    `delta`. There are none unless `like` is of the Moré-Wild problems, and all of that is stored.
    """
    ours, others = stored("unrelated", budget, delta), stored("cutest", budget, delta)
    others = others[others["alpha"].isna() & others["problem"].isin(ours["problem"])]
    runs, methods = pd.concat([ours, others], ignore_index=True), set(like["method"])
    is_stored = methods <= set(runs["method"]) and set(ours["delta"]) == set(np.ravel(delta))
    suites = {origin(name)[0] for name in set(like["problem"])}
    comparable = (
        is_stored and budget <= STORED_BUDGET and suites <= {"smooth", "nonsmooth", "noisy"}
    )
    return runs[runs["method"].isin(methods) & comparable].assign(suite="unrelated CUTEst")


def slow_peer_runs(problems: Iterable[Any], budget: int) -> pd.DataFrame:
    """Give the stored result of `make peers`, if it has these problems and this budget."""
    runs = stored("peers")
    built_in = all(isinstance(name, str) and not names_a_file(name) for name in problems)
    names = {problem.name for problem in load_problems(problems)} if built_in else set()
    usable = budget == STORED_BUDGET and names <= set(runs["problem"])
    return runs[runs["problem"].isin(names) & usable]


def rough(name: str) -> pd.DataFrame:
    """A stored table of `make rough`: "success", "saddles", "noise" or "cost"."""
    return read_table(shipped(f"data/rough/{name}.csv"))


def pelts() -> pd.DataFrame:
    """Thousands of hare and lynx pelts taken in by the Hudson's Bay Company, 1900 to 1920."""
    return read_table(shipped("data/inputs/pelts.csv"))


def installed(methods: Iterable[Any]) -> list[Any]:
    """Keep the methods that can run here. A notice names the peers whose package is missing."""
    missing = [m for m in methods if m in PEERS and not is_installed(str(PEERS[m].package))]
    if missing:
        print("Left out, as not installed (see the `peers` extra):", *missing)
    return [method for method in methods if method not in missing]
