"""Reference values for problems whose best f is not known."""

from typing import Any

import pandas as pd

from hjlib import sweep
from hjlib._inputs.typed import read_names
from hjlib._names import named
from hjlib._problems import (
    Estimated,
    Loaded,
    Problem,
    as_given,
    load_problems,
)
from hjlib._text import Text, short

REFERENCE: dict[str, Any] = {"eps": 1e-6, "budget": 1000}  # the defaults of `minimize`


def with_best(problems: Any, runs: pd.DataFrame | None = None, **where: Any) -> list[Problem]:
    """The problems, loaded, with an estimate wherever `f_best` is unknown.

    The estimate comes from one run of `adaptive` at its default options, and a line says what that
    reached. `where` is `sweep`'s `workers`, `store` and `scheduler`. A sweep that gets clearly
    lower is scored against its own lowest value. Give its `runs` here to pass that on to the next.
    """
    if not isinstance(problems, Loaded):
        problems = read_names("problems", problems)
    loaded = load_problems(problems)
    if runs is None:
        if not (missing := [problem for problem in loaded if problem.f_best is None]):
            return loaded
        runs = sweep(missing, "adaptive", **REFERENCE, **where)
        _show(_about_references(runs))
    lowest = runs.groupby("problem")["f_best"].min().dropna()

    def estimated(problem: Problem) -> Problem:
        if problem._known_best is not None or problem.name not in lowest:
            return problem
        if problem.f_best is not None and problem.f_best <= lowest[problem.name]:
            return problem
        return Estimated(**vars(problem) | {"f_best": lowest[problem.name]})

    return Loaded(map(estimated, loaded), as_given(loaded))


def _about_references(runs: pd.DataFrame) -> Text:
    first = runs.iloc[0]
    others = f", like {len(runs) - 1} more," if len(runs) > 1 else ""
    ending = "" if first["status"] == "converged" else f" and ended with {named(first['status'])}"
    return Text(
        f"With no known best value, {named(first['problem'])}{others} takes its reference from "
        f"a run of adaptive, which reached f = {short(first['fun'])} in {first['nfev']:,} "
        f"evaluations{ending}."
    )


def _show(text: Text) -> None:
    from IPython import get_ipython
    from IPython.display import display

    if get_ipython():
        display(text)
    else:
        print(text)
