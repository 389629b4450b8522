"""The outcomes of runs as a table."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hjlib._problems import Problem
from hjlib._scoring import ACCURACIES, best_value, first_reaching
from hjlib._sweeps.batch import Outcome, Setting

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd

COLUMNS = {
    "problem": str, "n": int, "method": str, "m": "Int64", "alpha": float, "delta": float,
    "nfev": int, "fun": float, "status": str, "f_best": float, **dict.fromkeys(ACCURACIES, float),
}  # fmt: skip


def table_of(problem: Problem, outcomes: dict[Setting, Outcome]) -> "pd.DataFrame":
    import pandas as pd

    rows, f_best = [], best_value(problem, outcomes.values())
    for setting, outcome in outcomes.items():
        reached = first_reaching(outcome, f_best)
        needed = [None if i is None else outcome.counts[i] for i in reached]
        rows.append((problem.name, problem.n, *setting[:4], *outcome[:3], f_best, *needed))
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def joined(tables: Iterable["pd.DataFrame"]) -> "pd.DataFrame":
    """As one table, with a warning if any run failed."""
    import pandas as pd

    runs = pd.concat(tables, ignore_index=True)
    if len(failed := runs[runs["status"].str.startswith("error")]):
        warnings.warn(
            f"{len(failed)} of {len(runs)} runs failed (see the status column); the first, on "
            f"{failed['problem'].iloc[0]!r}, with {failed['status'].iloc[0]}",
            stacklevel=3,
        )
    return runs
