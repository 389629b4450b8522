"""`sweep`: every setting of some methods on some problems, as a tidy table."""

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import joblib
import pandas as pd
from tqdm import tqdm

from hjlib._common import require
from hjlib._methods import OWN_METHODS
from hjlib._problems import ACCURACIES, Problem, first_reaching, load_problems
from hjlib._sweeps.batch import Outcome, Setting
from hjlib._sweeps.grid import ARGUMENTS, axes, count_runs
from hjlib._sweeps.peers import PEERS
from hjlib._sweeps.store import Store
from hjlib._sweeps.workers import Batch, connect, run_locally, run_on_cluster

LARGEST_BATCH = 256  # larger stacks gain no speed, and a crash loses the batches under way
COLUMNS = {
    "problem": str, "n": int, "method": str, "m": "Int64", "alpha": float, "delta": float,
    "nfev": int, "fun": float, "status": str, "f_best": float, **dict.fromkeys(ACCURACIES, float),
}  # fmt: skip


def sweep(
    problems: str | Problem | Iterable[str | Problem],
    methods: str | Iterable[str] = ("hjmds", "mhjmds"),
    *,
    m: Any = 4,
    alpha: Any = 1.0,
    delta: Any = 1.0,
    eps: float = 1e-10,
    budget: int = 100,
    workers: int = 1,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run each method on each problem, for every combination of `m`, `alpha` and `delta`.

    Parameters
    ----------
    problems
        `Problem` objects, or anything that `load_problems` takes.
    methods
        Those of `minimize`, and the peers "nelder-mead", "powell", "cobyqa", "bfgs",
        "newuoa", "praxis" and "pymoo". A parameter that a method does not use adds no runs.
    m, alpha, delta
        A value or a list of values.
    budget
        Evaluations a run, in units of n + 1.
    workers
        Local processes; -1 is one a core.
    store
        A folder that keeps finished runs, so that a rerun does only what is missing.
    scheduler
        The address of a Dask scheduler, to use in place of local workers.

    Returns
    -------
    pandas.DataFrame
        A row a run. The columns ``evals_1e-1`` to ``evals_1e-7`` give the evaluations
        needed to reach f ≤ f_best + τ·(f(x0) − f_best), or NaN if the run never did.

    Examples
    --------
    >>> sweep("paper", delta=0.2, eps=0.1)[["method", "nfev"]]
       method  nfev
    0   hjmds    38
    1  mhjmds    24
    """
    given = locals()
    p = SimpleNamespace(**{name: read(name, given[name]) for name, read in ARGUMENTS.items()})
    loaded = load_problems(p.problems)
    total = count_runs(len(loaded), p.methods, vars(p))
    for peer in set(p.methods) & set(PEERS):
        require(PEERS[peer].package, "peers")
    grid = [
        (method, *values, None if method in PEERS else p.eps)
        for method in p.methods
        for values in itertools.product(*axes(method, vars(p)))
    ]
    by_size = {
        n: [Setting._make((*row, p.budget * (n + 1))) for row in grid]
        for n in {q.n for q in loaded}
    }
    wanted = {problem.name: by_size[problem.n] for problem in loaded}
    by_name = {problem.name: problem for problem in loaded}
    saved = None if p.store is None else Store(p.store, p.methods)

    # A problem is scored, and its records let go, as soon as its last run is in.
    pending: dict[str, dict[Setting, Outcome]] = {name: {} for name in wanted}
    tables: dict[str, pd.DataFrame] = {}

    def collect(name: str, outcomes: dict[Setting, Outcome]) -> None:
        pending[name] |= outcomes
        if len(pending[name]) == len(grid):
            tables[name] = _score(by_name[name], wanted[name], pending.pop(name))

    missing = {}
    for name, settings in wanted.items():
        found = saved.load(by_name[name]) if saved else {}
        collect(name, {setting: found[setting] for setting in settings if setting in found})
        missing[by_name[name]] = [setting for setting in settings if setting not in found]

    with contextlib.ExitStack() as stack:
        if p.scheduler is None:
            workers = joblib.effective_n_jobs(p.workers)
            finished = run_locally(_batches(missing, workers), workers)
        else:
            client = stack.enter_context(contextlib.closing(connect(p.scheduler)))
            workers = sum(client.nthreads().values())
            finished = run_on_cluster(_batches(missing, workers), client)
        stack.enter_context(contextlib.closing(finished))
        done = total - sum(map(len, missing.values()))
        bar = stack.enter_context(tqdm(total=total, initial=done, unit="run", delay=0.5))
        for name, outcomes in finished:
            if saved:
                saved.save(name, outcomes)
            collect(name, outcomes)
            bar.update(len(outcomes))

    runs = pd.concat([tables[name] for name in wanted], ignore_index=True)
    failed = runs[runs["status"].str.startswith("error")]
    if len(failed):
        warnings.warn(
            f"{len(failed)} of {total} runs failed (see the status column); the first, on "
            f"{failed['problem'].iloc[0]!r}, with {failed['status'].iloc[0]}",
            stacklevel=2,
        )
    return runs


def _batches(missing: dict[Problem, list[Setting]], workers: int) -> list[Batch]:
    """Runs that can share an array call go together, if that leaves no worker idle."""
    share = math.ceil(sum(map(len, missing.values())) / workers)
    batches = []
    for problem, settings in missing.items():
        together = [s for s in settings if problem.vectorized and s.method in OWN_METHODS]
        count = math.ceil(len(together) / min(share, LARGEST_BATCH)) if together else 0
        batches += [(problem, together[i::count]) for i in range(count)]
        batched = set(together)
        batches += [(problem, [setting]) for setting in settings if setting not in batched]
    return batches


def _score(
    problem: Problem, settings: list[Setting], outcomes: dict[Setting, Outcome]
) -> pd.DataFrame:
    f_best = problem.f_best
    if f_best is None:
        finals = (value for outcome in outcomes.values() for value in outcome.values[-2:])
        f_best = min(filter(math.isfinite, finals), default=math.nan)
    rows = []
    for setting in settings:
        outcome = outcomes[setting]
        reached = first_reaching(outcome.values, f_best)
        needed = [None if i is None else outcome.counts[i] for i in reached]
        rows.append((problem.name, problem.n, *setting[:4], *outcome[:3], f_best, *needed))
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
