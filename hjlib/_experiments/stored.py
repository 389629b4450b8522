"""The runs and data that ship with hjlib, and the peers that can run here."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib._files import read_table, shipped
from hjlib._inputs.checks import is_installed, unknown
from hjlib._problems import as_given, load_problems
from hjlib._problems.suites import RELATIVES
from hjlib._scoring import within
from hjlib._sweeps import read_runs
from hjlib._usercode import names_a_file

STORED = ("constrained", "cutest", "large", "peers", "tuned", "unrelated")
STORED_BUDGET = 100


def stored(name: str, budget: int = STORED_BUDGET) -> pd.DataFrame:
    """Runs that ship with hjlib, as they are too slow for a notebook; data/README.md lists them.

    They had 100·(n + 1) evaluations. What was reached after a smaller `budget` is left out.
    """
    if name not in STORED:
        raise ValueError(unknown("stored runs", name, STORED))
    return within(read_runs(shipped(f"data/{name}/runs.csv")), budget)


def cutest_runs(delta: float = 1.0, budget: int = STORED_BUDGET) -> pd.DataFrame:
    """The stored result of `make cutest`, with our methods at Δ = 1 or 0.2.

    What was reached after a smaller `budget` counts as not reached. `related` marks relatives of
    the tuning problems.
    """
    runs = stored("cutest", budget)
    runs = runs[runs["delta"].fillna(delta) == delta].reset_index(drop=True)
    return runs.assign(related=runs["problem"].str.removeprefix("cutest:").isin(RELATIVES))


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


def installed(methods: Iterable[Any]) -> tuple[list[Any], list[str]]:
    """The methods that can run here, and the peers whose package is missing."""
    from hjlib._extensions.peers.catalogue import PEERS

    missing = [m for m in methods if m in PEERS and not is_installed(str(PEERS[m].package))]
    return [method for method in methods if method not in missing], missing
