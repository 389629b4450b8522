"""The outcomes of runs as a table, scored against one best value a problem."""

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hjlib._problems import ACCURACIES, Problem, first_reaching
from hjlib._sweeps.batch import Outcome, Setting

if TYPE_CHECKING:  # workers, and the reader of parameters, import this file and need no pandas
    import pandas as pd

COLUMNS = {
    "problem": str, "n": int, "method": str, "m": "Int64", "alpha": float, "delta": float,
    "nfev": int, "fun": float, "status": str, "f_best": float, **dict.fromkeys(ACCURACIES, float),
}  # fmt: skip


def best_value(problem: Problem, outcomes: Iterable[Outcome]) -> float:
    """The known one, or else the lowest reached. NaN, which none reaches, if no run improved."""
    if problem.f_best is not None:
        return problem.f_best
    # After a start where f is not finite, the first finite value is an improvement too.
    improved = (o.values[-2:] for o in outcomes if o.counts and o.counts[-1] > 1)
    return min((f for last in improved for f in last if math.isfinite(f)), default=math.nan)


def score(problem: Problem, outcomes: dict[Setting, Outcome], f_best: float) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for setting, outcome in outcomes.items():
        reached = first_reaching(outcome.values, f_best)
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
