"""What undermines a study's answer, in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hjlib._analysis.doubts import failures, never_solved, runaways, weak_goals
from hjlib._formats.text import Text, for_markdown
from hjlib._prose.sentences import fill


def about_the_runs(runs: pd.DataFrame) -> Iterator[str]:
    """Say if runs failed or ran away, and if most problems are never solved."""
    failed, lost, unsolved = failures(runs), runaways(runs), never_solved(runs)
    if len(failed):
        error = failed["status"].iloc[0].removeprefix("error: ").rstrip(".")
        yield fill(
            "{} of {} runs ended in an error, on {}; the first with {}. Give `bounds` "
            "that keep x where f is defined, or let f return NaN elsewhere",
            *(len(failed), len(runs), _names(failed), Text(for_markdown(error))),
        )
    if len(lost):
        yield fill(
            "On {}, f falls without bound: {} runs ran away, and count as unsolved. Give `bounds` "
            "that keep x where it makes sense",
            *(_names(lost), len(lost)),
        )
    if len(unsolved) and len(failed) + len(lost) < len(runs):
        yield fill("No run solves {:or}: raise `budget` or `tau`", _names(unsolved))


def about_the_goals(runs: pd.DataFrame, problems: Any) -> Iterator[str]:
    """Say if a huge f at the start makes "solved" mean little on most of the problems."""
    weak = weak_goals(runs, problems)
    if len(weak) > runs["problem"].nunique() / 2:
        yield fill(
            "A huge f at the start makes the test weak: on {}, any f up to {} counts as solved, "
            "where the best is {}. A lower `tau` makes it stricter",
            *(_names(weak)[0], weak["f_goal"].iloc[0], weak["f_best"].iloc[0]),
        )


def _names(runs: pd.DataFrame) -> list[Text]:
    return [Text(for_markdown(name)) for name in runs["problem"].unique()]
