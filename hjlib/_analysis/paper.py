"""The paper's own experiment, held against its printed tables and its text."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hjlib  # which loads SciPy's optimizers with `minimize`, so that a sweep need not wait
from hjlib._analysis.steps import steps
from hjlib._formats.files import read_table, shipped
from hjlib._inputs.checks import Vector
from hjlib._methods import METHODS, Run, check_settings
from hjlib._problems import Problem, paper_function

SETTINGS: dict[str, Any] = {"x0": [2.0, 3.0], "delta": 0.2, "alpha": 1.0, "m": 4, "eps": 0.1}
BOTH = ("hjmds", "mhjmds")
# (table, k, j, column). Tab. 2 misprints its final value wherever that stands.
MISPRINTS = {(1, 6, 1, "f_minus"), (1, 9, 2, "y2"), (1, 9, 2, "f_y")} | {
    (2, k, j, column) for k in (3, 4) for j in (1, 2) for column in ("f_x", "f_y")
}
CELLS = {"f_x": "f(xₖ)", "f_y": "f(yⱼ)", "y2": "yⱼ, second coordinate", "f_minus": "f(yⱼ − Δdⱼ)"}
PRINTED_DIGITS = 2.5e-5  # printed values are exact, or rounded to at least five digits
CRAWL_STARTS, CRAWL_MAXFEV = 150, 2000


class Errata(NamedTuple):
    """Where the printed paper and a computation differ."""

    misprints: pd.DataFrame  # each distinct error, where it first stands, and in how many cells
    readings: pd.DataFrame  # HJMDS, and MHJMDS as Tab. 2 runs it and as the text states it
    exact: pd.DataFrame  # both methods on a grid of whole numbers, where nothing is rounded
    crawl: pd.DataFrame  # HJMDS with and without the guard against rounding


def errata(problem: Problem) -> Errata:
    """Give the tables `misprints`, `readings`, `exact` and `crawl`, at the paper's settings.

    They are about the paper's function, so for any other problem all four are empty. It is an
    error if a printed cell differs from ours and is no known misprint.
    """
    if problem.fun is not paper_function:
        return Errata(*(pd.DataFrame() for _ in Errata._fields))
    exact = _outcomes(_on_integers, BOTH, x0=[20, 30], delta=2, eps=1)
    return Errata(misprints(printed_cells()), readings(), exact, _crawl())


def printed_cells() -> pd.DataFrame:
    """Give every printed cell beside ours. Those that differ must be the known misprints."""
    cells = []
    for table, method in enumerate(BOTH, start=1):
        printed = read_table(shipped(f"data/inputs/printed_table{table}.csv"), as_text=True)
        result = hjlib.minimize(paper_function, method=method, trace=True, **SETTINGS)
        ours = steps(result, paper_function)
        for theirs, row in zip(printed.to_dict("records"), ours.to_dict("records"), strict=True):
            cells += [
                (table, row["k"], row["j"], column, text, row[column], _agree(text, row[column]))
                for column, text in theirs.items()
            ]
    if surprises := MISPRINTS ^ {cell[:4] for cell in cells if not cell[-1]}:
        raise ValueError(f"the differences from print are not the misprints: {sorted(surprises)}")
    return pd.DataFrame(cells, columns=["table", "k", "j", "cell", "printed", "computed", "agrees"])


def _agree(printed: str, computed: Any) -> bool:
    if isinstance(computed, str):
        return printed == computed
    return math.isclose(float(printed), computed, rel_tol=PRINTED_DIGITS)


def misprints(cells: pd.DataFrame) -> pd.DataFrame:
    wrong = cells[~cells["agrees"]].astype({"printed": float, "computed": float})
    wrong["cells"] = wrong.groupby("printed").transform("size")
    distinct = wrong.drop_duplicates("printed", ignore_index=True)
    return distinct.drop(columns="agrees").replace({"cell": CELLS})


def readings() -> pd.DataFrame:
    return _outcomes(paper_function, [*BOTH, "mhjmds-literal"], **SETTINGS)


def _outcomes(fun: Callable[..., Any], methods: Iterable[str], **settings: Any) -> pd.DataFrame:
    rows = []
    for method in methods:
        end = hjlib.minimize(fun, method=method, **settings)
        rows.append((method, end.nit, end.nfev, end.fun, *end.x))
    return pd.DataFrame(rows, columns=["method", "iterations", "evaluations", "f", "x1", "x2"])


def _on_integers(u: Vector) -> Any:
    """Give 10⁴ times the paper's function at x = u / 10."""
    return (u[0] - 20) ** 4 + 100 * (u[0] - 2 * u[1]) ** 2


def _crawl() -> pd.DataFrame:
    """Where a run was cut off, the most evaluations are not known, and are left empty."""

    def evaluations(x0: Vector, guard: bool) -> int:
        settings = check_settings(x0, None, delta=0.2, alpha=1, m=1, eps=1e-4)
        run = Run(METHODS["hjmds"].steps(settings, guard=guard), CRAWL_MAXFEV)
        while run.status is None:
            a, b = run.request[0].tolist()
            run.advance((a - 1) * (a - 1) + (b - 2) * (b - 2))
        return run.nfev

    points, rows = np.random.default_rng(0).uniform(0, 4, (CRAWL_STARTS, 2)), []
    for guard in (False, True):
        counts = [evaluations(x0, guard) for x0 in points]
        cut_off = counts.count(CRAWL_MAXFEV)
        rows.append((guard, CRAWL_STARTS, cut_off, None if cut_off else max(counts)))
    table = pd.DataFrame(rows, columns=["guard", "starts", "cut off", "most evaluations"])
    return table.astype({"most evaluations": "Int64"})
