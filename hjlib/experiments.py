"""The notebooks' experiments that are not sweeps, and stored data."""

import contextlib
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hjlib import minimize, profiles, sweep
from hjlib._files import shipped
from hjlib._inputs.checks import Vector, is_installed
from hjlib._methods import METHODS, Run, check_settings
from hjlib._problems import RELATIVES, Problem, load_problems, origin, paper_function, resized
from hjlib._results.scoring import within
from hjlib._solver import Search
from hjlib._sweeps import PEERS, load_methods
from hjlib._usercode.source import names_a_file

__all__ = [
    "crawl",
    "cutest_runs",
    "installed",
    "one_at_a_time",
    "pelts",
    "rough",
    "slow_peer_runs",
    "start_map",
    "traces",
    "uphill_moves",
]

BOTH = ("hjmds", "mhjmds")
MAP_MAXFEV = 10_000
STORED_BUDGET = 100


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
        rows.append(
            (guard, starts, (cut := (counts == maxfev).sum()), None if cut else counts.max())
        )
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


def uphill_moves(problems: Iterable[str | Problem], eps: float, budget: int) -> pd.DataFrame:
    """By suite, HJMDS's pattern moves at the paper's settings: how many go uphill, and how
    many of those are followed by an exploration that still ends below the base."""
    rows = []
    for problem in load_problems(problems):
        options: dict[str, Any] = {"bounds": problem.bounds, "maxfev": budget * (problem.n + 1)}
        search = Search(problem.x0, "hjmds", delta=0.2, eps=eps, trace=True, **options)
        with contextlib.suppress(Exception):  # as in a sweep, an error in f ends that run alone
            while not search.done:
                search.tell(problem.fun(search.ask()))
        counts = np.zeros(3, int)
        for now, after in itertools.pairwise(search.result.trace.iterations):
            if not np.array_equal(now.start, now.base):
                uphill = now.f_start >= now.f_base
                counts += (1, uphill, uphill and after.f_base < now.f_base)
        rows.append((origin(problem.name)[0], *counts))
    table = pd.DataFrame(rows, columns=["suite", "pattern moves", "uphill", "then successful"])
    return table.groupby("suite", sort=False, as_index=False).sum()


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
    return (
        profiles.scored(pd.concat(parts, ignore_index=True), runs["tau"].iloc[0])
        if parts
        else runs[:0]
    )


def cutest_runs(delta: float = 1.0, budget: int = STORED_BUDGET) -> pd.DataFrame:
    """The stored result of `make cutest`, with our methods at Δ = 1 or 0.2.

    What was reached after a smaller `budget` counts as not reached. `related` marks relatives of
    the tuning problems.
    """
    runs = pd.read_csv(shipped("data/cutest/runs.csv"))
    runs = within(runs[runs["delta"].fillna(delta) == delta].reset_index(drop=True), budget)
    return runs.assign(related=runs["problem"].str.removeprefix("cutest:").isin(RELATIVES))


def slow_peer_runs(problems: Iterable[Any], budget: int) -> pd.DataFrame:
    """The stored result of `make peers`, if it has these problems and this budget."""
    runs = pd.read_csv(shipped("data/peers/runs.csv"))
    built_in = all(isinstance(name, str) and not names_a_file(name) for name in problems)
    names = {problem.name for problem in load_problems(problems)} if built_in else set()
    usable = budget == STORED_BUDGET and names <= set(runs["problem"])
    return runs[runs["problem"].isin(names) & usable]


def rough(name: str) -> pd.DataFrame:
    """A stored table of `make rough`: "success", "saddles", "noise" or "cost"."""
    return pd.read_csv(shipped(f"data/rough/{name}.csv"))


def pelts() -> pd.DataFrame:
    """Thousands of hare and lynx pelts taken in by the Hudson's Bay Company, 1900 to 1920."""
    return pd.read_csv(shipped("data/inputs/pelts.csv"))
