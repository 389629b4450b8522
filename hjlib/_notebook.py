"""What the notebooks share: their parameters, and sweeps with one best value a problem.

It is their only private import, so that users' copies of them pin no other private module.
"""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib import parameters
from hjlib._files import shipped
from hjlib._methods import OWN_METHODS, expand_or_contract
from hjlib._problems import ACCURACIES, RELATIVES, Problem, load_problems
from hjlib._results.folder import from_csv
from hjlib._results.scoring import SLACK, judged, within
from hjlib._sweeps import best_value, joined, run_grid, score
from hjlib._text import label, listing, named, number, short
from hjlib.export import Export
from hjlib.prose import Text

__all__ = ["begin", "chosen_problem", "stored", "sweeps", "unsolved"]
# Passed on from other private modules:
__all__ += ["OWN_METHODS", "RELATIVES", "expand_or_contract", "judged", "label", "named", "number"]

UNLESS_GIVEN: Any = {"m": 4, "alpha": 1, "delta": 1, "eps": 1e-10, "scheduler": None}
# The defaults of `minimize`.
REFERENCE = {"methods": "adaptive", "delta": 1, "eps": 1e-6, "budget": 1000}


def begin(
    section: str, variables: dict[str, Any], single: Iterable[str] = ()
) -> tuple[SimpleNamespace, Export]:
    """The parameters among a notebook's variables, checked, and the export of its results."""
    given = {name: variables[name] for name in parameters.READERS if name in variables}
    out = parameters.read(out=given["out"]).out
    Path(out or ".").expanduser().mkdir(parents=True, exist_ok=True)  # so `gather` sees a failure
    p = parameters.read(single, **given)
    return p, Export(section, p)


def chosen_problem(p: SimpleNamespace) -> Problem:
    """The one problem that the parameters name, from their start if they give one."""
    problem, *others = load_problems(p.problem)
    if others:
        raise ValueError(
            f"problem takes one, and {p.problem} holds {len(others) + 1}: name one of them, or "
            "give it a variable of its own in your file"
        )
    if p.x0 is not None and len(p.x0) != problem.n:
        raise ValueError(f"x0 has {len(p.x0)} numbers, and {problem.name!r} {problem.n} variables")
    return problem if p.x0 is None else dataclasses.replace(problem, x0=p.x0)


def sweeps(problems: Any, p: SimpleNamespace, *changes: dict[str, Any]) -> list[Any]:
    """A table of runs for each set of changes to the parameters, and then a sentence.

    All are scored against one best value a problem. Where none is known, one run of `adaptive`
    gives a reference, of which the sentence tells.
    """
    loaded = load_problems(problems)

    def run(problems: list[Problem], change: dict[str, Any]) -> dict[Problem, Any]:
        options = vars(parameters.read(**UNLESS_GIVEN | vars(p) | change))
        return dict(run_grid(problems, SimpleNamespace(**options)))

    unknown = [problem for problem in loaded if problem.f_best is None]
    found = run(unknown, REFERENCE) if unknown else {}
    references = {problem: [*found[problem].values()] for problem in unknown}
    grids, best = [run(loaded, change) for change in changes], {}
    for problem in loaded:
        reference = references.get(problem, [])
        outcomes = [outcome for grid in grids for outcome in grid[problem].values()]
        best[problem] = lowest = best_value(problem, reference + outcomes)
        # A reference that a run beats by a mere hair stands, so that batches can be pooled.
        if reference and (values := reference[0].values):
            hair = SLACK * min(ACCURACIES.values()) * (values[0] - lowest)
            best[problem] = values[-1] if values[-1] - lowest <= hair else lowest
    tables = [joined(score(q, grid[q], best[q]) for q in loaded) for grid in grids]
    return [*tables, _about({q.name: run for q, [run] in references.items()})]


def stored(name: str, budget: int = 100) -> pd.DataFrame:
    """The runs that `make large` or `make unrelated` has stored, within a budget."""
    return within(from_csv(shipped(f"data/{name}/runs.csv")), budget)


def _about(references: dict[str, Any]) -> Text:
    if not references:
        return Text("")
    (name, first), *others = references.items()
    more = f", as {len(others)} more problems do," if others else ""
    end = "" if first.status == "converged" else f" and ended with {named(first.status)}"
    return Text(
        f"With no known best value, {named(name)}{more} takes its reference from a run of "
        f"adaptive, which reached f = {short(first.fun)} in {first.nfev:,} evaluations{end}."
    )


def unsolved(runs: pd.DataFrame) -> Text:
    """A sentence on the problems that no run solved, if there are any."""
    left = runs.groupby("problem", sort=False).filter(lambda part: not part["solved"].any())
    names = list(map(named, left["problem"].unique()))
    if len(names) == 1 and left["f_best"].notna().all():
        reached, best = short(left["fun"].min()), short(left["f_best"].min())
        return Text(f"No run solves {names[0]}: the lowest f is {reached}, and the best {best}.")
    names = names if len(names) < 7 else [*names[:5], f"{len(names) - 5} more"]
    return Text(f"No run solves {listing(names, 'or')}." if names else "")
