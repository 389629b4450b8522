"""The paper's two tables: built from a trace, laid out, and held against the printed ones."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.labels import label
from hjlib._formats.files import read_table, shipped
from hjlib._formats.text import apart
from hjlib._inputs.checks import Vector, value_at
from hjlib._methods import explore
from hjlib._problems import paper_function as f
from hjlib._solver import Trace
from hjlib._tables.cells import to_html

__all__ = ["SETTINGS", "compare", "f", "layout", "misprints", "outcomes", "steps"]

SETTINGS = {"x0": [2.0, 3.0], "delta": 0.2, "alpha": 1.0, "m": 4, "eps": 0.1}
# (table, k, j, column). Tab. 2 misprints its final value wherever that stands.
MISPRINTS = {(1, 6, 1, "f_minus"), (1, 9, 2, "y2"), (1, 9, 2, "f_y")} | {
    (2, k, j, column) for k in (3, 4) for j in (1, 2) for column in ("f_x", "f_y")
}
CELLS = {"f_x": "f(xₖ)", "f_y": "f(yⱼ)", "y2": "yⱼ, second coordinate", "f_minus": "f(yⱼ − Δdⱼ)"}


def steps(trace: Any, fun: Callable[..., Any] | None = None) -> pd.DataFrame:
    """A table like Tab. 1: a row for each iteration k and axis j. `layout` sets it as in print.

    `trace` is ``result.trace`` of one of the paper's methods or of a `variant`. The paper prints
    the minus trial even where a successful plus trial made it needless. Such a row has `minus_made`
    False, and a value there only if you give `fun` to compute it, or searched `paper.f` itself. A
    trial that a bound forbids is empty.
    """
    if not isinstance(trace := getattr(trace, "trace", trace), Trace):
        raise ValueError("steps needs the trace of a search: call minimize with trace=True")
    if trace.settings.constraints:
        raise ValueError("under constraints a method compares more than f, so it has no such table")
    if not trace.along_axes:
        raise ValueError("adaptive does not explore along the axes, so it has no table like Tab. 1")
    if fun is None and trace.is_of(f):
        fun = f
    lower, upper = trace.settings.lower, trace.settings.upper
    first, free = np.broadcast_to(trace.settings.delta, lower.shape), np.flatnonzero(lower < upper)
    made: dict[Any, Any] = {(e.iteration, e.axis, e.role): e.f for e in trace}
    cached = {e.x.tobytes(): e.f for e in trace} if trace.cached else {}
    rows = []
    for k, (x, fx, y, fy, delta) in enumerate(trace.iterations, start=1):
        for j in free:
            axis = j, first[j] * (delta / first[free].max()), lower[j], upper[j]
            row = {"k": k, "delta": axis[1], **_point("x", x, fx), "j": j + 1, **_point("y", y, fy)}
            trials, kept, ended = _trials(y, axis), None, False
            for name, role in (("plus", "explore+"), ("minus", "explore-")):
                z, value = trials.get(role), None
                if needed := z is not None and kept is None:
                    value = made.get((k, j, role), cached.get(trials[role].tobytes()))
                    ended |= value is None  # the budget ran out
                elif z is not None and fun:
                    with contextlib.suppress(Exception):  # the search never needed f there
                        value = value_at(fun, z)
                row |= _point(name, z, value) if z is not None else _point(name, y * math.nan, None)
                row[f"{name}_flag"] = _flag(value, fy)
                if needed and row[f"{name}_flag"] == "S":
                    kept = z, value
            if not ended or row["plus_flag"]:
                rows.append(row | {"minus_made": needed and not ended})
            if ended:
                return pd.DataFrame(rows)
            y, fy = kept or (y, fy)  # type: ignore[assignment]
    return pd.DataFrame(rows)


def _flag(value: float | None, fy: float) -> str:
    if value is None:
        return ""
    return "S" if value < fy else "F"


def _trials(y: Vector, axis: Any) -> dict[str, Vector]:
    """The points that exploration tries along one axis, if none is lower."""
    steps: Any = explore(y, -math.inf, [axis])
    trials: dict[str, Vector] = {}
    with contextlib.suppress(StopIteration):
        while request := steps.send(math.inf if trials else None):
            trials[request[1]] = request[0]
    return trials


def _point(name: str, x: Vector, value: float | None) -> dict[str, Any]:
    coordinates = {f"{name}{i}": c for i, c in enumerate(x.tolist(), start=1)}
    return coordinates | {f"f_{name}": math.nan if value is None else value}


class _Printed(pd.DataFrame):  # type: ignore[misc]
    """pandas would show the line breaks in its cells as escapes."""

    _constructor = property(lambda self: _Printed)

    def _repr_html_(self) -> str:
        return to_html(
            self, "S: success; F: failure; †: not needed by the method, and not counted."
        )


def layout(table: pd.DataFrame) -> pd.DataFrame:
    """`steps` as the paper prints it, each point with its f. † marks a needless trial.

    With n > 3 a row shows only coordinate j of each point, as the others stand in the rows around.
    """
    indices = range(1, len(table.filter(regex=r"^x\d+$").columns) + 1)
    whole, show = len(indices) <= 3, apart(table.filter(regex="^f_").to_numpy().ravel())

    def cell(row: dict[str, Any], name: str) -> str:
        if math.isnan(row[f"{name}1"]):
            return "–"
        decimals = max(2, 1 - math.floor(math.log10(row["delta"])))
        values = (row[f"{name}{i}"] for i in (indices if whole else [row["j"]]))
        texts = (min(f"{x:z.{decimals}f}", f"{x:.16e}", key=len) for x in values)
        point = ", ".join(texts).replace("-", "−")
        flag = f" ({row[name + '_flag']})" if row.get(name + "_flag") else ""
        mark = "†" if name == "minus" and not row["minus_made"] else ""
        return f"{f'({point})' if whole else point}\n{show(row['f_' + name])}{flag}{mark}"

    def axis(j: int) -> str:
        return f"({', '.join(str(int(i == j)) for i in indices)})" if whole else label(f"x{j}")

    return _Printed(
        {
            "k": row["k"],
            "Δ": row["delta"],
            "xₖ\nf(xₖ)": cell(row, "x"),
            "j": row["j"],
            "yⱼ\nf(yⱼ)": cell(row, "y"),
            "dⱼ": axis(row["j"]),
            "yⱼ + Δdⱼ\nf(yⱼ + Δdⱼ)": cell(row, "plus"),
            "yⱼ − Δdⱼ\nf(yⱼ − Δdⱼ)": cell(row, "minus"),
        }
        for row in table.to_dict("records")
    )


def compare(table1: pd.DataFrame, table2: pd.DataFrame) -> pd.DataFrame:
    """Every printed cell beside ours. Raises unless those that differ are the known misprints."""
    cells = []
    for table, ours in enumerate((table1, table2), start=1):
        printed = read_table(shipped(f"data/inputs/printed_table{table}.csv"), as_text=True)
        if len(ours) != len(printed):
            raise ValueError(f"Tab. {table} has {len(printed)} rows in print, and {len(ours)} here")
        for theirs, row in zip(printed.to_dict("records"), ours.to_dict("records"), strict=True):
            if not row["minus_flag"]:  # never made, and these tables are of the paper's function
                row["f_minus"] = f([row["minus1"], row["minus2"]])
                row["minus_flag"] = _flag(row["f_minus"], row["f_y"])
            cells += [
                (table, row["k"], row["j"], column, text, row[column], _agree(text, row[column]))
                for column, text in theirs.items()
            ]
    if surprises := MISPRINTS ^ {cell[:4] for cell in cells if not cell[-1]}:
        raise ValueError(f"the differences from print are not the misprints: {sorted(surprises)}")
    return pd.DataFrame(cells, columns=["table", "k", "j", "cell", "printed", "computed", "agrees"])


def misprints(cells: pd.DataFrame) -> pd.DataFrame:
    """From `compare`: each distinct error, where it first stands, and in how many cells."""
    wrong = cells[~cells["agrees"]].astype({"printed": float, "computed": float})
    errors = wrong.groupby("printed", sort=False, as_index=False)
    table = errors.first().assign(cells=errors.size()["size"]).replace({"cell": CELLS})
    return table[["table", "k", "j", "cell", "printed", "computed", "cells"]]


def _agree(printed: str, computed: Any) -> bool:
    # Printed values are exact, or rounded to at least five digits.
    if isinstance(computed, str):
        return printed == computed
    return math.isclose(float(printed), computed, rel_tol=2.5e-5)


def outcomes(traces: pd.DataFrame) -> pd.DataFrame:
    """For each method in `experiments.traces`: its counts, and the best point it found."""
    groups = traces.groupby("method", sort=False)
    counts = groups.agg(iterations=("iteration", "max"), evaluations=("nfev", "max"))
    best = traces.sort_values("f", kind="stable").drop_duplicates("method").set_index("method")
    best = best.filter(regex=r"^(x\d+|f)$")
    return counts.join(best).reset_index()
