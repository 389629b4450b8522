"""The notebooks' experiments that are not sweeps, and stored data."""

import dataclasses
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hjlib import minimize, profiles, sweep
from hjlib._compat.analysis import uphill_moves
from hjlib._files import read_table, shipped
from hjlib._inputs.checks import Vector, is_installed, unknown
from hjlib._inputs.typed import read_names
from hjlib._methods import METHODS, Run, check_settings
from hjlib._names import named
from hjlib._problems import (
    RELATIVES,
    Estimated,
    Loaded,
    Problem,
    as_given,
    load_problems,
    paper_function,
    resized,
)
from hjlib._scoring import within
from hjlib._sweeps import PEERS, load_methods, read_runs
from hjlib._text import Text, short
from hjlib._usercode.source import name_of, names_a_file

__all__ = [
    "crawl",
    "cutest_runs",
    "installed",
    "one_at_a_time",
    "one_problem",
    "pelts",
    "rough",
    "slow_peer_runs",
    "start_map",
    "stored",
    "traces",
    "uphill_moves",
    "with_best",
]

BOTH = ("hjmds", "mhjmds")
MAP_MAXFEV = 10_000
STORED = ("constrained", "cutest", "large", "peers", "unrelated")
STORED_BUDGET = 100
REFERENCE: dict[str, Any] = {"eps": 1e-6, "budget": 1000}  # the defaults of `minimize`


def one_problem(problem: Any, x0: Any = None) -> Problem:
    """A name, a `Problem` or a plain function as one problem, from `x0` if that is given.

    It is for following the paper's steps, which know no constraints, so those are refused.
    """
    if callable(problem):
        if x0 is None:
            raise ValueError("problem is a function, which has no start of its own: set x0")
        return Problem(name_of(problem), problem, x0)
    chosen, *others = load_problems(problem)
    if others:
        raise ValueError(
            f"problem takes one, and {problem} holds {len(others) + 1}: name one of them, or "
            "give it a variable of its own in your file"
        )
    if chosen.constraints:
        raise ValueError(
            f"{chosen.name!r} has constraints, and the paper's steps know none: notebook 07 draws "
            "a search under constraints, and notebook 02 sweeps one"
        )
    if x0 is None:
        return chosen
    if np.size(x0) != chosen.n:
        raise ValueError(f"x0 has {np.size(x0)} numbers, and {chosen.name!r} {chosen.n} variables")
    return dataclasses.replace(chosen, x0=x0)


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


def traces(fun: Any, x0: Any, methods: Iterable[Any] = BOTH, **options: Any) -> pd.DataFrame:
    """Each method's trace. `uphill` marks the pattern points that are no lower than the base."""
    found = (minimize(fun, x0, method, trace=True, **options).trace for method in methods)
    return pd.concat((trace.to_table(trace.method) for trace in found), ignore_index=True)


def crawl(starts: int = 150, maxfev: int = 2000) -> pd.DataFrame:
    """HJMDS on (x₁ − 1)² + (x₂ − 2)², with and without the guard against rounding.

    Where a run was cut off at `maxfev`, the most evaluations are not known, and are left empty.
    """

    def evaluations(x0: Vector, guard: bool) -> int:
        settings = check_settings(x0, None, delta=0.2, alpha=1, m=1, eps=1e-4)
        run = Run(METHODS["hjmds"].steps(settings, guard=guard), maxfev)
        while run.status is None:
            a, b = (run.request[0] - (1, 2)).tolist()
            run.advance(a * a + b * b)
        return run.nfev

    points, rows = np.random.default_rng(0).uniform(0, 4, (starts, 2)), []
    for guard in (False, True):
        counts = np.array([evaluations(x0, guard) for x0 in points])
        cut_off = (counts == maxfev).sum()
        rows.append((guard, starts, cut_off, None if cut_off else counts.max()))
    table = pd.DataFrame(rows, columns=["guard", "starts", "cut off", "most evaluations"])
    return table.astype({"most evaluations": "Int64"})


def start_map(starts: int, eps_grid: Iterable[float]) -> pd.DataFrame:
    """Both methods at the paper's settings on its function, from a square grid on [0, 4]²."""
    centres, rows = (np.arange(starts) + 0.5) * 4 / starts, []
    for eps, x1, x2 in itertools.product(eps_grid, centres, centres):
        row = {"eps": eps, "x1": x1, "x2": x2}
        for method in BOTH:
            end = minimize(paper_function, [x1, x2], method, delta=0.2, eps=eps, maxfev=MAP_MAXFEV)
            row |= {f"nfev_{method}": end.nfev, f"fun_{method}": end.fun}
        rows.append(row)
    return pd.DataFrame(rows)


def installed(methods: Iterable[Any]) -> tuple[list[Any], list[str]]:
    """The methods that can run here, and the peers whose package is missing."""
    missing = [m for m in methods if m in PEERS and not is_installed(str(PEERS[m].package))]
    return [method for method in methods if method not in missing], missing


def one_at_a_time(
    runs: pd.DataFrame, sizes: Iterable[int], methods: Any, **options: Any
) -> pd.DataFrame:
    """The scalable problems among a grid's `runs`, at other sizes. Each of m, α and Δ takes its
    values in turn, with the others at the method's best. `options` go to `sweep`."""
    parts, best = [], profiles.by_setting(runs, top=1).set_index("method")
    size_of = {name: size for size in sizes for name in resized(runs["problem"].unique(), size)}
    for name, method in load_methods(methods).items() if size_of else ():
        centre = {key: best.loc[name, key] for key in method.uses}
        for varied in method.uses:
            values = {varied: runs[varied].dropna().unique().tolist()}
            found = sweep(list(size_of), [method], **centre | values, **options)
            parts.append(found.assign(size=found["problem"].map(size_of), varied=varied))
    if not parts:
        return runs[:0]
    return profiles.scored(pd.concat(parts, ignore_index=True), runs["tau"].iloc[0])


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
