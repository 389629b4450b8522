"""The outcomes of runs as a table."""

import itertools
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from hjlib._formats.files import read_table
from hjlib._methods import SWEPT
from hjlib._problems import Problem, identity
from hjlib._problems.suites import origin
from hjlib._scoring import ACCURACIES, first_reaching
from hjlib._sweeps.outcome import Outcomes, Setting

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd

RUN = {"problem": str, "n": int, "method": str} | {name: p.dtype for name, p in SWEPT.items()}
END = {"nfev": int, "fun": float, "status": str, "f_best": float}
COLUMNS = RUN | END | dict.fromkeys(ACCURACIES, float)


def table_of(
    problem: Problem, starts: list[Outcomes], settings: list[Setting], f_best: float
) -> "pd.DataFrame":
    """Score the runs with these settings, from each of a problem's starts."""
    import pandas as pd

    rows = []
    for outcomes, setting in itertools.product(starts, settings):
        outcome = outcomes[setting]
        reached = first_reaching(outcome, f_best)
        needed = [None if i is None else outcome.counts[i] for i in reached]
        run = problem.name, problem.n, setting.method, *(getattr(setting, name) for name in SWEPT)
        rows.append((*run, outcome.nfev, outcome.fun, outcome.status, f_best, *needed))
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    if len(starts) > 1:
        table.insert(2, "start", table.index // len(settings))
    return table


def read_runs(path: Path) -> "pd.DataFrame":
    """Read a runs.csv. A parameter that it has no column for was not used."""
    runs = read_table(path)
    return runs.assign(**{name: math.nan for name in SWEPT if name not in runs})


def joined(tables: Iterable["pd.DataFrame"]) -> "pd.DataFrame":
    """Join tables, with a warning if any run failed."""
    import pandas as pd

    runs = pd.concat(tables, ignore_index=True)
    failed = runs[runs["status"].str.startswith("error")]
    if len(failed):
        warnings.warn(
            f"{len(failed)} of {len(runs)} runs failed (see the status column); the first, on "
            f"{failed['problem'].iloc[0]!r}, with {failed['status'].iloc[0]}",
            stacklevel=4,
        )
    return runs


def with_shared_functions(runs: "pd.DataFrame", problems: list[Problem]) -> "pd.DataFrame":
    """Add a column `function` if some problems share a `fun`, and their names do not show it."""
    firsts: dict[object, str] = {}
    first_of = {q.name: firsts.setdefault(identity(q.fun), q.name) for q in problems}
    if all(
        name == first or origin(name)[1] == origin(first)[1] for name, first in first_of.items()
    ):
        return runs
    functions = {name: origin(first)[1] for name, first in first_of.items()}
    return runs.assign(function=runs["problem"].map(functions))
