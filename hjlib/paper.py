"""The paper's two tables: built from a trace, laid out, and held against the printed ones."""

import math
from typing import Any

import pandas as pd

from hjlib._common import shipped
from hjlib._problems import paper_function as f
from hjlib._render import number
from hjlib._solver import Trace

__all__ = ["SETTINGS", "compare", "f", "layout", "outcomes", "steps"]

SETTINGS = {"x0": [2.0, 3.0], "delta": 0.2, "alpha": 1.0, "m": 4, "eps": 0.1}
# (table, k, j, column). Tab. 2 misprints its final value wherever that stands.
MISPRINTS = {(1, 6, 1, "f_minus"), (1, 9, 2, "y2"), (1, 9, 2, "f_y")} | {
    (2, k, j, column) for k in (3, 4) for j in (1, 2) for column in ("f_x", "f_y")
}


def steps(trace: Trace) -> pd.DataFrame:
    """A row for each iteration k and axis j of a search on `f`.

    The paper prints the minus trial even where a successful plus trial made it needless. Those
    are computed here for display alone, and have `minus_made` False.
    """
    made = {(e.iteration, e.axis, e.role): (e.x, e.f) for e in trace}
    rows = []
    for k, (x, fx, y, fy, delta) in enumerate(trace.iterations, start=1):
        for axis in range(2):
            if (k, axis, "explore+") not in made:  # the budget ran out
                break
            plus, f_plus = made[k, axis, "explore+"]
            minus = y.copy()
            minus[axis] -= delta
            minus, f_minus = made.get((k, axis, "explore-")) or (minus, f(minus))
            rows.append(
                {"k": k, "delta": delta, **_point("x", x, fx), "j": axis + 1, **_point("y", y, fy)}
                | {**_point("plus", plus, f_plus), "plus_flag": "S" if f_plus < fy else "F"}
                | {**_point("minus", minus, f_minus), "minus_flag": "S" if f_minus < fy else "F"}
                | {"minus_made": (k, axis, "explore-") in made}
            )
            if f_plus < fy or f_minus < fy:
                y, fy = (plus, f_plus) if f_plus < fy else (minus, f_minus)
    return pd.DataFrame(rows)


def _point(name: str, x: Any, value: float) -> dict[str, float]:
    return {f"{name}1": x[0], f"{name}2": x[1], f"f_{name}": value}


def layout(table: pd.DataFrame) -> pd.DataFrame:
    """`steps` as the paper prints it, each point with its f. † marks a trial never made."""
    decimals = max(2, min(12, 1 - math.floor(math.log10(table["delta"].min()))))

    def cell(row: dict[str, Any], name: str) -> str:
        point = ", ".join(f"{row[name + j]:z.{decimals}f}".replace("-", "−") for j in "12")
        flag = f" ({row[name + '_flag']})" if name in ("plus", "minus") else ""
        mark = "†" if name == "minus" and not row["minus_made"] else ""
        return f"({point})\n{number(row['f_' + name])}{flag}{mark}"

    return pd.DataFrame(
        {
            "k": row["k"],
            "Δ": row["delta"],
            "xₖ\nf(xₖ)": cell(row, "x"),
            "j": row["j"],
            "yⱼ\nf(yⱼ)": cell(row, "y"),
            "yⱼ + Δeⱼ\nf(yⱼ + Δeⱼ)": cell(row, "plus"),
            "yⱼ − Δeⱼ\nf(yⱼ − Δeⱼ)": cell(row, "minus"),
        }
        for row in table.to_dict("records")
    )


def compare(table1: pd.DataFrame, table2: pd.DataFrame) -> pd.DataFrame:
    """Every printed cell beside ours. Raises unless those that differ are the known misprints."""
    cells = []
    for table, ours in enumerate((table1, table2), start=1):
        printed = pd.read_csv(shipped(f"data/inputs/printed_table{table}.csv"), dtype=str)
        if len(ours) != len(printed):
            raise ValueError(f"Tab. {table} has {len(printed)} rows in print, and {len(ours)} here")
        for theirs, row in zip(printed.to_dict("records"), ours.to_dict("records"), strict=True):
            cells += [
                (table, row["k"], row["j"], column, text, row[column], _agree(text, row[column]))
                for column, text in theirs.items()
            ]
    if surprises := MISPRINTS ^ {cell[:4] for cell in cells if not cell[-1]}:
        raise ValueError(f"the differences from print are not the misprints: {sorted(surprises)}")
    return pd.DataFrame(cells, columns=["table", "k", "j", "cell", "printed", "computed", "agrees"])


def _agree(printed: str, computed: Any) -> bool:
    # Printed values are exact, or rounded to at least five digits.
    if isinstance(computed, str):
        return printed == computed
    return math.isclose(float(printed), computed, rel_tol=2.5e-5)


def outcomes(traces: pd.DataFrame) -> pd.DataFrame:
    """For each method in `experiments.traces`: its counts, and the best point it found."""
    groups = traces.groupby("method", sort=False)
    counts = groups.agg(iterations=("iteration", "max"), evaluations=("nfev", "max"))
    best = traces.loc[groups["f"].idxmin()].set_index("method").filter(regex=r"^(x\d+|f)$")
    return counts.join(best).reset_index()
