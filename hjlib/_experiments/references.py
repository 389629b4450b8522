"""Reference values for problems whose best f is not known."""

import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib import sweep
from hjlib._inputs.typed import read_names, write_line
from hjlib._names import named
from hjlib._problems import (
    Estimated,
    Loaded,
    Problem,
    as_given,
    load_problems,
    sharing_a_minimum,
)
from hjlib._text import Text, for_markdown, number

REFERENCE: dict[str, Any] = {"eps": 1e-6, "budget": 1000}  # the defaults of `minimize`


def with_best(problems: Any, runs: pd.DataFrame | None = None, **where: Any) -> list[Problem]:
    """The problems, loaded, with an estimate wherever `f_best` is unknown.

    The estimate is the lowest value that `adaptive` reaches at its default options, and a line says
    what that is. Problems that differ only in their starts share it. `where` is any of `sweep`'s
    `repeats`, `seed`, `relative`, `cache`, `workers`, `store` and `scheduler`. A sweep that gets
    clearly lower is scored against its own lowest value. Give its `runs` here to pass that on.
    """
    if not isinstance(problems, Loaded):
        problems = read_names("problems", problems)
    loaded = load_problems(problems)
    if runs is None:
        if not (missing := [problem for problem in loaded if problem.f_best is None]):
            return loaded
        runs = sweep(missing, "adaptive", **REFERENCE, **where)
        _show(_about_references(runs, sharing_a_minimum(missing)[0]))
    reached, estimated = runs.groupby("problem")["f_best"].min().dropna(), {}
    for group in sharing_a_minimum(q for q in loaded if q._known_best is None):
        values = [reached[q.name] for q in group if q.name in reached]
        values += [q.f_best for q in group if q.f_best is not None]
        lowest: Any = min(values, default=None)
        for problem in (q for q in group if q.f_best != lowest):
            estimated[problem] = Estimated(**vars(problem) | {"f_best": lowest})
    return Loaded((estimated.get(problem, problem) for problem in loaded), as_given(loaded))


def _about_references(runs: pd.DataFrame, sharing: Iterable[Problem] = ()) -> Text:
    """Say where the first problem's reference comes from. `sharing` have the same minimum."""
    name, more = runs["problem"].iloc[0], runs["problem"].nunique() - 1
    own = runs[runs["problem"].isin([name, *(problem.name for problem in sharing)])]
    best = own.sort_values("fun", kind="stable").iloc[0]
    others = f", like {more} more," if more else ""
    source = f"the best of {len(own)} runs" if len(own) > 1 else "a run"
    ending = "" if best["status"] == "converged" else f" and ended with {named(best['status'])}"
    return Text(
        f"With no known best value, {for_markdown(name)}{others} takes its reference from "
        f"{source} of adaptive, which reached f = {_in_full(best['fun'])} in {best['nfev']:,} "
        f"evaluations{ending}."
    )


def _in_full(f: float) -> str:
    """Give six digits, or four decimals if that is more, so that an offset in f hides nothing."""
    return f"{round(f, 4):.15g}".replace("-", "−") if 100 <= abs(f) < 1e15 else number(float(f))


def _show(text: Text) -> None:
    from IPython import get_ipython
    from IPython.display import display

    if get_ipython():
        display(text)
    else:
        write_line(text, sys.stdout)
