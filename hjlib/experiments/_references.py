"""Reference values for problems whose best f is not known."""

import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

from hjlib._analysis.labels import named
from hjlib._formats.text import Text, for_markdown, number, sentences
from hjlib._inputs.typed import read_names, write_line
from hjlib._problems import (
    Estimated,
    Loaded,
    Problem,
    as_given,
    load_problems,
)
from hjlib._problems.sharing import sharing_a_minimum
from hjlib._sweeps.sweep import sweep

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
        _show(_about_references(runs, sharing_a_minimum(missing)))
    reached, estimated = runs.groupby("problem")["f_best"].min().dropna(), {}
    for group in sharing_a_minimum(q for q in loaded if q._known_best is None):
        values = [reached[q.name] for q in group if q.name in reached]
        values += [q.f_best for q in group if q.f_best is not None]
        lowest: Any = min(values, default=None)
        for problem in (q for q in group if q.f_best != lowest):
            estimated[problem] = Estimated(**vars(problem) | {"f_best": lowest})
    return Loaded((estimated.get(problem, problem) for problem in loaded), as_given(loaded))


def _about_references(runs: pd.DataFrame, groups: Sequence[list[Problem]] = ()) -> Text:
    """Give a sentence on the problems that got a reference, and one on those that got none."""
    sharing = {problem.name: [q.name for q in group] for group in groups for problem in group}
    findings = []
    for failed, part in runs.groupby(runs["f_best"].isna()):
        name, more = part["problem"].iloc[0], part["problem"].nunique() - 1
        own = part[part["problem"].isin(sharing.get(name, [name]))]
        best = own.sort_values("fun", kind="stable").iloc[0]
        subject = for_markdown(name) + (f", like {more} more," if more else "")
        source = f"the best of {len(own)} runs" if len(own) > 1 else "a run"
        finding = f"takes its reference from {source} of adaptive, which reached f = "
        finding += f"{_in_full(best['fun'])} in {best['nfev']:,} evaluations"
        if failed:
            finding = "gets no reference from adaptive, which did not improve on its start"
        if best["status"] != "converged":
            finding += f" and ended with {named(best['status'])}"
        findings.append(f"With no known best value, {subject} {finding}")
    return sentences(findings)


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
