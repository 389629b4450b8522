"""What the notebooks of hjlib 0.3 took from `hjlib._notebook`."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib import experiments, export, parameters, sweep
from hjlib._experiments.references import REFERENCE, _about_references
from hjlib._names import named
from hjlib._problems import Problem, load_problems
from hjlib._sweeps import ARGUMENTS
from hjlib._text import Text, listing, short

UNLESS_GIVEN: Any = {"m": 4, "alpha": 1, "delta": 1, "eps": 1e-10, "scheduler": None}


def begin(
    section: str, variables: dict[str, Any], single: Iterable[str] = ()
) -> tuple[SimpleNamespace, export.Export]:
    """The checked parameters, apart from the notebook's variables, and the export."""
    given = {name: variables[name] for name in parameters.among(variables)}
    begun = export.begin(section, given, single)
    return SimpleNamespace(**given), begun


def chosen_problem(p: SimpleNamespace) -> Problem:
    return experiments.one_problem(p.problem, p.x0)


def sweeps(problems: Any, p: SimpleNamespace, *changes: dict[str, Any]) -> list[Any]:
    """A table of runs for each set of changes to the parameters, all scored against one best value
    a problem, and then a sentence on the reference runs."""

    def run(problems: list[Problem], change: dict[str, Any]) -> pd.DataFrame:
        given = UNLESS_GIVEN | vars(p) | change | {"problems": problems}
        return sweep(**{name: given[name] for name in ARGUMENTS if name in given})

    loaded, sentence = load_problems(problems), Text("")
    if missing := [problem for problem in loaded if problem.f_best is None]:
        references = run(missing, {"methods": "adaptive", "delta": 1} | REFERENCE)
        loaded = experiments.with_best(loaded, references)
        sentence = _about_references(references)
    tables = [run(loaded, change) for change in changes]
    if ((runs := pd.concat(tables)).groupby("problem")["f_best"].nunique() > 1).any():
        tables = [run(experiments.with_best(loaded, runs), change) for change in changes]
    return [*tables, sentence]


def unsolved(runs: pd.DataFrame) -> Text:
    """A sentence on the problems that no run solved, if there are any."""
    left = runs.groupby("problem", sort=False).filter(lambda part: not part["solved"].any())
    names = list(map(named, left["problem"].unique()))
    if len(names) == 1 and left["f_best"].notna().all():
        reached, best = short(left["fun"].min()), short(left["f_best"].min())
        return Text(f"No run solves {names[0]}: the lowest f is {reached}, and the best {best}.")
    names = names if len(names) < 7 else [*names[:5], f"{len(names) - 5} more"]
    return Text(f"No run solves {listing(names, 'or')}." if names else "")
