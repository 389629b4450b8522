"""The runs and data that ship with hjlib, and the peers that can run here."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib._formats.files import read_table, shipped
from hjlib._inputs.checks import is_installed, positive, unknown
from hjlib._inputs.typed import read_grid
from hjlib._methods import DEFAULTS
from hjlib._problems import as_given, load_problems
from hjlib._problems.suites import RELATIVES, origin
from hjlib._scoring import within
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib._sweeps.table import read_runs
from hjlib._usercode.loading import names_a_file

STORED = ("constrained", "cutest", "large", "peers", "tuned", "unrelated")
STORED_BUDGET = 100
TUNING_SUITES = {"smooth", "nonsmooth", "noisy"}


def stored(name: str, budget: int = STORED_BUDGET, delta: Any = None) -> pd.DataFrame:
    """Runs that ship with hjlib, as they are too slow for a notebook; data/README.md lists them.

    They had 100·(n + 1) evaluations. What was reached after a smaller `budget` is left out.
    `delta` chooses first steps as in `cutest_runs`. The default is all, but for "large" Δ = 1.
    """
    if name not in STORED:
        raise ValueError(unknown("stored runs", name, STORED))
    runs = within(read_runs(shipped(f"data/{name}/runs.csv")), budget)
    delta = DEFAULTS["delta"] if delta is None and name == "large" else delta
    return runs if delta is None else _at_steps(runs, delta)


def cutest_runs(
    delta: Any = 1.0, budget: int = STORED_BUDGET, like: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The stored runs on CUTEst. `related` marks relatives of the tuning problems.

    `delta` is 1 or 0.2 for all our methods. Or it lists notebook 03's six values, for the paper's
    methods on the unrelated problems, and `adaptive` keeps its default. What was reached after a
    smaller `budget` counts as not reached.

    With `like`, a table of runs, there are only its methods, on the unrelated problems. There are
    none, unless it is of Moré-Wild problems, and the budget and all its methods are stored.
    """
    runs = pd.concat([stored("cutest", budget), stored("unrelated", budget)], ignore_index=True)
    runs = _at_steps(runs.drop_duplicates(["problem", "method", "delta"]), delta)
    runs = runs.assign(related=runs["problem"].str.removeprefix("cutest:").isin(RELATIVES))
    if like is None:
        return runs
    runs, methods = runs[~runs["related"]].drop(columns="related"), set(like["method"])
    suites = {origin(name)[0] for name in set(like["problem"])}
    comparable = suites <= TUNING_SUITES and methods <= set(runs["method"])
    return runs[runs["method"].isin(methods) & comparable & (budget <= STORED_BUDGET)]


def _at_steps(runs: pd.DataFrame, delta: Any) -> pd.DataFrame:
    """Keep a method's runs at these Δ if it has them all. Peers have no Δ, and stay."""
    steps = read_grid(positive, "delta", delta)
    chosen = runs["delta"].isin(steps)
    chosen &= chosen.groupby([runs["problem"], runs["method"]]).transform("sum") == len(steps)
    if len(steps) > 1:
        chosen |= (runs["method"] == "adaptive") & (runs["delta"] == DEFAULTS["delta"])
    return runs[chosen | runs["delta"].isna()].reset_index(drop=True)


def slow_peer_runs(problems: Iterable[Any], budget: int) -> pd.DataFrame:
    """The stored result of `make peers`, if it has these problems and this budget."""
    runs, problems = stored("peers"), as_given(problems)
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


def installed(methods: Iterable[Any], without: Any = None) -> tuple[list[Any], list[str]]:
    """The methods that can run here, less the one named `without`, and the peers whose package is
    missing. A notice names those."""
    missing = [m for m in methods if m in PEERS and not is_installed(str(PEERS[m].package))]
    if missing:
        print("Left out, as not installed (see the `peers` extra):", *missing)
    return [method for method in methods if method not in [*missing, without]], missing
